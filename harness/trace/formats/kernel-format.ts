// Linux's kmem events, as tracefs, `trace-cmd report` and `perf script` print them:
//
//   init-1 [000] ...1.  0.763966: kmalloc: call_site=f+0xaa ptr=c29f5520 bytes_req=32 ... gfp_flags=GFP_KERNEL
//   Web Content 4100 [001] 8121.100011: kmem:mm_page_free: page=0xffffea0004008000 pfn=0x100200 order=0
//
// The tools differ in all that comes before the timestamp, and agree on the event's name and fields after it.
import { PAGE_SIZE } from "../../../hal/units.js";
import { GFP_KERNEL, ZERO_SIZE_PTR } from "../../../kernel/index.js";
import { type Line, quote } from "../input/line.js";
import type { LineParser } from "../input/line-splitter.js";
import { highHalf, type Ledger } from "./ledger.js";
import { parseRecordedFlags } from "./recorded-flags.js";

/** Page events include the slabs' own pages, so a replay takes one set or the other. */
export const eventSets = ["objects", "pages"] as const;
export type EventSet = (typeof eventSets)[number];

const EVENT_LABELS: Record<EventSet, { readonly allocs: string[]; readonly frees: string[] }> = {
  objects: {
    allocs: ["kmalloc:", "kmem_cache_alloc:", "kmalloc_node:", "kmem_cache_alloc_node:"],
    frees: ["kfree:", "kmem_cache_free:"],
  },
  pages: { allocs: ["mm_page_alloc:"], frees: ["mm_page_free:"] },
};

/** What the tools print between events. */
const NON_EVENT_LINES: readonly RegExp[] = [
  /\d: +(\S+ (<-|->)|\S+\(|<.*stack trace>)/, // a traced function or system call, or a call chain's title
  /^\s*=> /, // a call chain from tracefs or trace-cmd
  /^(\t|\s+[0-9a-f]+(\s|$))/, // a call chain from perf
  /^\s+\S+:\d+$/, // a source line under a frame of perf's call chain
  /^\s*(cpus=\d|version = \d|CPU[ :]\d)/, // trace-cmd's preamble, and notes of lost events
];

const MAX_REMEMBERED_FLAGS = 1024;

export function looksLikeKernelTrace(line: Line): boolean {
  return /\d: +\S+:(\s|$)|\b(call_site|pfn)=/.test(line.text());
}

export class KernelParser implements LineParser {
  private readonly ledger: Ledger;
  private readonly events: EventSet;
  private readonly flagsByText = new Map<string, number>();
  /** The two halves of the pointer or pfn that was read last. */
  private high = 0;
  private low = 0;

  constructor(ledger: Ledger, events: EventSet) {
    this.ledger = ledger;
    this.events = events;
  }

  parse(line: Line): void {
    if (!selectEventLabel(line)) {
      checkNonEvent(line);
      return;
    }
    line.skip("kmem:");
    const { allocs, frees } = EVENT_LABELS[this.events];
    if (isOneOf(line, allocs)) this.alloc(line);
    else if (isOneOf(line, frees) && this.readBlockName(line)) this.ledger.free(line, this.high, this.low);
  }

  private alloc(line: Line): void {
    const namesBlock = this.readBlockName(line);
    const sizeBytes =
      this.events === "pages" ? PAGE_SIZE * 2 ** readInteger(line, "order=") : readInteger(line, "bytes_req=");
    if (namesBlock) this.ledger.alloc(line, this.high, this.low, sizeBytes, this.readFlags(line));
  }

  /** False when the event names no block: a failed or empty allocation, or a free of NULL. */
  private readBlockName(line: Line): boolean {
    return this.events === "pages" ? this.readPfn(line) : this.readPointer(line);
  }

  private readPointer(line: Line): boolean {
    selectField(line, "ptr=");
    // Some kernels pad "(null)" to a pointer's width, which makes it a word of its own.
    if (line.is("")) line.nextWord();
    if (line.is("(nil)") || line.is("(null)")) return false;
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
    this.high = high | 0;
    this.low = low | 0;
    return high !== 0 || (low !== 0 && low !== ZERO_SIZE_PTR);
  }

  /** A failed allocation is printed with pfn 0, or with -1 by a tool that shows the raw field. */
  private readPfn(line: Line): boolean {
    selectField(line, "pfn=");
    if (line.is("-1")) return false;
    const pfn = line.integer();
    if (Number.isNaN(pfn)) throw line.expected("a whole number after pfn=");
    this.high = highHalf(pfn);
    this.low = pfn | 0;
    return pfn !== 0 && pfn !== 2 ** 32 - 1 && Number.isSafeInteger(pfn);
  }

  /** A trace spells its flags in a few dozen ways, so each is parsed once. */
  private readFlags(line: Line): number {
    if (!line.nextField("gfp_flags=")) return GFP_KERNEL;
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

/**
 * Selects the event's `name:`. It is the first label after the timestamp, since a task's name or another event's text
 * may look like one too. On a line with no timestamp it is the first label. False if the line is no event.
 */
function selectEventLabel(line: Line): boolean {
  let timed = false;
  do {
    if (!line.endsWith(":")) continue;
    // The latency format leaves a blank between the time and its colon.
    if (line.startsWithDigit() || line.is(":")) timed = true;
    else if (timed) return true;
  } while (line.nextWord());
  if (timed) return false;
  line.firstWord();
  while (!line.endsWith(":")) if (!line.nextWord()) return false;
  return true;
}

function checkNonEvent(line: Line): void {
  const text = line.text();
  if (!NON_EVENT_LINES.some((pattern) => pattern.test(text))) {
    throw line.error(`expected an event (\`TIME: NAME: FIELDS\`) or a call chain, found ${quote(text.trim())}`);
  }
}

function isOneOf(line: Line, labels: readonly string[]): boolean {
  for (const label of labels) if (line.is(label)) return true;
  return false;
}

/** Fields are read in the order that the kernel prints them. */
function selectField(line: Line, prefix: string): void {
  if (!line.nextField(prefix)) throw line.error(`the event has no ${prefix} field; was the line cut short?`);
}

function readInteger(line: Line, prefix: string): number {
  selectField(line, prefix);
  const value = line.integer();
  if (Number.isNaN(value)) throw line.expected(`a whole number after ${prefix}`);
  return value;
}
