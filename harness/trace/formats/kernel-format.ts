// Linux's kmem events, from any tool that prints one to a line. All other lines are skipped.
import { PAGE_SIZE } from "../../../hal/units.js";
import { GFP_KERNEL, ZERO_SIZE_PTR } from "../../../kernel/index.js";
import { type Line, quote } from "../input/line.js";
import type { FormatParser } from "./format-parser.js";
import { type EventSet, findEvent, hasFieldsOf, hasSecondEvent, type KmemEvent } from "./kernel-events.js";
import { Losses } from "./kernel-losses.js";
import { highHalf, type Ledger } from "./ledger.js";
import { parseRecordedFlags } from "./recorded-flags.js";
import { type Doubt, damagedEvents } from "./warnings.js";

const MAX_REMEMBERED_FLAGS = 1024;

/** How a whole line that is no kmem event ends: a tag, a graph's function, a frame, a field, a caller, or a loss. */
const WHOLE_LINE_END = /([>{});]|\*\/|(=|<-|=> )\S+|(EVENTS|DROPPED)\])\s*$/;
/** A task's name may start with `#` too, but has its process id after it. */
const INDENTED_COMMENT = /^\s*#\D*$/;

export class KernelParser implements FormatParser {
  readonly format = "kernel";
  private readonly losses = new Losses();
  private readonly flagsByText = new Map<string, number>();
  /** The two halves of the pointer or pfn that was read last. */
  private high = 0;
  private low = 0;
  /** The digits of the last pointer that named a block. */
  private pointerDigits = 0;
  private damagedLines = 0;
  private firstDamagedLine = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly events: EventSet,
  ) {}

  /** Takes a line from before the format is known, and says whether it is a kmem event. */
  recognizes(line: Line): boolean {
    const event = isComment(line) ? "text" : findEvent(line);
    // A name with no fields is a wrapped event, which `parse` refuses. Fields with no name are a first line cut short.
    if (event === "broken" && /\d.*:\s*$/.test(line.text())) return true;
    if (typeof event === "object") return true;
    this.losses.note(line);
    return false;
  }

  parse(line: Line): void {
    if (isComment(line)) {
      this.losses.note(line);
      return;
    }
    const event = findEvent(line);
    if (typeof event === "object") {
      if (hasSecondEvent(line)) {
        throw line.error(
          "this line has several events, and a trace has one to a line; split it, or if it is JSON, take the text out",
        );
      }
      if (line.isUnterminated && this.isCut(line, event)) throw line.cut();
      if (event.set !== this.events) return;
      if (!event.isFree) this.alloc(line);
      else if (this.readBlockName(line)) this.ledger.free(line, this.high, this.low);
      return;
    }
    if (event === "broken") {
      throw line.incomplete(`expected a kmem event's name and fields on one line, found ${quote(line.text().trim())}`);
    }
    if (event === "text") this.losses.note(line);
    if (line.isUnterminated && !INDENTED_COMMENT.test(line.text()) && !WHOLE_LINE_END.test(line.text()))
      throw line.cut();
    if (event !== "message" && hasFieldsOf(this.events, line.text())) this.noteDamage(line);
  }

  doubts(): Doubt[] {
    const damage = this.damagedLines === 0 ? [] : [damagedEvents(this.firstDamagedLine, this.damagedLines)];
    return [...this.losses.doubts(), ...damage];
  }

  private noteDamage(line: Line): void {
    if (this.damagedLines++ === 0) this.firstDamagedLine = line.number;
  }

  /** Whether an event with no line ending has lost more than that. */
  private isCut(line: Line, { set, isFree }: KmemEvent): boolean {
    const text = line.text().trimEnd();
    if (isPerfTrace(line)) return !text.endsWith(")");
    if (text.includes(": {")) return !text.endsWith("}");
    if (!isFree) {
      const [, flags, rest] = /gfp_flags=(\S+)(.*)/.exec(text) ?? [];
      if (flags === undefined) return true;
      const isCutFrom = (whole: string): boolean => whole.startsWith(flags) && /\w/.test(whole.charAt(flags.length));
      return rest === "" && !this.flagsByText.has(flags) && [...this.flagsByText.keys()].some(isCutFrom);
    }
    if (set === "pages") return !/order=\d/.test(text);
    const digits = /ptr=(?:0x)?([\da-f]*)$/i.exec(text)?.[1];
    return digits !== undefined && digits.length < this.pointerDigits;
  }

  private alloc(line: Line): void {
    const namesBlock = this.readBlockName(line);
    const sizeBytes =
      this.events === "pages" ? PAGE_SIZE * 2 ** readInteger(line, "order") : readInteger(line, "bytes_req");
    if (namesBlock) this.ledger.alloc(line, this.high, this.low, sizeBytes, this.readFlags(line));
  }

  /** False when the event names no block: a failed or empty allocation, or a free of NULL. */
  private readBlockName(line: Line): boolean {
    return this.events === "pages" ? this.readPfn(line) : this.readPointer(line);
  }

  private readPointer(line: Line): boolean {
    if (!selectField(line, "ptr") || line.is("(nil)") || line.is("(null)") || line.is("NULL")) return false;
    if (line.is("(ptrval)") || line.is("(____ptrval____)")) {
      throw line.error(
        "the kernel hid its pointers as (ptrval), so frees cannot be matched to allocations; " +
          "record later after boot, or boot with no_hash_pointers",
      );
    }
    line.skip("0x");
    const high = line.hexHigh();
    const low = line.hexLow();
    if (!(high < 2 ** 32 && low >= 0)) throw line.expected("a pointer of up to 16 hex digits after ptr=");
    if (high === 0 && (low === 0 || low === ZERO_SIZE_PTR)) return false;
    this.high = high | 0;
    this.low = low | 0;
    this.pointerDigits = line.wordLength();
    return true;
  }

  /** A failed allocation is printed with pfn 0, or with -1 by a tool that shows the raw field. */
  private readPfn(line: Line): boolean {
    if (!selectField(line, "pfn") || line.is("-1")) return false;
    const pfn = line.integer();
    if (Number.isNaN(pfn)) throw line.expected("a whole number after pfn=");
    this.high = highHalf(pfn);
    this.low = pfn | 0;
    return pfn !== 0 && pfn !== 2 ** 32 - 1 && Number.isSafeInteger(pfn);
  }

  /** A trace spells its flags in a few dozen ways, so each is parsed once. */
  private readFlags(line: Line): number {
    if (!line.seekField("gfp_flags")) {
      // Where other events have flags, this one has lost its end, and perhaps digits of its size.
      if (this.flagsByText.size > 0 && !isPerfTrace(line)) this.noteDamage(line);
      return GFP_KERNEL;
    }
    const text = line.word();
    let gfp = this.flagsByText.get(text);
    if (gfp === undefined) {
      gfp = parseRecordedFlags(text);
      if (this.flagsByText.size === MAX_REMEMBERED_FLAGS) this.flagsByText.clear();
      this.flagsByText.set(text, gfp);
    }
    return gfp;
  }
}

/** A task's name may start with `#` too, but tools pad it, or it has no blank after the sign. */
function isComment(line: Line): boolean {
  return line.is("#") && !line.isIndented();
}

function isPerfTrace(line: Line): boolean {
  return /kmem:\w+\(/.test(line.text());
}

/** Fields are read in the order that the kernel prints them. False for a field of 0, which `perf trace` leaves out. */
function selectField(line: Line, name: string): boolean {
  if (line.seekField(name)) return true;
  if (isPerfTrace(line) && /\)\s*$/.test(line.text())) return false;
  throw line.incomplete(`the event has no ${name}= field; was the line cut short?`);
}

function readInteger(line: Line, name: string): number {
  if (!selectField(line, name)) return 0;
  const value = line.integer();
  if (Number.isNaN(value)) throw line.expected(`a whole number after ${name}=`);
  return value;
}
