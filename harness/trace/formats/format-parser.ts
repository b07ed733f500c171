import type { LineParser } from "../input/line-splitter.js";
import type { Doubt } from "./warnings.js";

export type TraceFormat = "kernel" | "malloc" | "mtrace" | "valgrind" | "heaptrack";

/** Reads one format's lines into a ledger. */
export interface FormatParser extends LineParser {
  readonly format: TraceFormat;
  /** Asked after the last line. */
  doubts?(): Doubt[];
}
