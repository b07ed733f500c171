// A process's file descriptors. Each call gives what Linux's system call would: a negative error number if it fails.
import { type Address, NULL, PAGE_SIZE } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import { EBADF, ENOENT, ENOMEM, EOVERFLOW } from "../../kernel/core/errno.js";
import { ESPIPE, O_CLOEXEC } from "../../kernel/file/constants.js";
import { OpenFile } from "../../kernel/file/open-file.js";
import type { Wait } from "../../kernel/task/process.js";
import { bytesOf } from "../bindings/base/bytes.js";
import { EMFILE } from "./libc/errors.js";
import { type Console, Output } from "./output.js";

export const OPEN_MAX = 1024;
const MAX_OFFSET = 2 ** 31 - 1;

export interface Descriptor {
  /** A driver's file, or the console, from which there is never anything to read. */
  readonly target: OpenFile | Output;
  closesOnExec: boolean;
}

export class Descriptors {
  private readonly table = new Map<number, Descriptor>();
  /** The page of the process's through which the library's own text passes. NULL until it is needed. */
  private buffer: Address = NULL;

  constructor(
    private readonly host: CodeHost,
    { stdout, stderr }: Console,
    /** Gives the library some of the process's memory, or NULL. */
    private readonly reserve: (sizeBytes: number) => Address,
    /** Gets a hint for whoever runs the program. */
    readonly tell: (note: string) => void,
  ) {
    for (const [fd, target] of [stdout, stdout, stderr].entries()) this.table.set(fd, { target, closesOnExec: false });
  }

  get(fd: number): Descriptor | undefined {
    return this.table.get(fd);
  }

  /** Has `use` work on a driver's file. `onConsole` is the result if the descriptor is the console's. */
  *withFile(fd: number, onConsole: number, use: (file: OpenFile) => Wait<number>): Wait<number> {
    const target = this.get(fd)?.target;
    if (target === undefined) return -EBADF;
    return target instanceof OpenFile ? yield* use(target) : onConsole;
  }

  *open(path: string, flags: number): Wait<number> {
    const { files } = this.host;
    const fd = this.lowestFree(0);
    if (fd < 0) return fd;
    const file = yield* files.open(path, flags);
    if (file === -ENOENT && files.nodeAt(path) === undefined) this.tell(files.describeMissing(path));
    if (typeof file === "number") return file;
    this.table.set(fd, { target: file, closesOnExec: (flags & O_CLOEXEC) !== 0 });
    return fd;
  }

  /** The copy gets the lowest free number from `lowest` on. */
  duplicate(fd: number, lowest: number): number {
    const target = this.get(fd)?.target;
    if (target === undefined) return -EBADF;
    const copy = this.lowestFree(lowest);
    if (copy < 0) return copy;
    if (target instanceof OpenFile) target.get();
    this.table.set(copy, { target, closesOnExec: false });
    return copy;
  }

  *seek(fd: number, offset: number, whence: number): Wait<number> {
    const position = yield* this.withFile(fd, -ESPIPE, (file) => file.llseek(offset, whence));
    return position > MAX_OFFSET ? -EOVERFLOW : position;
  }

  *close(fd: number): Wait<number> {
    const target = this.get(fd)?.target;
    if (target === undefined) return -EBADF;
    this.table.delete(fd);
    return target instanceof OpenFile ? yield* target.close() : 0;
  }

  *closeAll(): Wait {
    for (const fd of this.table.keys()) yield* this.close(fd);
  }

  /** One write, of a page at most. Gives how much of the text it took. */
  *writeText(fd: number, text: string): Wait<number> {
    const target = this.get(fd)?.target;
    if (target === undefined) return -EBADF;
    if (target instanceof Output) {
      target.write(text);
      return text.length;
    }
    if (!this.prepareBuffer()) return -ENOMEM;
    const bytes = bytesOf(text.slice(0, PAGE_SIZE));
    this.host.core.transfers.write(this.buffer, bytes);
    return yield* target.write(this.buffer, bytes.length);
  }

  /** One read, of a page at most. */
  *readText(fd: number, sizeBytes: number): Wait<string | number> {
    const target = this.get(fd)?.target;
    if (target === undefined) return -EBADF;
    if (target instanceof Output) return "";
    if (!this.prepareBuffer()) return -ENOMEM;
    const count = yield* target.read(this.buffer, sizeBytes);
    if (count < 0) return count;
    const bytes = this.host.core.transfers.read(this.buffer, Math.min(count, sizeBytes), "copy");
    return Buffer.from(bytes).toString("latin1");
  }

  private prepareBuffer(): boolean {
    if (this.buffer === NULL) this.buffer = this.reserve(PAGE_SIZE);
    return this.buffer !== NULL;
  }

  private lowestFree(lowest: number): number {
    let fd = lowest;
    while (this.table.has(fd)) fd++;
    return fd < OPEN_MAX ? fd : -EMFILE;
  }
}
