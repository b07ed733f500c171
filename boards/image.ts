// The kernel image's layout: what a linker script would decide.
//
//   image.start                                                               end      image.end
//   | vectors | text          | data  | bss: mem_map, the other tables, boot stack | unused |
//                             etext   edata
import { KiB, PAGE_SIZE, type Range, roundUp } from "../hal/units.js";
import type { Board } from "./board.js";

export const PAGE_STRUCT_BYTES = 32;
export const ZONE_BYTES = 512;
export const MAX_CACHES = 256;
export const CACHE_DESCRIPTOR_BYTES = 128;
/** What one CPU keeps for one cache. */
export const CPU_CACHE_BYTES = 256;
export const BOUNCE_SLOT_BYTES = 2 * KiB;
export const MAX_SHARED_SPINLOCKS = 4096;

const TEXT_BYTES = 60 * KiB;
const DATA_BYTES = 16 * KiB;
const BOOT_STACK_BYTES = 64 * KiB;

export interface ImageLayout {
  readonly vectors: Range;
  readonly text: Range;
  readonly data: Range;
  readonly bss: Range;
  /** The bss, table by table, in address order. Each starts on a page. */
  readonly tables: {
    readonly memMap: Range;
    readonly zones: Range;
    readonly caches: Range;
    readonly cpuCaches: Range;
    readonly xinu: Range;
    readonly bounceSlots: Range;
    readonly pageDirectory: Range;
    readonly kmapTable: Range;
    readonly cpus: Range;
    readonly bootStack: Range;
  };
}

export const TABLE_NAMES: Readonly<Record<keyof ImageLayout["tables"], string>> = {
  memMap: "mem_map",
  zones: "zone descriptors",
  caches: "cache descriptors",
  cpuCaches: "per-CPU cache state",
  xinu: "memlist head and pool table",
  bounceSlots: "bounce slot table",
  pageDirectory: "kernel page directory",
  kmapTable: "kmap page table",
  cpus: "CPU table and spinlocks",
  bootStack: "boot stack",
};

/** Places the sections and tables one after another, as an early boot allocator does. They may overrun the image. */
export function layOutImage(board: Board): ImageLayout {
  let next = board.image.start;
  const take = (sizeBytes: number): Range => {
    const start = next;
    next += roundUp(sizeBytes, PAGE_SIZE);
    return { start, end: next };
  };
  const bounceBytes = board.bounce === undefined ? 0 : board.bounce.end - board.bounce.start;
  const vectors = take(PAGE_SIZE);
  const text = take(TEXT_BYTES);
  const data = take(DATA_BYTES);
  const tables = {
    memMap: take((board.ram / PAGE_SIZE) * PAGE_STRUCT_BYTES),
    zones: take(4 * ZONE_BYTES),
    caches: take((MAX_CACHES + 1) * CACHE_DESCRIPTOR_BYTES),
    cpuCaches: take(board.cpus * MAX_CACHES * CPU_CACHE_BYTES),
    xinu: take(PAGE_SIZE),
    bounceSlots: take((bounceBytes / BOUNCE_SLOT_BYTES) * 8),
    pageDirectory: take(PAGE_SIZE),
    kmapTable: take(board.zones.HIGHMEM === undefined ? 0 : PAGE_SIZE),
    cpus: take(board.cpus === 1 ? 0 : PAGE_SIZE + MAX_SHARED_SPINLOCKS * 8),
    bootStack: take(BOOT_STACK_BYTES),
  };
  return { vectors, text, data, bss: { start: data.end, end: next }, tables };
}
