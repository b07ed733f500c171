import { PROT_WRITE } from "kmemu";
import { compileProgram, runProgram } from "kmemu/c";
import { runScenario } from "kmemu/harness";
import { filesWith } from "./support.js";

/** Paged, and then each kind of partition. */
export const MODES = [undefined, "absolute", "load-time", "run-time"];

const HEADERS = [
  "assert",
  "ctype",
  "errno",
  "inttypes",
  "limits",
  "math",
  "sched",
  "stdio",
  "stdlib",
  "string",
  "unistd",
];

/** The usual headers come first, and take up no line. */
export function programOf(source) {
  const includes = HEADERS.map((name) => `#include <${name}.h>\n`).join("");
  return compileProgram(filesWith({ "p.c": `${includes}#line 1\n${source}` }));
}

/** `log` has the lines from the program's start on. `around` may stand in for the plain run. */
export function run(program, { binding, args, around = (_k, start) => start(), ...options } = {}) {
  let kernel = null;
  let status: number | undefined;
  let linesBefore = 0;
  const result = runScenario(function* (k) {
    kernel = k;
    linesBefore = k.dmesg().split("\n").length - 1;
    status = yield* around(k, () => runProgram(k, program, { binding, args }));
  }, options);
  const lines = kernel
    .dmesg()
    .split("\n")
    .slice(linesBefore, -1)
    .filter((line) => !line.endsWith("kmemu: shut down"));
  return { ...result, status, log: lines.map((line) => line.replace(/^\[[^\]]*\] ?/, "")) };
}

export function messages({ reports }) {
  return reports.map(({ message }) => message);
}

/** Runs `work` in a more urgent process, after a while. */
export function later(k, microseconds, work) {
  function* body() {
    yield* k.usleep_range(microseconds, microseconds);
    work();
  }
  k.resume(k.create(body, 4096, 30, "meddler"));
}

/** Touches as much memory as the board has, and lets it go. Gives how many of the others' pages are left in swap. */
export function crowdOut(k) {
  const sizeBytes = 16 << 20;
  const space = k.createAddressSpace("hog");
  const start = k.mmap(space, sizeBytes, PROT_WRITE);
  k.runIn(space, () => {
    for (let offset = 0; offset < sizeBytes; offset += 4096) k.write8(start + offset, 1);
  });
  k.destroySpace(space);
  return k.inspect.swap().used;
}
