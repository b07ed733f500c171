// The system calls on descriptors and paths: <fcntl.h>, <unistd.h>, <sys/ioctl.h>, <sys/mman.h> and <sys/stat.h>.
import { plural } from "../../../hal/format.js";
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { EACCES, EBADF, EINVAL, ENODEV, ENOENT, ENOTTY } from "../../../kernel/core/errno.js";
import { deviceNumber } from "../../../kernel/file/char-devices.js";
import { ESPIPE, O_RDWR } from "../../../kernel/file/constants.js";
import { OpenFile } from "../../../kernel/file/open-file.js";
import type { Wait } from "../../../kernel/task/process.js";
import { MAP_ANONYMOUS, type MapRequest, mapAnonymous, unmapRange } from "../../../kernel/vm/mapping-calls.js";
import { decodeUtf8, readBytes } from "../../bindings/base/bytes.js";
import { type Binding, type BindingTable, bind, type HostCall, variadic } from "../../bindings/binding.js";
import { writeWords } from "../../bindings/memory/arguments.js";
import { runtimeOf } from "../../run/runtime.js";
import { OPEN_MAX } from "../descriptors.js";
import { Output } from "../output.js";
import { processOf } from "../process.js";
import { restarting, waitWithErrno, withErrno } from "./results.js";

export const FILE_CONSTANTS = {
  F_DUPFD: 0,
  F_GETFD: 1,
  F_SETFD: 2,
  F_GETFL: 3,
  F_SETFL: 4,
  F_SETOWN: 8,
  FD_CLOEXEC: 1,
  X_OK: 1,
  S_IFCHR: 0o020000,
  S_IFREG: 0o100000,
  "sizeof(struct stat)": 5 * WORD_BYTES,
};
const { F_DUPFD, F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_SETOWN } = FILE_CONSTANTS;
const { FD_CLOEXEC, X_OK, S_IFCHR, S_IFREG } = FILE_CONSTANTS;

/** That of /dev/console. */
const CONSOLE = { mode: 0o600, device: deviceNumber(5, 1) };
const EXECUTABLE = 0o111;

/** The buffer is judged by what the driver put in it, since a count that is too large does no harm until then. */
function* read(c: HostCall, fd: number, to: Address, sizeBytes: number, offset?: number): Wait<number> {
  const onConsole = offset === undefined ? 0 : -ESPIPE;
  const count = yield* processOf(c).descriptors.withFile(fd, onConsole, (file) =>
    restarting(c, () => file.read(to, sizeBytes, offset)),
  );
  if (count > 0) c.reach(to, Math.min(count, sizeBytes), "write");
  return withErrno(c, count);
}

function* write(c: HostCall, fd: number, from: Address, sizeBytes: number, offset?: number): Wait<number> {
  const { descriptors } = processOf(c);
  if (descriptors.get(fd)?.target instanceof Output && offset === undefined) {
    return yield* descriptors.writeText(fd, textToSend(c, fd, from, sizeBytes));
  }
  const count = yield* descriptors.withFile(fd, -ESPIPE, (file) =>
    restarting(c, () => file.write(from, sizeBytes, offset)),
  );
  if (count > 0) checkSent(c, from, Math.min(count, sizeBytes));
  return withErrno(c, count);
}

/** Test programs often send padding, or the whole of a half-filled buffer. That is no reason to stop the test. */
function checkSent(c: HostCall, from: Address, sizeBytes: number): void {
  c.reach(from, sizeBytes, "read");
  const offset = runtimeOf(c.host).engine.firstUnwritten(from, sizeBytes);
  if (offset === undefined) return;
  c.host.core.gate.reports.hazard({
    rule: "unwritten-sent",
    kind: "uninitialized-read",
    summary: `${c.name} sends the driver ${plural(sizeBytes, "byte")}, and nobody has written the one at offset ${offset}`,
    address: from + offset,
    cure: "Send only what the program has filled in, or zero the buffer first.",
  });
}

/** To print bytes that nobody has written is a bug, and to send them to a driver a hazard. */
export function textToSend(c: HostCall, fd: number, from: Address, sizeBytes: number): string {
  const isForDriver = processOf(c).descriptors.get(fd)?.target instanceof OpenFile;
  if (isForDriver) checkSent(c, from, sizeBytes);
  const bytes = isForDriver ? c.host.core.transfers.read(from, sizeBytes, "copy") : readBytes(c, from, sizeBytes);
  return Buffer.from(bytes).toString("latin1");
}

function* duplicateTo(c: HostCall, fd: number, copy: number): Wait<number> {
  const { descriptors } = processOf(c);
  if (descriptors.get(fd) === undefined || copy < 0 || copy >= OPEN_MAX) return -EBADF;
  if (copy === fd) return fd;
  yield* descriptors.close(copy);
  return descriptors.duplicate(fd, copy);
}

