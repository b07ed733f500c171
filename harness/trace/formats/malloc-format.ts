// The format of university malloc labs:
//
//   20000       header lines of one number each; courses disagree on their meaning, so they are skipped
//   a 0 512     block 0 = malloc(512); with no size, the last size again
//   r 0 640     block 0 = realloc(block 0, 640)
//   f 0         free(block 0); -1 is NULL
//   w 0 64      one course's write to block 0, which is skipped
import { GFP_KERNEL } from "../../../kernel/index.js";
import type { Line } from "../input/line.js";
import type { FormatParser } from "./format-parser.js";
import { highHalf, type Ledger } from "./ledger.js";

const HEADER_LINE = /^\s*-?\d+(\.\d+)?\s*(#|$)/;
const CALL_LINE = /^\s*[arf](\s|$)/;
const CALL_AFTER_WRITE = /^[^#]*\s\d*[arf]\s+\d/;

export function looksLikeMallocTrace(text: string): boolean {
  return HEADER_LINE.test(text) || CALL_LINE.test(text);
}

export class MallocParser implements FormatParser {
  readonly format = "malloc";
  private readonly ledger: Ledger;
  private inHeader = true;
  private omitsSizes = false;
  private lastSizeBytes: number | undefined;

  constructor(ledger: Ledger) {
    this.ledger = ledger;
  }

  parse(line: Line): void {
    if (line.atEnd()) return;
    if (line.is("w")) {
      if (CALL_AFTER_WRITE.test(line.text())) throw line.error("a call follows the write, and needs a line of its own");
      return;
    }
    if (this.inHeader && HEADER_LINE.test(line.text())) return;
    this.inHeader = false;
    if (line.is("a")) this.alloc(line);
    else if (line.is("f")) this.free(line);
    else if (line.is("r")) this.realloc(line);
    else throw line.expected("a call (`a ID SIZE`, `r ID SIZE` or `f ID`)");
    if (!line.atEnd()) throw line.expected("the end of the line");
  }

  private alloc(line: Line): void {
    line.nextWord();
    const id = takeId(line);
    if (!line.atEnd() || this.lastSizeBytes === undefined) this.lastSizeBytes = takeSize(line);
    else if (line.isUnterminated && !this.omitsSizes) throw line.cut();
    else this.omitsSizes = true;
    this.ledger.alloc(line, highHalf(id), id | 0, this.lastSizeBytes, GFP_KERNEL);
  }

  private realloc(line: Line): void {
    line.nextWord();
    const id = takeId(line);
    this.lastSizeBytes = takeSize(line);
    this.ledger.realloc(line, highHalf(id), id | 0, this.lastSizeBytes, GFP_KERNEL);
  }

  private free(line: Line): void {
    line.nextWord();
    if (line.is("-1")) {
      line.nextWord();
    } else {
      const id = takeId(line);
      this.ledger.free(line, highHalf(id), id | 0);
    }
  }
}

function takeId(line: Line): number {
  const id = line.integer();
  if (!Number.isSafeInteger(id)) throw line.expected("a block id (a whole number below 2^53)");
  line.nextWord();
  return id;
}

function takeSize(line: Line): number {
  const sizeBytes = line.integer();
  if (Number.isNaN(sizeBytes)) throw line.expected("a size (a whole number of bytes)");
  line.nextWord();
  return sizeBytes;
}
