// The courses' rules for an allocator in C, and which of them a file was written for.
import { MiB } from "../../hal/units.js";

export interface Handout {
  readonly name: "classic" | "later" | "newest" | "xinu";
  readonly align: number;
  /** The most that the heap may grow to. */
  readonly heapBytes: number;
}

const CLASSIC: Handout = { name: "classic", align: 8, heapBytes: 20 * MiB };
const LATER: Handout = { name: "later", align: 8, heapBytes: 100 * MiB };
const NEWEST: Handout = { name: "newest", align: 16, heapBytes: 100 * MiB };
export const XINU: Handout = { name: "xinu", align: 8, heapBytes: 256 * MiB };

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;

/** A `size_t`, a `long` or a pointer as a word of the heap, the size of one, or a shift by 32 or more. */
const WORD_SIZE_MATTERS =
  /\b(size_t|long)\s*\*\s*\)|sizeof\s*\([\w\s]*(size_t|long|\*)\s*\)|typedef[\w\s]*\b(size_t|long)\b|\bsize_t\s+(header|footer)\b|<<\s*(3[2-9]|[4-6]\d)\b/;

export interface Recognized {
  readonly handout: Handout;
  /** These fit kmemu's own mm.h and memlib.h to the file. */
  readonly macros: readonly string[];
  /** Whether it was written for 64 bits, and has code whose meaning changes with 32. */
  readonly mayNeed64Bits: boolean;
}

export function recognizeHandout(source: string): Recognized {
  const code = source.replace(COMMENT_OR_LITERAL, " ");
  const handout = handoutOf(code);
  const macros = [`KMEMU_${handout.name.toUpperCase()}_HANDOUT`];
  if (handout !== CLASSIC) macros.push("DRIVER");
  // Courses disagree on what it returns, and students call it above its definition.
  const [, isStatic, result] =
    /(static\s+)?(?:inline\s+)?\b(void|int|bool)\s+mm_checkheap\s*\(\s*int\b/.exec(code) ?? [];
  if (result !== undefined && !isStatic) macros.push(`KMEMU_CHECKHEAP_RESULT=${result === "bool" ? "_Bool" : result}`);
  return { handout, macros, mayNeed64Bits: handout !== CLASSIC && WORD_SIZE_MATTERS.test(code) };
}

function handoutOf(code: string): Handout {
  if (/\b(bool|_Bool)\s+mm_init\s*\(/.test(code)) return NEWEST;
  if (/\bDRIVER\b/.test(code)) return LATER;
  return /\bmm_calloc\b/.test(code) && !/\bteam_t\s+team\b/.test(code) ? LATER : CLASSIC;
}
