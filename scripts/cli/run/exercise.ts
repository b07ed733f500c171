// What `kmemu run` does with a module's files when it is given no program to use them.
import { errorName } from "../../../c/program/libc/errors.js";
import { plural } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { EACCES, EINVAL, EPERM, SYSERR } from "../../../kernel/core/errno.js";
import { O_RDONLY, O_RDWR, O_WRONLY, SEEK_END, SEEK_SET } from "../../../kernel/file/constants.js";
import type { OpenFile } from "../../../kernel/file/open-file.js";
import type { Wait } from "../../../kernel/task/process.js";
import { PROT_WRITE } from "../../../kernel/vm/paging-calls.js";

/** It suits a driver that wants text, a number in any base, or whole words. */
const MESSAGE = "0000005\n";
/** For a driver that takes one register at a time. */
const WORD = "005\n";
/** More than a page, and so more than most drivers' buffers hold. */
const LONG_MESSAGE = MESSAGE.repeat(PAGE_SIZE / MESSAGE.length + 1);
const BUFFER_BYTES = 2 * PAGE_SIZE;
/** A device that grows has to extend its index to reach this far. */
const FAR_OFFSET = 64 * 1024 * 1024;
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
    const buffer = k.mmap(space, BUFFER_BYTES, PROT_WRITE);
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
  const steps = isDevice(path)
    ? yield* useDevice(host, file, buffer)
    : [outcome("read", "read", yield* readToEnd(file, buffer))];
  const closed = yield* file.close();
  return closed < 0 ? [...steps, `close gave ${errorName(-closed)}`] : steps;
}

/** In the first way that the driver permits. */
function* open({ files }: CodeHost, path: string, ways: readonly number[]): Wait<OpenFile | number> {
  let file: OpenFile | number = -EACCES;
  for (const flags of ways) if (file === -EACCES || file === -EPERM) file = yield* files.open(path, flags);
  return file;
}

/** A short write and a read. If the device takes the write, a long one and a read, and then the same around its end. */
function* useDevice(host: CodeHost, file: OpenFile, buffer: Address): Wait<string[]> {
  const steps: string[] = [];
  const start = file.state.canUseOffsets ? 0 : undefined;

  function* write(text: string, offset?: number): Wait<number> {
    host.core.transfers.write(buffer, new TextEncoder().encode(text));
    return yield* file.write(buffer, text.length, offset);
  }
  /** Gives whether the device took anything. A size that it refuses is tried again as one word. */
  function* writeAndRead(text: string, offset: number | undefined, where = ""): Wait<boolean> {
    let written = 0;
    if (file.isWritable) {
      written = yield* write(text, offset);
      if (written === -EINVAL) written = yield* write(WORD, offset);
      steps.push(where + outcome("write", "wrote", written));
    }
    if (file.isReadable) {
      let count = yield* file.read(buffer, DEVICE_READ_BYTES, offset);
      if (count === -EINVAL) count = yield* file.read(buffer, WORD.length, offset);
      steps.push(outcome("read", "read", count));
    }
    return written > 0;
  }

  if (!(yield* writeAndRead(MESSAGE, start))) return steps;
  yield* writeAndRead(LONG_MESSAGE, start, "then ");
  // Only a device that tells its size is taken to be storage. In any other, an offset may select a register.
  const end = start === undefined ? 0 : yield* file.llseek(0, SEEK_END);
  if (end <= 0) return steps;
  yield* writeAndRead(MESSAGE, Math.max(end - WORD.length, 0), "across its end ");
  if ((yield* file.llseek(end + FAR_OFFSET, SEEK_SET)) === end + FAR_OFFSET) {
    yield* writeAndRead(MESSAGE, end + FAR_OFFSET, "far past its end ");
  }
  return steps;
}

function* readToEnd(file: OpenFile, buffer: Address): Wait<number> {
  let total = 0;
  for (let reads = 0; reads < MOST_READS; reads++) {
    const count = yield* file.read(buffer, PAGE_SIZE);
    if (count <= 0) return total > 0 ? total : count;
    total += count;
  }
  return total;
}

function outcome(call: string, past: string, count: number): string {
  return count < 0 ? `${call} gave ${errorName(-count)}` : `${past} ${plural(count, "byte")}`;
}
