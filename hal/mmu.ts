// The memory management unit. Every CPU access comes through here.
//
// In kernel mode, low memory is identity-mapped and the vmalloc area and kmap window go through the
// kernel's page tables. In user mode, the loaded registers choose one of three translations:
//
//   base and limit:  address --> from base up to base + limit? --> the same address
//   relocation:      address --> below limit? -------------------> base + address
//   paging:          | page | offset | --> in the TLB? -- yes ---> | frame | offset |
//                                              | no                    ^
//                                              +--> directory --> page table
//
// A check that fails, or an entry that is not present, is a fault. page-table.ts has the layout of an entry.

import { KMAP_END, MMIO_START, USER_END, USER_START, VMALLOC_START } from "./address-map.js";
import type { Fault, Trap } from "./fault.js";
import { describeAccess } from "./fault.js";
import { hex, hexRange } from "./format.js";
import { IoWindows } from "./io-windows.js";
import type { Memory } from "./memory.js";
import {
  describeEntry,
  directorySlot,
  entryFrame,
  PTE_ACCESSED,
  PTE_DIRTY,
  PTE_PRESENT,
  PTE_USER,
  PTE_WRITABLE,
  tableSlot,
} from "./page-table.js";
import type { PhysicalMap } from "./physical-map.js";
import { TLB_MISS, Tlb } from "./tlb.js";
import { type Address, PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE, type Pfn, type PhysicalAddress } from "./units.js";

/** How user-mode addresses are translated. */
export type MmuRegisters =
  /** Addresses are physical, and must lie from `base` up to `base + limit`. */
  | { readonly mode: "base-limit"; readonly base: PhysicalAddress; readonly limit: number }
  /** Addresses are logical: they must be below `limit`, and `base` is added to them. */
  | { readonly mode: "relocation"; readonly base: PhysicalAddress; readonly limit: number }
  /** Addresses go through the page tables whose directory is in frame `directory`. */
  | { readonly mode: "paging"; readonly directory: Pfn };

/** An address, explained step by step. */
export interface Translation {
  readonly steps: readonly string[];
  /** Whether the TLB holds the page; null if no page table is involved. */
  readonly tlb: "hit" | "miss" | null;
  /** The result, or null on a fault. */
  readonly physical: PhysicalAddress | null;
  readonly fault: Fault["kind"] | null;
}

/** No user memory at all: what is loaded while the kernel runs on its own. */
export const NO_USER_SPACE: MmuRegisters = { mode: "relocation", base: 0, limit: 0 };

const FAILED = -1;

export class Mmu {
  /** An access of up to a word that starts in this window needs no check. It is empty while every access must be seen. */
  directStart = 0;
  directBytes = 0;
  userMode = false;
  registers = NO_USER_SPACE;
  readonly tlb = new Tlb();
  readonly ioWindows = new IoWindows();
  private kernelDirectBytes = 0;
  /** Why the last translation failed. */
  private failure: { kind: Fault["kind"]; rule: string } = { kind: "page-fault", rule: "" };
  /** Set while explaining: the translation then writes down its steps and changes nothing. */
  private notes: { steps: string[]; tlb: Translation["tlb"] } | null = null;

  constructor(
    private readonly ram: Memory,
    private readonly map: PhysicalMap,
    private readonly kernelDirectory: Pfn,
    private readonly trap: Trap,
    /** The kernel's handler for a user page that is absent or read-only. Returns true if the access should be tried again. */
    private readonly onPageFault: (address: Address, isWrite: boolean) => boolean,
  ) {}

  /** Lets kernel accesses to the longest stretch of plain low memory skip `translate`. */
  openDirectWindow(): void {
    const { start, end } = this.map.longestPlainRange({ start: PAGE_SIZE, end: this.map.lowMemoryEnd });
    this.directStart = start;
    this.kernelDirectBytes = end - start - 3;
    this.setMode(this.userMode);
  }

  setMode(userMode: boolean): void {
    if (userMode !== this.userMode) this.tlb.epoch++;
    this.userMode = userMode;
    this.directBytes = userMode ? 0 : this.kernelDirectBytes;
  }

  /** Runs `work` in the given mode. */
  inMode<T>(userMode: boolean, work: () => T): T {
    const previous = this.userMode;
    this.setMode(userMode);
    try {
      return work();
    } finally {
      this.setMode(previous);
    }
  }

