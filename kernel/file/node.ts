// What a path leads to, and what a driver does for a file that is open.
import type { Address } from "../../hal/units.js";
import type { Wait } from "../task/process.js";
import type { MappableFile, MapRequest } from "../vm/mapping-calls.js";
import { POLLIN, POLLOUT, POLLRDNORM, POLLWRNORM } from "./constants.js";

/** What a poll gives for a file that never makes a reader or a writer wait. */
export const ALWAYS_READY = POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM;

export interface FileNode {
  /** Its permission bits. Every process is root, so they only tell what the file is meant for. */
  readonly mode: number;
  /** Gives the new file's operations, or a negative error number. */
  open(file: FileState): Wait<FileOperations | number>;
}

/** What the kernel and the driver share of an open file. Either may change it. */
export interface FileState {
  readonly path: string;
  /** The device's number, or 0 for a file that is no device. */
  readonly device: number;
  flags: number;
  position: number;
  /** Whether `llseek` works, and whether a read or a write may name its own offset. */
  canSeek: boolean;
  canUseOffsets: boolean;
}

/** Where a read or a write starts. The operation moves it on. */
export interface Position {
  offset: number;
}

/** One who polls, and is to be woken when a file may have become ready. */
export interface PollWatcher {
  wake(): void;
  /** What takes it off each queue that it has been put on. */
  readonly undos: (() => void)[];
}

/**
 * Each runs in kernel mode, in the calling process, and gives what Linux's would. Buffers are that process's.
 * For one that is left out, `OpenFile` gives Linux's result. They are looked up at each call.
 */
export interface FileOperations {
  /** Of its `struct file`, if the driver is in C. */
  readonly address?: Address;
  read?(buffer: Address, count: number, position: Position): Wait<number>;
  write?(buffer: Address, count: number, position: Position): Wait<number>;
  /** Sets the file's position, and gives it. */
  llseek?(offset: number, whence: number): Wait<number>;
  ioctl?(command: number, argument: number): Wait<number>;
  /** Gives what the file is ready for. `events` is what the caller wants. */
  poll?(events: number, watcher: PollWatcher | null): Wait<number>;
  /** Gives the new mapping's address. That holds a reference to `file`. */
  mmap?(request: MapRequest, file: MappableFile): Wait<number>;
  fsync?(isDataOnly: boolean): Wait<number>;
  fasync?(descriptor: number, isOn: boolean): Wait<number>;
  /** At each close. */
  flush?(): Wait<number>;
  /** Once, when the last descriptor and the last mapping have gone. */
  release?(): Wait<unknown>;
}