function* control(c: HostCall, fd: number, command: number): Wait<number> {
  const { descriptors } = processOf(c);
  const descriptor = descriptors.get(fd);
  if (descriptor === undefined) return -EBADF;
  const { target } = descriptor;
  const argument = (): number => c.rest().nextWord();
  switch (command) {
    case F_DUPFD: {
      const lowest = argument();
      return lowest < OPEN_MAX ? descriptors.duplicate(fd, lowest) : -EINVAL;
    }
    case F_GETFD:
      return descriptor.closesOnExec ? FD_CLOEXEC : 0;
    case F_SETFD:
      descriptor.closesOnExec = (argument() & FD_CLOEXEC) !== 0;
      return 0;
    case F_GETFL:
      return target instanceof OpenFile ? target.state.flags : O_RDWR;
    case F_SETFL:
      return yield* descriptors.withFile(fd, 0, (file) => file.setFlags(argument(), fd));
    case F_SETOWN:
      // SIGIO goes to the process that has asked for it with FASYNC, so that is the only owner there can be.
      return argument() === c.k.getpid() ? 0 : -EINVAL;
    default:
      return -EINVAL;
  }
}

function map(c: HostCall, fd: number, request: MapRequest): Wait<number> {
  if ((request.flags & MAP_ANONYMOUS) !== 0) return c.k.syscall(() => mapAnonymous(c.host, request));
  return processOf(c).descriptors.withFile(fd, -ENODEV, (file) => file.mmap(request));
}

/** Every file belongs to root, and has no size. */
function describe(c: HostCall, result: Address, { mode, device }: typeof CONSOLE): number {
  writeWords(c, result, [mode | (device === 0 ? S_IFREG : S_IFCHR), device, 0, 0, 0]);
  return 0;
}

function lookUp(c: HostCall, path: string): typeof CONSOLE | undefined {
  const { files } = c.host;
  const node = files.nodeAt(path);
  return node && { mode: node.mode, device: files.deviceAt(path) };
}

function pathAt(c: HostCall, pointer: Address): string {
  return decodeUtf8(c.string(pointer));
}

function sync(isDataOnly: boolean): Binding {
  return bind("int", ["int"], (c, fd) =>
    waitWithErrno(
      c,
      processOf(c).descriptors.withFile(fd, -EINVAL, (file) => file.fsync(isDataOnly)),
    ),
  );
}

export const FILE_BINDINGS: BindingTable = {
  open: variadic(
    bind("int", ["ptr", "int"], (c, path, flags) =>
      waitWithErrno(
        c,
        restarting(c, () => processOf(c).descriptors.open(pathAt(c, path), flags)),
      ),
    ),
  ),
  close: bind("int", ["int"], (c, fd) => waitWithErrno(c, processOf(c).descriptors.close(fd))),
  dup: bind("int", ["int"], (c, fd) => withErrno(c, processOf(c).descriptors.duplicate(fd, 0))),
  dup2: bind("int", ["int", "int"], (c, fd, copy) => waitWithErrno(c, duplicateTo(c, fd, copy))),
  fcntl: variadic(bind("int", ["int", "int"], (c, fd, command) => waitWithErrno(c, control(c, fd, command)))),

  read: bind("int", ["int", "ptr", "uint"], read),
  pread: bind("int", ["int", "ptr", "uint", "int"], read),
  write: bind("int", ["int", "ptr", "uint"], write),
  pwrite: bind("int", ["int", "ptr", "uint", "int"], write),
  lseek: bind("int", ["int", "int", "int"], (c, ...args) => waitWithErrno(c, processOf(c).descriptors.seek(...args))),
  fsync: sync(false),
  fdatasync: sync(true),
  ioctl: variadic(
    bind("int", ["int", "uint"], (c, fd, command) => {
      const argument = c.rest().nextWord();
      return waitWithErrno(
        c,
        processOf(c).descriptors.withFile(fd, -ENOTTY, (file) => restarting(c, () => file.ioctl(command, argument))),
      );
    }),
  ),

  mmap: bind("ptr", ["opaque", "uint", "int", "int", "int", "int"], (c, address, sizeBytes, prot, flags, fd, offset) =>
    waitWithErrno(c, map(c, fd, { address, sizeBytes, prot, flags, offsetBytes: offset >>> 0 })),
  ),
  munmap: bind("int", ["opaque", "uint"], (c, address, sizeBytes) =>
    waitWithErrno(
      c,
      c.k.syscall(() => unmapRange(c.host, address, sizeBytes)),
    ),
  ),

  // The process is root's, so it may read and write any file.
  access: bind("int", ["ptr", "int"], (c, path, how) => {
    const file = lookUp(c, pathAt(c, path));
    if (file === undefined) return withErrno(c, -ENOENT);
    return withErrno(c, (how & X_OK) !== 0 && (file.mode & EXECUTABLE) === 0 ? -EACCES : 0);
  }),
  stat: bind("int", ["ptr", "ptr"], (c, path, result) => {
    const file = lookUp(c, pathAt(c, path));
    return withErrno(c, file === undefined ? -ENOENT : describe(c, result, file));
  }),
  fstat: bind("int", ["int", "ptr"], (c, fd, result) => {
    const target = processOf(c).descriptors.get(fd)?.target;
    if (target === undefined) return withErrno(c, -EBADF);
    if (target instanceof Output) return describe(c, result, CONSOLE);
    return describe(c, result, { mode: lookUp(c, target.path)?.mode ?? 0, device: target.state.device });
  }),
};
