import { InputError } from "../../kernel/core/errors.js";

/** A trace that cannot be read. The message is `file:line: cause`, or `file: cause` when no one line is at fault. */
export class TraceError extends InputError {
  readonly file: string;
  /** Counted from 1. */
  readonly line: number | undefined;
  /** The message, without the file and the line. */
  readonly reason: string;

  constructor(file: string, cause: string, line?: number) {
    super(`${line === undefined ? file : `${file}:${line}`}: ${cause}`);
    this.file = file;
    this.line = line;
    this.reason = cause;
  }
}

/** The file ends in the middle of this line. The lines before it are still a trace. */
export class CutLineError extends TraceError {}

/** A replay that ended at a line of the trace, because the allocator has a bug or cannot make that call. */
export class ReplayError extends TraceError {
  constructor(
    file: string,
    line: number,
    readonly allocator: string,
    override readonly reason: string,
    readonly isBug: boolean,
    /** The live block that the reason names, if it does. */
    readonly block?: number,
  ) {
    super(file, `${allocator} ${isBug ? "is broken" : "cannot run this trace"}: ${reason}`, line);
  }
}
