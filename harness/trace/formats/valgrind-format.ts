// The log of `valgrind --trace-malloc=yes`:
//
//   --3583-- malloc(10) = 0x4D6EC80
//   --3583-- _ZnwmSt11align_val_t(size 128, al 64) = 0x4D705C0     C++'s new
//   --3583-- realloc(0x0,32)malloc(32) = 0x4A3F100                 one call that makes another
//   --3583-- realloc(0x4D70100,0)free(0x4D70100)
//   --3583--  = 0
//
// A call is printed before it is made, and its result after. An error report, another thread's call or the program's
// own output may come between the two. So the log is read as a stream of prefixes, calls and results, and not by lines.
import type { Line } from "../input/line.js";
import type { FormatParser } from "./format-parser.js";
import type { Ledger } from "./ledger.js";
import { ProgramHeap } from "./program-heap.js";
import { type Doubt, otherProcesses } from "./warnings.js";

/** With --time-stamp=yes, a time comes before the process id. */
const PREFIX = String.raw`--(?:[\d:.]+\s)?(\d+)--\s+`;
const ALLOCATORS = String.raw`(?:m|c|re|v|pv|aligned_)alloc|reallocarray|(?:posix_)?memalign|_Zn[wa]\w+|__builtin_(?:vec_)?new\w*`;
const RELEASERS = String.raw`c?free(?:_sized|_aligned_sized)?|_Zd[la]\w+|__builtin_(?:vec_)?delete\w*`;
const CALL = String.raw`(?:(${ALLOCATORS}|malloc_usable_size)|${RELEASERS})\(([^()]*)\)`;
/** It ends its line, unless the line ending is lost and the next prefix follows. */
const RESULT = String.raw`=\s(0x[\dA-Fa-f]+|\d+)\s*(?:$|(?=--\d))`;
const TOKEN = new RegExp(`${PREFIX}|${CALL}|${RESULT}`, "g");
const FIRST_CALL = new RegExp(PREFIX + CALL);

/** More calls than this are never under way at once. Beyond it, the oldest are those that gave no result. */
const MAX_PENDING_CALLS = 1024;

/** A call whose result is still to come. */
interface PendingCall {
  /** The block that a realloc was given, or 0. */
  readonly old: number;
  readonly sizeBytes: number;
  readonly isRealloc: boolean;
}

/** Stands for a call whose result is no block. */
const NO_ALLOCATION: PendingCall = { old: 0, sizeBytes: 0, isRealloc: false };

export function looksLikeValgrindLog(text: string): boolean {
  return FIRST_CALL.test(text);
}

export class ValgrindParser implements FormatParser {
  readonly format = "valgrind";
  private readonly heap: ProgramHeap;
  private readonly pending: PendingCall[] = [];
  /** Each process has a heap of its own, so only the first to make a call is replayed. */
  private pid: string | undefined;
  private readonly otherPids = new Set<string>();
  private firstOtherLine = 0;
  /** Whether Valgrind has yet to end its line, so that what it prints next has no prefix. */
  private isLineOpen = false;

  constructor(ledger: Ledger) {
    this.heap = new ProgramHeap(ledger);
  }

  parse(line: Line): void {
    const text = line.text();
    if (line.isUnterminated && /^\s*--|--\d+--/.test(text) && !this.isWhole(text)) throw line.cut();
    // The process whose prefix came last. Text with no prefix is the program's, unless Valgrind's line is open.
    let speaker = this.isLineOpen ? this.pid : undefined;
    TOKEN.lastIndex = 0;
    for (let token = TOKEN.exec(text); token !== null; token = TOKEN.exec(text)) {
      const [, pid, allocator, args, result] = token;
      if (pid !== undefined) speaker = pid;
      else if (speaker === undefined || !this.isReplayed(line, speaker)) continue;
      else if (result !== undefined) this.finish(line, Number(result));
      else if (allocator !== undefined) this.begin(line, allocator, args);
      else this.free(line, numbersIn(line, args)[0]);
    }
  }

  doubts(): Doubt[] {
    const { pid, otherPids, firstOtherLine } = this;
    return pid === undefined || otherPids.size === 0 ? [] : [otherProcesses(firstOtherLine, otherPids.size, pid)];
  }

  /** Of the lines that may lack their ending, only a free shows that it has lost nothing else. */
  private isWhole(text: string): boolean {
    return new RegExp(`(?:${RELEASERS})\\([^()]*\\)\\s*$`).test(text);
  }

  private isReplayed(line: Line, pid: string): boolean {
    this.pid ??= pid;
    if (pid === this.pid) return true;
    if (this.otherPids.size === 0) this.firstOtherLine = line.number;
    this.otherPids.add(pid);
    return false;
  }

  private begin(line: Line, name: string, args: string): void {
    const numbers = numbersIn(line, args);
    const isRealloc = name.startsWith("realloc");
    const sizeBytes = sizeOf(name, args, numbers);
    const outer = this.pending.at(-1);
    // realloc(NULL) hands over to malloc, and the two print one result.
    if (name === "malloc" && this.isLineOpen && outer?.isRealloc && outer.old === 0) this.pending.pop();
    this.isLineOpen = true;
    // A calloc whose size overflows returns at once, and prints no result.
    if (name === "calloc" && sizeBytes >= 2 ** 64) return;
    if (this.pending.length === MAX_PENDING_CALLS) this.pending.shift();
    const old = isRealloc ? numbers[0] : 0;
    this.pending.push(name === "malloc_usable_size" ? NO_ALLOCATION : { old, sizeBytes, isRealloc });
  }

  private finish(line: Line, address: number): void {
    this.isLineOpen = false;
    const call = this.pending.pop();
    if (call !== undefined && call !== NO_ALLOCATION) this.heap.realloc(line, call.old, address, call.sizeBytes);
  }

  private free(line: Line, address: number): void {
    this.isLineOpen = false;
    const outer = this.pending.at(-1);
    // realloc(block, 0) hands over to free, and then prints a result of its own.
    if (outer?.isRealloc && outer.old === address && outer.sizeBytes === 0) {
      this.pending[this.pending.length - 1] = NO_ALLOCATION;
    }
    this.heap.free(line, address);
  }
}

function numbersIn(line: Line, args: string): number[] {
  const numbers = args.match(/0x[\dA-Fa-f]+|\d+/g);
  if (numbers === null) throw line.error("the call has no arguments");
  return numbers.map(Number);
}

function sizeOf(name: string, args: string, numbers: readonly number[]): number {
  if (name === "calloc") return numbers[0] * (numbers[1] ?? 1);
  if (name === "reallocarray") return numbers[1] * (numbers[2] ?? 1);
  // Aligned calls label their arguments, and do not agree on the order.
  return args.startsWith("size") ? numbers[0] : numbers[numbers.length - 1];
}