  /** A privileged instruction. Loading a page directory flushes the TLB. */
  load(registers: MmuRegisters): void {
    this.requireKernelMode("load the MMU's registers");
    this.registers = registers;
    this.tlb.epoch++;
    if (registers.mode === "paging") this.tlb.flush();
  }

  requireKernelMode(action: string): void {
    if (this.userMode) this.trap({ kind: "protection-fault", summary: `only kernel mode may ${action}` });
  }

  /** How many of the `sizeBytes` at `address` are sure to be contiguous in RAM. */
  contiguousBytes(address: Address, sizeBytes: number): number {
    const paged = this.userMode ? this.registers.mode === "paging" : address >= USER_START;
    return paged ? Math.min(sizeBytes, PAGE_SIZE - (address & PAGE_OFFSET_MASK)) : sizeBytes;
  }

  /** Translates an access no longer than `contiguousBytes` allows, or traps. */
  translate(address: Address, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    const physical = this.tryTranslate(address, sizeBytes, isWrite);
    if (physical !== FAILED) return physical;
    const { kind, rule } = this.failure;
    const summary = `${describeAccess(address, sizeBytes, isWrite)}: ${rule}`;
    return this.trap({ kind, summary, address, access: { sizeBytes, isWrite } });
  }

  /** As `translate`, but gives a negative number instead of trapping. */
  tryTranslate(address: Address, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    const physical = this.resolve(address, sizeBytes, isWrite);
    if (physical !== FAILED || !this.userMode) return physical;
    const failure = this.failure;
    const mayBeMended = failure.kind === "page-fault" || (isWrite && this.registers.mode === "paging");
    if (mayBeMended && this.onPageFault(address, isWrite)) return this.resolve(address, sizeBytes, isWrite);
    this.failure = failure;
    return FAILED;
  }

  /** Says what an access would do, in user mode under `registers` or else in kernel mode, without doing it. */
  explain(address: Address, isWrite: boolean, registers: MmuRegisters | null): Translation {
    const loaded = this.registers;
    const notes: NonNullable<Mmu["notes"]> = { steps: [], tlb: null };
    // Another process's entries are never in the TLB.
    const tlb = registers === null || registers === loaded ? this.tlb : new Tlb();
    this.notes = notes;
    this.registers = registers ?? loaded;
    const physical = this.inMode(registers !== null, () => this.resolve(address, 1, isWrite, tlb));
    this.registers = loaded;
    this.notes = null;
    if (physical !== FAILED) {
      return { steps: [...notes.steps, `physical address ${hex(physical)}`], tlb: notes.tlb, physical, fault: null };
    }
    const { kind, rule } = this.failure;
    return { steps: [...notes.steps, `${kind}: ${rule}`], tlb: notes.tlb, physical: null, fault: kind };
  }

  private resolve(address: Address, sizeBytes: number, isWrite: boolean, tlb = this.tlb): PhysicalAddress {
    if (!this.userMode) return this.resolveForKernel(address, sizeBytes, isWrite);
    const { registers } = this;
    if (registers.mode === "paging") {
      if (address >= USER_START && address < USER_END) return this.walk(registers.directory, address, isWrite, tlb);
      return isNearNull(address) ? this.failNull(address) : this.fail("protection-fault", "that is kernel memory");
    }
    const { mode, base, limit } = registers;
    const physical = mode === "relocation" ? address + base : address;
    this.notes?.steps.push(
      mode === "relocation"
        ? `relocation register ${hex(base)}, limit ${hex(limit)}: check ${hex(address)} against the limit, then add`
        : `base register ${hex(base)}, limit ${hex(limit)}: check that ${hex(address)} lies between`,
    );
    if (physical >= base && physical + sizeBytes <= base + limit) return this.decode(physical, sizeBytes, isWrite);
    const start = mode === "relocation" ? 0 : base;
    const allowed = limit === 0 ? "nothing" : `only ${hexRange({ start, end: start + limit })}`;
    return this.fail("protection-fault", `outside the limit: the ${mode} registers allow ${allowed}`);
  }

