// An open file, and the system calls on it. Each takes the calling process's addresses, and gives what Linux's would.
import { USER_END } from "../../hal/address-map.js";
import type { Address } from "../../hal/units.js";
import { EBADF, EFAULT, EINVAL, ENODEV, ENOTTY } from "../core/errno.js";
import { atOnce, type Wait } from "../task/process.js";
import { checkOpenMode, type MapRequest } from "../vm/mapping-calls.js";
import {
  ENOIOCTLCMD,
  ESPIPE,
  FASYNC,
  O_ACCMODE,
  O_APPEND,
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
  O_WRONLY,
  POLLERR,
  POLLHUP,
  SEEK_HOLE,
} from "./constants.js";
import { ALWAYS_READY, type FileOperations, type FileState, type PollWatcher } from "./node.js";
import type { SystemCalls } from "./system-calls.js";

/** The flags that can be changed once a file is open. */
const SETTABLE = O_APPEND | O_NONBLOCK;

const byOperations = new WeakMap<FileOperations, OpenFile>();

/** For a driver that names its file to the kernel. Undefined while its `open` is still running. */
export function openFileOf(operations: FileOperations): OpenFile | undefined {
  return byOperations.get(operations);
}

export class OpenFile {
  /** One for each descriptor and each mapping. */
  private references = 1;
  readonly isReadable: boolean;
  readonly isWritable: boolean;

  constructor(
    private readonly calls: SystemCalls,
    readonly state: FileState,
    readonly operations: FileOperations,
    flagsAtOpen: number,
  ) {
    byOperations.set(operations, this);
    const access = flagsAtOpen & O_ACCMODE;
    this.isReadable = access === O_RDONLY || access === O_RDWR;
    this.isWritable = access === O_WRONLY || access === O_RDWR;
  }

  get path(): string {
    return this.state.path;
  }

  /** With an `offset` it is `pread`, which leaves the file's position alone. */
  read(buffer: Address, count: number, offset?: number): Wait<number> {
    return this.transfer("read", buffer, count, offset);
  }

  write(buffer: Address, count: number, offset?: number): Wait<number> {
    return this.transfer("write", buffer, count, offset);
  }

  *llseek(offset: number, whence: number): Wait<number> {
    if (whence < 0 || whence > SEEK_HOLE) return -EINVAL;
    const { operations, state } = this;
    return state.canSeek && operations.llseek ? yield* this.call("llseek", operations.llseek(offset, whence)) : -ESPIPE;
  }

  *ioctl(command: number, argument: number): Wait<number> {
    if (!this.operations.ioctl) return -ENOTTY;
    const result = yield* this.call("ioctl", this.operations.ioctl(command, argument));
    return result === -ENOIOCTLCMD ? -ENOTTY : result;
  }

  /** Asks once which of `events` the file is ready for. To wait for one, see `FileTable.poll`. */
  *poll(events: number, watcher: PollWatcher | null = null): Wait<number> {
    const { operations } = this;
    const wanted = events | POLLERR | POLLHUP;
    return (operations.poll ? yield* this.call("poll", operations.poll(wanted, watcher)) : ALWAYS_READY) & wanted;
  }

  /** Gives the mapping's address. `unmapRange` ends it. */
  mmap(request: MapRequest): Wait<number> {
    const refusal = checkOpenMode(request, this);
    if (refusal < 0) return atOnce(refusal);
    return this.operations.mmap ? this.call("mmap", this.operations.mmap(request, this)) : atOnce(-ENODEV);
  }

  fsync(isDataOnly = false): Wait<number> {
    return this.operations.fsync ? this.call("fsync", this.operations.fsync(isDataOnly)) : atOnce(-EINVAL);
  }

  /** `fcntl`'s `F_SETFL`. */
  *setFlags(flags: number, descriptor: number): Wait<number> {
    const { operations, state } = this;
    if (((flags ^ state.flags) & FASYNC) !== 0 && operations.fasync) {
      const result = yield* this.call("fcntl", operations.fasync(descriptor, (flags & FASYNC) !== 0));
      if (result < 0) return result;
    }
    state.flags = (state.flags & ~SETTABLE) | (flags & SETTABLE);
    return 0;
  }

  /** Takes a reference, for a copy of a descriptor or for a mapping. */
  get(): void {
    this.references++;
  }

  /** Drops a reference. The last one releases the file. */
  *put(): Wait {
    if (--this.references === 0) yield* this.call("close", this.release());
  }

  /** Keeps the file from being released while `body` runs, as another thread's close would. */
  *holding<Result>(body: Wait<Result>): Wait<Result> {
    this.get();
    const result = yield* this.calls.process.guarding(body, () => this.references--);
    yield* this.put();
    return result;
  }

  /** Closes a descriptor. It is gone even if this gives an error. */
  *close(): Wait<number> {
    const result = this.operations.flush ? yield* this.call("close", this.operations.flush()) : 0;
    yield* this.put();
    return result;
  }

  /** Runs `body` as a system call on this file. */
  call(name: string, body: Wait<number>): Wait<number> {
    return this.calls.make({ name, path: this.path }, body);
  }

  private *release(): Wait<number> {
    const { operations } = this;
    if ((this.state.flags & FASYNC) !== 0 && operations.fasync) yield* operations.fasync(-1, false);
    if (operations.release) yield* operations.release();
    return 0;
  }

  private *transfer(name: "read" | "write", buffer: Address, count: number, offset?: number): Wait<number> {
    const { operations, state, path } = this;
    if (offset !== undefined && offset < 0) return -EINVAL;
    if (offset !== undefined && !state.canUseOffsets) return -ESPIPE;
    if (!(name === "read" ? this.isReadable : this.isWritable)) return -EBADF;
    const position = { offset: offset ?? state.position };
    const body = operations[name]?.(buffer, count, position);
    if (body === undefined) return -EINVAL;
    if (buffer + count > USER_END) return -EFAULT;
    if (position.offset < 0) return -EINVAL;
    const result = yield* this.calls.make({ name, path, buffer: { start: buffer, end: buffer + count } }, body);
    if (result >= 0 && offset === undefined) state.position = position.offset;
    return result;
  }
}
