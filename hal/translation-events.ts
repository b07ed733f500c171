// The MMU's tracepoint. It has listeners of its own, so that those who follow the allocators do not pay for each access.
import type { Fault } from "./fault.js";
import type { Memory } from "./memory.js";
import { directorySlot, ENTRIES_PER_TABLE, entryFrame, PTE_PRESENT, tableSlot } from "./page-table.js";
import type { Address, Pfn, PhysicalAddress, WordIndex } from "./units.js";

/** A page directory or a page table, around the entry that was used. */
export interface TableExcerpt {
  readonly frame: Pfn;
  readonly index: number;
  readonly entry: number;
  /** The entries before and after it; null at an end of the table. */
  readonly neighbours: readonly [before: number | null, after: number | null];
}

/** A translation by a pair of registers. */
export interface RegisterPath {
  readonly mode: "base-limit" | "relocation";
  readonly base: PhysicalAddress;
  readonly limit: number;
}

/** A translation through the TLB and the page tables, which are given as the access left them. */
export interface PagedPath {
  readonly mode: "paging";
  /** What the TLB held for the page; null on a miss. */
  readonly cachedEntry: number | null;
  /** The entry that made a page fault which the kernel mended; null if there was none. */
  readonly faultedEntry: number | null;
  readonly directory: TableExcerpt;
  /** Null if the directory has no table for the address. */
  readonly table: TableExcerpt | null;
  readonly tlb: readonly (readonly [pageNumber: number, entry: number])[];
}

/** One translation, as plain data. */
export interface TranslationRecord {
  readonly address: Address;
  readonly sizeBytes: number;
  readonly isWrite: boolean;
  readonly path: RegisterPath | PagedPath;
  /** Null on a fault. */
  readonly physical: PhysicalAddress | null;
  readonly fault: { readonly kind: Fault["kind"]; readonly rule: string } | null;
}

/** Emitted as a translation ends. The kernel's accesses to low memory are not translated, and emit nothing. */
export interface TranslationEvent {
  /** `explained` is a question that was put to the MMU, with no access. `mended` is a page fault that the kernel saw to. */
  readonly outcome: "explained" | "done" | "mended" | "failed";
  /** Most accesses are never shown, so the details are read only on request, which must come during the event. */
  describe(): TranslationRecord;
}

export type TranslationListener = (event: TranslationEvent) => void;

/** Reads both levels for an address, and changes nothing. */
export function readTables(ram: Memory, directoryFrame: Pfn, address: Address): Pick<PagedPath, "directory" | "table"> {
  const directory = excerptAt(ram, directorySlot(directoryFrame, address));
  const hasTable = (directory.entry & PTE_PRESENT) !== 0;
  return { directory, table: hasTable ? excerptAt(ram, tableSlot(entryFrame(directory.entry), address)) : null };
}

function excerptAt({ words }: Memory, slot: WordIndex): TableExcerpt {
  const index = slot % ENTRIES_PER_TABLE;
  // A damaged entry can name a frame beyond RAM.
  const entryAt = (at: WordIndex): number => (words[at] ?? 0) >>> 0;
  return {
    frame: Math.floor(slot / ENTRIES_PER_TABLE),
    index,
    entry: entryAt(slot),
    neighbours: [index === 0 ? null : entryAt(slot - 1), index === ENTRIES_PER_TABLE - 1 ? null : entryAt(slot + 1)],
  };
}
