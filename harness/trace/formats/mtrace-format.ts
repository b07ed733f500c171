// The log of glibc's mtrace(). The caller, from `@` to `]`, may be missing, and its path may have blanks.
//
//   = Start
//   @ ./demo:[0x121e] + 0x55d2a0 0xc     malloc, calloc or memalign: the result, then the size
//   @ ./demo:[0x1264] < 0x55d2a0         realloc, in two lines: the old block,
//   @ ./demo:[0x1264] > 0x55d580 0x2bc   and the new
//   @ ./demo:[0x1270] ! 0x55d580 0xffff  a realloc that failed
//   @ ./demo:[0x1282] - 0x55d580         free
import type { Line } from "../input/line.js";
import type { FormatParser } from "./format-parser.js";
import type { Ledger } from "./ledger.js";
import { ProgramHeap } from "./program-heap.js";
import { type Doubt, damagedMtrace } from "./warnings.js";

const CALL = /(?:^\s*|\]\s+)([-+<>!])\s+(0x[\da-f]+|\(nil\))(?:\s+(0x[\da-f]+|0))?\s*$/i;
/** What is left of a call that has another written after it, on the same line. */
const EARLIER_CALL = /(?:^|\s)[-+<>!]\s+0x/;
const START = /^\s*=\s+Start\s*$/;
const END = /^\s*=\s+End\s*$/;

export function looksLikeMtrace(text: string): boolean {
  return START.test(text) || (/^\s*(@\s|\+\s+0x\w+\s+0)/.test(text) && CALL.test(text));
}

export class MtraceParser implements FormatParser {
  readonly format = "mtrace";
  private readonly heap: ProgramHeap;
  /** The block of a realloc whose second line is still to come. */
  private resized = 0;
  private isStarted = false;
  /** A forked child writes its copy of the parent's buffer, and its own calls, into the same file. */
  private firstDamagedLine: number | undefined;

  constructor(ledger: Ledger) {
    this.heap = new ProgramHeap(ledger);
  }

  parse(line: Line): void {
    if (line.atEnd()) return;
    const text = line.text();
    const call = CALL.exec(text);
    if (call === null) {
      this.parseOther(line, text);
      return;
    }
    const [, sign, pointer, size] = call;
    const address = pointer === "(nil)" ? 0 : Number(pointer);
    // Any number may have lost digits, but for an address that is known.
    if (line.isUnterminated && !(sign === "-" && this.heap.isLive(address))) throw line.cut();
    if (EARLIER_CALL.test(text.slice(0, call.index))) this.firstDamagedLine ??= line.number;
    if (sign === "-") this.heap.free(line, address);
    else if (sign === "<") this.resized = address;
    else if (size === undefined) this.firstDamagedLine ??= line.number;
    else if (sign !== "!") this.allocate(line, sign === ">" ? this.resized : 0, address, Number(size));
  }

  doubts(): Doubt[] {
    return this.firstDamagedLine === undefined ? [] : [damagedMtrace(this.firstDamagedLine)];
  }

  private allocate(line: Line, old: number, address: number, sizeBytes: number): void {
    if (address !== old && this.heap.isLive(address)) this.firstDamagedLine ??= line.number;
    this.heap.realloc(line, old, address, sizeBytes);
    this.resized = 0;
  }

  private parseOther(line: Line, text: string): void {
    if (END.test(text)) this.isStarted = false;
    else if (START.test(text) && !this.isStarted) this.isStarted = true;
    else if (line.isUnterminated) throw line.cut();
    else this.firstDamagedLine ??= line.number;
  }
}
