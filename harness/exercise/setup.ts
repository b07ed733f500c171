// From an exercise's options to its memory, as it is before the first line.
import { MAX_RAM_BYTES } from "../../hal/address-map.js";
import { formatValue } from "../../hal/format.js";
import { KiB, MiB, PAGE_SIZE, roundUp } from "../../hal/units.js";
import { allocatorNames } from "../../kernel/boot/options.js";
import { DESIGNS } from "../../kernel/heaps/kinds/designs.js";
import { type HeapKind, heapKinds, InputError, type Kernel } from "../../kernel/index.js";
import { requireKnown } from "../../kernel/tracing.js";
import { BLOCK_UNIT } from "../../kernel/xinu/block-unit.js";
import { type Amount, parseAmount } from "./amount.js";
import { heapMemory, type Options } from "./heap-memory.js";
import { type BlockRules, type Hole, inUnitOfRequests, makeHoles, parseHoles, parseMap, placeHoles } from "./holes.js";
import { MAX_KERNEL_BYTES, pageMemory, slabMemory, xinuMemory } from "./kernel-memory.js";
import type { Line } from "./language.js";
import { type Extent, endOf, type Grant, type Memory, powerOfTwoFrom } from "./memory.js";

export interface ExerciseOptions {
  /** As in `buddy:size=1M`. Default `table`, which is first fit. */
  readonly allocator?: string;
  /** The free blocks to start from, as in `100,500,200`. */
  readonly holes?: string;
  /** The same as a bitmap, as in `11110100`. */
  readonly map?: string;
  /** All the lines, if they are known. They decide the units, and the size if none is given. */
  readonly lines?: readonly Line[];
}

export interface Setup {
  readonly kind: string;
  readonly options: Options;
  readonly memory: Memory;
  /** The address that the first byte is given. */
  readonly start: number;
  /** The holes as they were written. */
  readonly written: readonly Hole[];
  readonly holes: readonly Extent[];
  /** The used blocks that keep the holes apart. */
  readonly others: readonly Grant[];
  /** Where the exercise may not have been taken as it was meant. */
  readonly doubts: readonly string[];
}

export const exerciseAllocators: readonly string[] = [...heapKinds, "xinu", "pages", ...allocatorNames];
const WITHOUT_HOLES: readonly string[] = ["ring", "stack", "pool", ...allocatorNames];
/** Large enough for any kind's tags and links. */
const SMALLEST_TAGGED_BYTES = 16;
/** What a default size allows for each request, at the least. */
const ROOM_BYTES = 32;
const DEFAULT_PAGES = 512;
/** What a pool has if its options do not say. */
export const POOL_BLOCKS = 16;
export const POOL_BLOCK_BYTES = 64;
/** The options whose names are not all in lower case. */
const MIXED_CASE_OPTIONS = ["minBlock", "blockSize", "maxBlocks", "maxHandles"];

export function setUp(options: ExerciseOptions): Setup {
  const setup = prepareMemory(options);
  const doubts = doubtsAbout(setup, options.lines?.flatMap(requestOf) ?? []);
  if (setup.written.length > 0 && setup.memory.headerBytes > 0) {
    const effect = "rounds sizes and adds a header to each block, so a request does not fit a hole of its own size";
    doubts.push(`${setup.kind} ${effect}. For the textbook's answer, use table:fit=${setup.options.fit ?? "first"}.`);
  } else if (setup.written.some(({ size }) => !setup.holes.some((hole) => hole.size === size.value))) {
    doubts.push(`the holes are rounded up to sizes that ${setup.kind} can have; table takes them as they are.`);
  }
  return { ...setup, doubts };
}

function doubtsAbout({ kind, written }: Omit<Setup, "doubts">, requests: readonly Amount[]): string[] {
  if (requests.length === 0) return [];
  const arePlain = (amounts: readonly Amount[]): boolean => amounts.every(({ unitBytes }) => unitBytes === 1);
  const holes = written.map(({ size }) => size);
  if (holes.length > 0 && arePlain(holes) !== arePlain(requests)) {
    const [plain, other] = arePlain(holes) ? ["holes", "requests"] : ["requests", "holes"];
    return [`the ${other} have a unit and the ${plain} have none, so the ${plain} are in bytes.`];
  }
  if (kind === "pages" && arePlain(requests) && requests.every(({ value }) => value < PAGE_SIZE)) {
    return ['a size with no unit is in bytes; for pages, write "A = 64 pages".'];
  }
  return [];
}

