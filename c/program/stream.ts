// What a FILE is. As in any C library, a driver sees whole buffers: a read of 4096 bytes, and a write at each flush.
import { PAGE_SIZE } from "../../hal/units.js";
import { EBADF, EIO } from "../../kernel/core/errno.js";
import { O_RDONLY, O_WRONLY, SEEK_CUR } from "../../kernel/file/constants.js";
import type { Wait } from "../../kernel/task/process.js";
import type { Descriptors } from "./descriptors.js";

export type Buffering = "full" | "line" | "none";

/** A C library tries a write that takes nothing again, for ever. This one gives up. */
const MOST_EMPTY_WRITES = 16;

/** Text has one character for each byte. A call that fails gives a negative error number. */
export class Stream {
  isAtEnd = false;
  hasFailed = false;
  /** Read from the file, and not yet taken by the program. */
  unread = "";
  private unwritten = "";

  constructor(
    private readonly descriptors: Descriptors,
    readonly fd: number,
    /** `O_RDONLY`, `O_WRONLY` or `O_RDWR`. It may allow less than the descriptor does. */
    private readonly access: number,
    public buffering: Buffering,
  ) {}

  *write(text: string): Wait<number> {
    if (this.access === O_RDONLY) {
      this.hasFailed = true;
      return -EBADF;
    }
    this.unwritten += text;
    const { buffering } = this;
    const endsLine = buffering === "line" && text.includes("\n");
    return buffering === "none" || endsLine || this.unwritten.length >= PAGE_SIZE ? yield* this.flush() : 0;
  }

  *flush(): Wait<number> {
    while (this.unwritten !== "") {
      const written = yield* this.writeSome();
      if (written < 0) {
        this.unwritten = "";
        this.hasFailed = true;
        return written;
      }
      this.unwritten = this.unwritten.slice(written);
    }
    return 0;
  }

  /** Reads until `lacking` gives 0 for what is unread, or the file ends. It gives how many bytes are sure to be needed. */
  *fill(lacking: (unread: string) => number): Wait<number> {
    if (this.access === O_WRONLY) {
      this.hasFailed = true;
      return -EBADF;
    }
    const flushed = yield* this.flush();
    if (flushed < 0) return flushed;
    while (!this.isAtEnd && lacking(this.unread) > 0) {
      const sizeBytes = this.buffering === "none" ? Math.min(lacking(this.unread), PAGE_SIZE) : PAGE_SIZE;
      const text = yield* this.descriptors.readText(this.fd, sizeBytes);
      if (typeof text === "number") {
        this.hasFailed = true;
        return text;
      }
      this.unread += text;
      this.isAtEnd = text === "";
    }
    return 0;
  }

  take(sizeBytes: number): string {
    const taken = this.unread.slice(0, sizeBytes);
    this.unread = this.unread.slice(sizeBytes);
    return taken;
  }

  /** Gives the new position. */
  *seek(offset: number, whence: number): Wait<number> {
    const flushed = yield* this.flush();
    if (flushed < 0) return flushed;
    const readAhead = whence === SEEK_CUR ? this.unread.length : 0;
    const position = yield* this.descriptors.seek(this.fd, offset - readAhead, whence);
    if (position < 0) return position;
    this.unread = "";
    this.isAtEnd = false;
    return position;
  }

  *tell(): Wait<number> {
    const position = yield* this.descriptors.seek(this.fd, 0, SEEK_CUR);
    return position < 0 ? position : position - this.unread.length + this.unwritten.length;
  }

  *close(): Wait<number> {
    const flushed = yield* this.flush();
    const closed = yield* this.descriptors.close(this.fd);
    return flushed < 0 ? flushed : closed;
  }

  private *writeSome(): Wait<number> {
    for (let tries = 0; tries < MOST_EMPTY_WRITES; tries++) {
      const written = yield* this.descriptors.writeText(this.fd, this.unwritten);
      if (written !== 0) return written;
    }
    this.descriptors.tell(
      "the driver's write keeps returning 0, so on Linux this flush would never end: return the count",
    );
    return -EIO;
  }
}