  private resolveForKernel(address: Address, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    if (address >= PAGE_SIZE && address + sizeBytes <= this.map.lowMemoryEnd) {
      this.notes?.steps.push("low memory is identity-mapped in kernel mode");
      return this.decode(address, sizeBytes, isWrite);
    }
    if (address >= VMALLOC_START && address < KMAP_END)
      return this.walk(this.kernelDirectory, address, isWrite, this.tlb);
    if (isNearNull(address)) return this.failNull(address);
    if (address >= USER_START && address < USER_END && this.registers.mode === "paging") {
      return this.fail("protection-fault", "the kernel reaches user memory only by copy_to_user and copy_from_user");
    }
    if (address < this.map.ramBytes && this.map.lowMemoryEnd < this.map.ramBytes) {
      return this.fail("page-fault", "high memory is not mapped; reach it through kmap");
    }
    const hint = address >= MMIO_START && address < 2 ** 31 ? "; device registers need readl and writel" : "";
    return this.fail("page-fault", `no RAM is mapped there (it ends at ${hex(this.map.ramBytes)})${hint}`);
  }

  private walk(directory: Pfn, address: Address, isWrite: boolean, tlb: Tlb): PhysicalAddress {
    const { notes } = this;
    const pageNumber = address >>> PAGE_SHIFT;
    let entry = tlb.lookup(pageNumber);
    const hit = entry !== TLB_MISS;
    if (notes !== null) {
      notes.tlb = hit ? "hit" : "miss";
      notes.steps.push(`TLB ${notes.tlb} for page ${hex(pageNumber)}${hit ? `: ${describeEntry(entry)}` : ""}`);
    } else if (hit) tlb.hits++;
    else tlb.misses++;

    // The first write through a cached entry goes back to the table, to set the dirty bit there.
    if (!hit || (isWrite && (entry & PTE_DIRTY) === 0)) entry = this.fetchEntry(directory, address, isWrite);
    if ((entry & PTE_PRESENT) === 0) return this.fail("page-fault", "the page is not mapped");
    if (this.userMode && (entry & PTE_USER) === 0) return this.fail("protection-fault", "the page is the kernel's");
    if (isWrite && (entry & PTE_WRITABLE) === 0) return this.fail("protection-fault", "the page is read-only");
    return this.decode(entryFrame(entry) * PAGE_SIZE + (address & PAGE_OFFSET_MASK), 1, isWrite);
  }

  /** Reads both levels. A present entry is marked as used, and cached. */
  private fetchEntry(directory: Pfn, address: Address, isWrite: boolean): number {
    const { words } = this.ram;
    const tableEntry = words[directorySlot(directory, address)];
    this.notes?.steps.push(
      `directory in frame ${hex(directory)}, entry ${address >>> 22}: ${describeEntry(tableEntry)}`,
    );
    if ((tableEntry & PTE_PRESENT) === 0) return 0;
    const slot = tableSlot(entryFrame(tableEntry), address);
    const entry = words[slot];
    this.notes?.steps.push(
      `table in frame ${hex(entryFrame(tableEntry))}, entry ${slot & 1023}: ${describeEntry(entry)}`,
    );
    if ((entry & PTE_PRESENT) === 0 || this.notes !== null) return entry;
    this.ram.setWord(slot, entry | PTE_ACCESSED | (isWrite && (entry & PTE_WRITABLE) !== 0 ? PTE_DIRTY : 0));
    this.tlb.insert(address >>> PAGE_SHIFT, words[slot]);
    return words[slot];
  }

  private decode(physical: PhysicalAddress, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    if (physical + sizeBytes > this.map.ramBytes) return this.fail("page-fault", `there is no RAM at ${hex(physical)}`);
    const range = this.map.obstacle(physical, sizeBytes, isWrite);
    if (range === undefined) return physical;
    if (range.kind === "hole") return this.fail("page-fault", `the board has a hole at ${hexRange(range)}`);
    return this.fail("protection-fault", `${range.kind === "rom" ? "ROM" : "kernel text"} is read-only`);
  }

  private failNull(address: Address): number {
    const pointer = address >= 0 && address < PAGE_SIZE ? "NULL or ZERO_SIZE_PTR" : "SYSERR";
    return this.fail("null-dereference", `the pointer is ${pointer}, perhaps plus an offset`);
  }

  private fail(kind: Fault["kind"], rule: string): number {
    this.failure = { kind, rule };
    return FAILED;
  }
}

/** Page 0, and the page below it, where SYSERR (-1, or 0xffffffff) points. */
function isNearNull(address: Address): boolean {
  return address < PAGE_SIZE || (address >= 2 ** 32 - PAGE_SIZE && address < 2 ** 32 + PAGE_SIZE);
}
