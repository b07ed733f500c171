// heaptrack's data file, uncompressed. Numbers are bare hex, and a realloc is a free and then an allocation.
//
//   v 10400 3     heaptrack's version, and the format's
//   a 28 9        defines the next kind of allocation, counted from 0: a size, and a call stack
//   + 2           allocates a block of kind 2
//   - 2           frees a block of kind 2, without saying which
//
// `heaptrack --raw` has addresses in place of kinds: `+ SIZE STACK ADDRESS` and `- ADDRESS`.
// Every other letter opens a line about stacks, symbols or time.
import { GFP_KERNEL } from "../../../kernel/index.js";
import type { Line } from "../input/line.js";
import type { FormatParser } from "./format-parser.js";
import type { Ledger } from "./ledger.js";
import { ProgramHeap } from "./program-heap.js";

export function looksLikeHeaptrack(text: string): boolean {
  return /^\s*v\s+[\da-f]{5,6}(\s+\d+)?\s*$/.test(text);
}

export class HeaptrackParser implements FormatParser {
  readonly format = "heaptrack";
  private readonly rawHeap: ProgramHeap;
  /** By kind. A block is named by its kind and its place among the live ones, and the newest is freed first. */
  private readonly sizes: number[] = [];
  private readonly liveCounts: number[] = [];

  constructor(private readonly ledger: Ledger) {
    this.rawHeap = new ProgramHeap(ledger);
  }

  parse(line: Line): void {
    if (line.atEnd()) return;
    // A whole file ends with a comment, or with the resident size. Any other last line may have lost digits.
    if (line.isUnterminated && !line.is("R")) throw line.cut();
    if (line.is("+")) this.alloc(line);
    else if (line.is("-")) this.free(line);
    else if (line.is("a")) this.define(line);
    else return;
    if (!line.atEnd()) throw line.expected("the end of the line");
  }

  private define(line: Line): void {
    line.nextWord();
    this.sizes.push(takeHex(line));
    this.liveCounts.push(0);
    skipCallStack(line);
  }

  private alloc(line: Line): void {
    line.nextWord();
    const first = takeHex(line);
    if (line.atEnd()) {
      this.checkKind(line, first);
      this.ledger.alloc(line, first, ++this.liveCounts[first], this.sizes[first], GFP_KERNEL);
    } else {
      skipCallStack(line);
      this.rawHeap.malloc(line, takeHex(line), first);
    }
  }

  private free(line: Line): void {
    line.nextWord();
    const name = takeHex(line);
    if (this.sizes.length === 0) {
      this.rawHeap.free(line, name);
    } else {
      this.checkKind(line, name);
      this.ledger.free(line, name, this.liveCounts[name]);
      if (this.liveCounts[name] > 0) this.liveCounts[name]--;
    }
  }

  private checkKind(line: Line, kind: number): void {
    if (kind >= this.sizes.length)
      throw line.error("no `a` line gives this block's size; is part of the file missing?");
  }
}

function skipCallStack(line: Line): void {
  takeHex(line);
}

function takeHex(line: Line): number {
  const value = line.hexHigh() * 2 ** 32 + line.hexLow();
  if (Number.isNaN(value)) throw line.expected("a number in hex");
  line.nextWord();
  return value;
}
