// What `kmemu replay` and `kmemu compare` both take.
import { fstatSync } from "node:fs";
import { Option } from "commander";
import { eventSets } from "../../harness/trace/formats/kernel-events.js";
import type { TraceSource } from "../../harness/trace/input/source.js";
import { targetNames } from "../../harness/trace/targets/kernel-targets.js";
import { heapKinds, InputError } from "../../kernel/index.js";

export const MANAGERS_HELP = `\
A trace is a program's log from valgrind, glibc's mtrace or heaptrack; Linux's kmem events, from any tool that prints
them; or a malloc-lab file. It may be gzipped. To record a program:
  valgrind --trace-malloc=yes --log-file=trace.log PROGRAM

An allocator is one of:
  the kernel's   ${targetNames.join(", ")}
  a heap         ${heapKinds.join(", ")}
                 with any of createHeap's options, as in list:fit=best,order=size,size=64M
  your own       a TypeScript or JavaScript module: export default (region) => ({ alloc, free })
                 a malloc lab's mm.c, or a folder with Xinu's getmem.c and freemem.c`;

export function eventsOption(): Option {
  return new Option("--events <set>", "which of a kernel trace's events").choices(eventSets).default("objects");
}

export function sourceFor(path: string | undefined, command: string): TraceSource {
  if (path !== undefined && path !== "-") return path;
  if (path === undefined && process.stdin.isTTY) {
    throw new InputError(`name a trace file, or pipe one in; \`kmemu ${command} --help\` has examples`);
  }
  // Node would read a directory as an empty stream.
  if (fstatSync(0).isDirectory()) throw new InputError("<stdin>: this is a directory; name one trace file in it");
  return { name: "<stdin>", stream: process.stdin };
}
