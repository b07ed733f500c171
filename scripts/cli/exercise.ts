// What `kmemu run` does with a module's files when it is given no program to use them.
import { errorName } from "../../c/program/libc/errors.js";
import { plural } from "../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import { EACCES, EPERM, SYSERR } from "../../kernel/core/errno.js";
import { O_RDONLY, O_RDWR, O_WRONLY } from "../../kernel/file/constants.js";
import type { OpenFile } from "../../kernel/file/open-file.js";
import type { Wait } from "../../kernel/task/process.js";
import { PROT_WRITE } from "../../kernel/vm/paging-calls.js";

/** It suits a driver that wants text, a number in any base, or whole words. */
const MESSAGE = new TextEncoder().encode("0000005\n");
/** Short, since a driver may copy a byte at a time, and a sweep fails each copy. */
const DEVICE_READ_BYTES = 128;
/** A file of text is read to its end, or this often. */
const MOST_READS = 4;
const READABLE = 0o444;
/** The files that every device gets, whatever its driver. */
const KERNELS_OWN = /^\/sys\/devices\/.*\/(dev|uevent)$/;

/** Uses each file in turn, in a process of its own. `tell` gets a line for each. */
export function* exercise(host: CodeHost, paths: readonly string[], tell: (line: string) => void): Wait {
  const { kernel: k, core, files } = host;
  const usable = paths.filter((path) => isDevice(path) || isWorthReading(files, path));
  if (usable.length === 0) return;

  function* useAll(buffer: Address): Wait {
    for (const path of usable) tell(`${path}: ${(yield* use(host, path, buffer)).join(", ")}`);
  }
  const pid = core.gate.withoutFaults(() => {
    const space = k.createAddressSpace("exercise");
    if (space === null) return SYSERR;
    const buffer = k.mmap(space, PAGE_SIZE, PROT_WRITE);
    const made = buffer === NULL ? SYSERR : k.spawn(space, () => useAll(buffer));
    if (made === SYSERR) k.destroySpace(space);
    return made;
  });
  if (pid === SYSERR) return tell("there is no memory for a process, so the module's files were not used");
  k.resume(pid);
  yield* k.join(pid);
}

function isDevice(path: string): boolean {
  return path.startsWith("/dev/");
}

function isWorthReading(files: CodeHost["files"], path: string): boolean {
  return !KERNELS_OWN.test(path) && ((files.nodeAt(path)?.mode ?? 0) & READABLE) !== 0;
}

/** Gives what came of each step. */
function* use(host: CodeHost, path: string, buffer: Address): Wait<string[]> {
  const file = yield* open(host, path, isDevice(path) ? [O_RDWR, O_RDONLY, O_WRONLY] : [O_RDONLY]);
  if (typeof file === "number") return [`open gave ${errorName(-file)}`];
  const steps: string[] = [];
  if (file.isWritable) {
    host.core.transfers.write(buffer, MESSAGE);
    steps.push(outcome("write", "wrote", yield* file.write(buffer, MESSAGE.length)));
  }
  if (file.isReadable) {
    const count = yield* isDevice(path) ? readBack(file, buffer) : readToEnd(file, buffer);
    steps.push(outcome("read", "read", count));
  }
  const closed = yield* file.close();
  return closed < 0 ? [...steps, `close gave ${errorName(-closed)}`] : steps;
}

/** In the first way that the driver permits. */
function* open({ files }: CodeHost, path: string, ways: readonly number[]): Wait<OpenFile | number> {
  let file: OpenFile | number = -EACCES;
  for (const flags of ways) if (file === -EACCES || file === -EPERM) file = yield* files.open(path, flags);
  return file;
}

/** From the start, if the file has one. */
function readBack(file: OpenFile, buffer: Address): Wait<number> {
  return file.read(buffer, DEVICE_READ_BYTES, file.state.canUseOffsets ? 0 : undefined);
}

function* readToEnd(file: OpenFile, buffer: Address): Wait<number> {
  let total = 0;
  for (let reads = 0; reads < MOST_READS; reads++) {
    const count = yield* file.read(buffer, PAGE_SIZE);
    if (count <= 0) return total || count;
    total += count;
  }
  return total;
}

function outcome(call: string, past: string, count: number): string {
  return count < 0 ? `${call} gave ${errorName(-count)}` : `${past} ${plural(count, "byte")}`;
}
