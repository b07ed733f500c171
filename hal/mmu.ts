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
import { readTables, type TranslationListener, type TranslationRecord } from "./translation-events.js";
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
  /** Null while nobody listens. */
  private emit: TranslationListener | null = null;

  constructor(
    private readonly ram: Memory,
    private readonly map: PhysicalMap,
    private readonly kernelDirectory: Pfn,
    private readonly trap: Trap,
    /** The kernel's handler for a user page that is absent or read-only. Returns true if the access should be tried again. */
    private readonly onPageFault: (address: Address, isWrite: boolean) => boolean,
  ) {}

  /** From now on, `listener` hears of each translation. It must not make an access. */
  listen(listener: TranslationListener): void {
    const earlier = this.emit;
    this.emit = (event) => {
      earlier?.(event);
      listener(event);
    };
  }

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
    if (this.emit !== null) return this.translateAloud(this.emit, address, sizeBytes, isWrite);
    const physical = this.resolve(address, sizeBytes, isWrite);
    return physical !== FAILED ? physical : this.retryAfterFault(address, sizeBytes, isWrite);
  }

  /** Lets the kernel mend the translation that has just failed, if it is of a kind that can be. */
  private retryAfterFault(address: Address, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    if (!this.userMode) return FAILED;
    const failure = this.failure;
    const mayBeMended = failure.kind === "page-fault" || (isWrite && this.registers.mode === "paging");
    if (mayBeMended && this.onPageFault(address, isWrite)) return this.resolve(address, sizeBytes, isWrite);
    this.failure = failure;
    return FAILED;
  }

  /** `tryTranslate`, for a listener. */
  private translateAloud(
    emit: TranslationListener,
    address: Address,
    sizeBytes: number,
    isWrite: boolean,
  ): PhysicalAddress {
    const registers = this.registersFor(address, this.userMode ? this.registers : null);
    const { tlb } = this;
    const cached = registers?.mode === "paging" ? tlb.lookup(address >>> PAGE_SHIFT) : TLB_MISS;
    let physical = this.resolve(address, sizeBytes, isWrite);
    let faultedEntry: number | null = null;
    if (physical === FAILED) {
      const tables = registers?.mode === "paging" ? readTables(this.ram, registers.directory, address) : null;
      physical = this.retryAfterFault(address, sizeBytes, isWrite);
      if (physical !== FAILED) faultedEntry = tables?.table?.entry ?? 0;
    }
    if (registers === null) return physical;
    const describe = (): TranslationRecord =>
      this.describe({ address, sizeBytes, isWrite, physical }, registers, { tlb, cached, faultedEntry });
    if (physical === FAILED) emit({ outcome: "failed", describe });
    else emit({ outcome: faultedEntry === null ? "done" : "mended", describe });
    return physical;
  }

  /** What translates an address in user mode under `user`, or else in kernel mode. Null if nothing does. */
  private registersFor(address: Address, user: MmuRegisters | null): MmuRegisters | null {
    if (user !== null) return user.mode !== "paging" || (address >= USER_START && address < USER_END) ? user : null;
    return address >= VMALLOC_START && address < KMAP_END ? { mode: "paging", directory: this.kernelDirectory } : null;
  }

  /** The translation that has just ended. */
  private describe(
    access: { address: Address; sizeBytes: number; isWrite: boolean; physical: PhysicalAddress },
    registers: MmuRegisters,
    { tlb, cached, faultedEntry }: { tlb: Tlb; cached: number; faultedEntry: number | null },
  ): TranslationRecord {
    const ended =
      access.physical === FAILED ? { ...access, physical: null, fault: this.failure } : { ...access, fault: null };
    if (registers.mode !== "paging") {
      return { ...ended, path: { mode: registers.mode, base: registers.base, limit: registers.limit } };
    }
    const tables = readTables(this.ram, registers.directory, access.address);
    const cachedEntry = cached === TLB_MISS ? null : cached;
    return { ...ended, path: { mode: "paging", cachedEntry, faultedEntry, ...tables, tlb: tlb.contents() } };
  }

  /** As `explain`, for a question of the user's own, which listeners hear of. */
  explainAloud(address: Address, isWrite: boolean, user: MmuRegisters | null): Translation {
    const translation = this.explain(address, isWrite, user);
    const registers = this.registersFor(address, user);
    if (registers === null || this.emit === null) return translation;
    const tlb = this.tlbFor(user);
    const access = { address, sizeBytes: 1, isWrite, physical: translation.physical ?? FAILED };
    const lookup = { tlb, cached: tlb.lookup(address >>> PAGE_SHIFT), faultedEntry: null };
    const record = this.describe(access, registers, lookup);
    this.emit({ outcome: "explained", describe: () => record });
    return translation;
  }

  /** Another process's entries are never in the TLB. */
  private tlbFor(registers: MmuRegisters | null): Tlb {
    return registers === null || registers === this.registers ? this.tlb : new Tlb();
  }

  /** Says what an access would do, in user mode under `registers` or else in kernel mode, without doing it. */
  explain(address: Address, isWrite: boolean, registers: MmuRegisters | null): Translation {
    const loaded = this.registers;
    const notes: NonNullable<Mmu["notes"]> = { steps: [], tlb: null };
    const tlb = this.tlbFor(registers);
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