function prepareMemory({ allocator = "table", holes: holeText, map, lines }: ExerciseOptions): Omit<Setup, "doubts"> {
  const { kind, options, size: givenSize, start } = about(allocator, () => parseAllocator(allocator));
  const isMovable = lines?.some(({ type }) => type === "compact" || type === "pin" || type === "unpin") ?? true;
  const open = (size: number): Memory => about(allocator, () => openMemory(kind, size, options, isMovable));
  if (holeText === undefined && map === undefined) {
    return {
      kind,
      options,
      start,
      memory: open(givenSize ?? roomFor(kind, options, lines)),
      written: [],
      holes: [],
      others: [],
    };
  }
  if (holeText !== undefined && map !== undefined) throw new InputError("Give the holes or a map, not both.");
  if (WITHOUT_HOLES.includes(kind)) throw new InputError(`${kind} cannot start from holes; use table, for one.`);

  const rules = blockRules(kind, options);
  const { isBuddy, smallestBytes } = rules;
  const typed = holeText === undefined ? [] : about("holes", () => parseHoles(holeText));
  const written = inUnitOfRequests(typed, lines?.flatMap(requestOf) ?? [], givenSize ?? MAX_RAM_BYTES);
  const mapped = map === undefined ? undefined : parseMap(map, smallestBytes);
  const holes = mapped?.holes ?? placeHoles(written, rules, start);
  const end = mapped?.size ?? endOf(holes[holes.length - 1]);
  if (givenSize !== undefined && givenSize < end) {
    throw new InputError(`The holes, with the blocks between them, need size=${end}; leave the size out.`);
  }
  const memory = open(givenSize ?? (isBuddy ? powerOfTwoFrom(end) : end));
  const isLifo = isBuddy || (options.order ?? (kind === "explicit" ? "lifo" : "address")) === "lifo";
  const others = makeHoles(memory, holes, isBuddy, isLifo);
  if (others === null) {
    const rule = isBuddy ? "are powers of two, each at a multiple of its size" : "are aligned, and merge if they touch";
    throw new InputError(
      `${kind} cannot have these holes: its free blocks ${rule}. The table allocator takes any size.`,
    );
  }
  return { kind, options, start, memory, written, holes, others };
}

function parseAllocator(text: string): { kind: string; options: Options; size?: number; start: number } {
  const [name, list = ""] = text.split(/:(.*)/s);
  const kind = name.trim().toLowerCase();
  if (!exerciseAllocators.includes(kind)) {
    throw new InputError(`no such allocator; use ${exerciseAllocators.join(", ")}. For a fit, write table:fit=best.`);
  }
  const pairs = list.trim() === "" ? [] : list.split(/,(?!\d)/);
  const { size, start = 0, ...options }: Options = Object.fromEntries(pairs.map(parseOption));
  if (typeof size === "string" || size === 0) throw new InputError("size must be a number above 0, such as 1M.");
  if (typeof start === "string") throw new InputError("start must be an address, such as 1000.");
  if ("kind" in options) throw new InputError("The kind goes before the colon.");
  return { kind, options, size, start };
}

function parseOption(pair: string): [string, string | number] {
  const [, name, value] = /^(\w+)\s*=\s*(.+)$/.exec(pair.trim()) ?? [];
  if (name === undefined) throw new InputError(`Write an option as name=value, not as ${formatValue(pair)}.`);
  const lower = name.toLowerCase();
  const key = MIXED_CASE_OPTIONS.find((each) => each.toLowerCase() === lower) ?? lower;
  return [key, /^[-.\d]/.test(value) ? parseAmount(value).value : value.toLowerCase()];
}

function openMemory(kind: string, size: number, options: Options, isMovable: boolean): Memory {
  if (isHeap(kind)) return heapMemory(kind, size, options, isMovable);
  requireKnown(`${kind}'s options`, options, ["size", "start"]);
  if (kind === "xinu") return xinuMemory(size);
  return kind === "pages" ? pageMemory(size) : slabMemory(kind as Kernel["allocator"], size);
}

/** A power of two that holds all the requests at once, even if each is rounded up to a power of two itself. */
function roomFor(kind: string, options: Options, lines: readonly Line[] | undefined): number {
  const hasPages = !isHeap(kind) && kind !== "xinu";
  const sizes = (lines ?? []).flatMap(requestOf);
  if (kind === "pool") {
    const blockBytes = roundUp(Number(options.blockSize) || POOL_BLOCK_BYTES, blockRules(kind, options).strideBytes);
    return blockBytes * Math.max(sizes.length, POOL_BLOCKS);
  }
  const isSmall = lines !== undefined && sizes.every(({ unitBytes }) => unitBytes === 1);
  const least = hasPages ? DEFAULT_PAGES * PAGE_SIZE : isSmall ? KiB : MiB;
  const roomBytes = hasPages ? PAGE_SIZE : ROOM_BYTES;
  const needed = sizes.reduce((sum, { value }) => sum + powerOfTwoFrom(Math.max(value, roomBytes)), 0);
  return Math.min(
    powerOfTwoFrom(Math.max(least, isHeap(kind) && hasTags(kind) ? 2 * needed : needed)),
    MAX_KERNEL_BYTES,
  );
}

/** The size that a line asks memory for, if it does. */
export function requestOf(line: Line): Amount[] {
  return line.type === "allocate" || line.type === "resize" ? [line.size] : [];
}

function blockRules(kind: string, options: Options): BlockRules {
  const isBuddy = kind === "buddy" || kind === "pages";
  if (!isHeap(kind)) {
    const strideBytes = kind === "xinu" ? BLOCK_UNIT : PAGE_SIZE;
    return { smallestBytes: strideBytes, strideBytes, isBuddy };
  }
  const strideBytes = Number(options.unit ?? options.minBlock ?? options.align) || DESIGNS[kind].minAlign;
  return { smallestBytes: Math.max(strideBytes, hasTags(kind) ? SMALLEST_TAGGED_BYTES : 1), strideBytes, isBuddy };
}

export function hasSlabs(kind: string): boolean {
  return allocatorNames.includes(kind as Kernel["allocator"]);
}

function hasTags(kind: HeapKind): boolean {
  return DESIGNS[kind].minAlign > 1;
}

function isHeap(kind: string): kind is HeapKind {
  return heapKinds.includes(kind as HeapKind);
}

/** Says in any `InputError` which option it is about. */
function about<T>(option: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${option}: ${error.message}`) : error;
  }
}
