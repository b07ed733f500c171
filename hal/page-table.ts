// Two-level page tables, as on 32-bit x86.
//
//   address:  | directory index (10) | table index (10) | offset (12) |
//   entry:    | frame number (20) | ... | dirty | accessed | - | - | user | writable | present |
//                                            6        5                2        1         0
//
// A directory and a table are each one page of 1024 entries. The hardware ignores the rest of
// an entry that is not present, so the kernel may keep what it likes there.
import { hex } from "./format.js";
import { type Address, PAGE_SHIFT, type Pfn, type WordIndex } from "./units.js";

export const PTE_PRESENT = 0x01;
export const PTE_WRITABLE = 0x02;
export const PTE_USER = 0x04;
export const PTE_ACCESSED = 0x20;
export const PTE_DIRTY = 0x40;
export const ENTRIES_PER_TABLE = 1024;

export function makeEntry(pfn: Pfn, flags: number): number {
  return (pfn << PAGE_SHIFT) | flags;
}

export function entryFrame(entry: number): Pfn {
  return entry >>> PAGE_SHIFT;
}

/** Where the directory in frame `directory` keeps its entry for `address`. */
export function directorySlot(directory: Pfn, address: Address): WordIndex {
  return directory * ENTRIES_PER_TABLE + (address >>> 22);
}

/** Where the table in frame `table` keeps its entry for `address`. */
export function tableSlot(table: Pfn, address: Address): WordIndex {
  return table * ENTRIES_PER_TABLE + ((address >>> PAGE_SHIFT) & (ENTRIES_PER_TABLE - 1));
}

const FLAG_NAMES = [
  [PTE_WRITABLE, "writable"],
  [PTE_USER, "user"],
  [PTE_ACCESSED, "accessed"],
  [PTE_DIRTY, "dirty"],
] as const;

export function describeEntry(entry: number): string {
  if ((entry & PTE_PRESENT) === 0) return "not present";
  const names = FLAG_NAMES.filter(([flag]) => (entry & flag) !== 0).map(([, name]) => name);
  return [`frame ${hex(entryFrame(entry))}`, "present", ...names].join(", ");
}
