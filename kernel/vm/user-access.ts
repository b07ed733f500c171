import type { Machine } from "../../boards/machine.js";
import { hex } from "../../hal/format.js";
import {
  type Address,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import type { Gate } from "../core/gate.js";
import { ANY_SIZE } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { type Page, PageUse } from "../page/mem-map.js";
import { OutOfFrames } from "../task/process.js";
import type { SharedFrames } from "./shared-frames.js";

/** How kernel code, inside a `syscall`, reaches the calling process's memory. A bad user address is no fault here. */
export interface UserAccessCalls {
  /** Copies to the process. Returns how many bytes were not copied. May sleep. */
  copy_to_user(to: Address, from: Address, sizeBytes: number): number;
  /** Copies from the process. Returns how many bytes were not copied, and zeroes those. May sleep. */
  copy_from_user(to: Address, from: Address, sizeBytes: number): number;
  /** Brings in `count` pages of a paged process and keeps them in RAM, for DMA. Returns them, or `null` and pins none. */
  pin_user_pages(address: Address, count: number, forWriting: boolean): Page[] | null;
  /** Undoes `pin_user_pages`. Works after the process has ended, too. */
  unpin_user_pages(pages: readonly Page[]): void;
}

export function userAccessCalls(
  gate: Gate,
  { ram, mmu }: Pick<Machine, "ram" | "mmu">,
  transfers: Transfers,
  pages: PageAllocator,
  shared: SharedFrames,
): UserAccessCalls {
  const { observer } = gate;
  const pins = new Map<Pfn, number>();

  function enter(call: string, numbers: Record<string, number>): void {
    gate.enterSleeping(call);
    mmu.requireKernelMode(`call ${call}`);
    for (const [name, value] of Object.entries(numbers)) gate.requireCount(call, name, value);
  }

  /** Translates as the process would. Negative if it would fault, or there is no memory for the page. */
  function probe(address: Address, sizeBytes: number, isWrite: boolean): PhysicalAddress {
    try {
      return mmu.inMode(true, () => mmu.tryTranslate(address, sizeBytes, isWrite));
    } catch (error) {
      if (error instanceof OutOfFrames) return -1;
      throw error;
    }
  }

  /** Visits user memory piece by piece, as far as it can be reached. Returns how many bytes are left. */
  function eachUserPiece(
    user: Address,
    sizeBytes: number,
    isWrite: boolean,
    visit: (physical: PhysicalAddress, length: number, offset: number) => void,
  ): number {
    let offset = 0;
    while (offset < sizeBytes) {
      const length = mmu.inMode(true, () => mmu.contiguousBytes(user + offset, sizeBytes - offset));
      const physical = probe(user + offset, length, isWrite);
      if (physical < 0) break;
      visit(physical, length, offset);
      offset += length;
    }
    return sizeBytes - offset;
  }

  /** While a process's own frame is pinned, it is a block that the kernel may map and touch. */
  function isPrivate(pfn: Pfn): boolean {
    return pages.map.use(pfn) === PageUse.User;
  }

  function pin(pfn: Pfn): void {
    if (!pins.has(pfn) && isPrivate(pfn)) observer?.allocated("pinned", pfn << PAGE_SHIFT, PAGE_SIZE, "written");
    pins.set(pfn, (pins.get(pfn) ?? 0) + 1);
    shared.get(pfn);
  }

  function unpin(pfn: Pfn): void {
    const left = (pins.get(pfn) as number) - 1;
    if (left > 0) pins.set(pfn, left);
    else pins.delete(pfn);
    if (left === 0 && isPrivate(pfn)) observer?.freed(pfn << PAGE_SHIFT);
    shared.put(pfn);
  }

  return {
    copy_to_user(to, from, size) {
      enter("copy_to_user", { to, from, size });
      const bytes = transfers.read(from, size);
      return eachUserPiece(to, size, true, (physical, length, offset) => {
        ram.write(physical, bytes.subarray(offset, offset + length));
        observer?.wrote(physical, length);
      });
    },
    copy_from_user(to, from, size) {
      enter("copy_from_user", { to, from, size });
      transfers.check("write", to, size);
      const left = eachUserPiece(from, size, false, (physical, length, offset) =>
        transfers.write(to + offset, ram.read(physical, length)),
      );
      transfers.fill(to + size - left, 0, left);
      return left;
    },
    pin_user_pages(address, count, forWriting) {
      const call = "pin_user_pages";
      enter(call, { address, count });
      if (mmu.registers.mode !== "paging")
        gate.raise("bad-argument", `${call}: the caller is no paged process; a partition has pinPartition`);
      if (gate.injectsFault(call)) return null;
      const frames: Pfn[] = [];
      try {
        eachUserPiece(address - (address & PAGE_OFFSET_MASK), count * PAGE_SIZE, Boolean(forWriting), (physical) => {
          pin(physical >> PAGE_SHIFT);
          frames.push(physical >> PAGE_SHIFT);
        });
      } finally {
        if (frames.length < count) frames.forEach(unpin);
      }
      return frames.length < count ? null : frames.map((pfn) => pages.map.toPage(pfn));
    },
    unpin_user_pages(list) {
      const call = "unpin_user_pages";
      gate.enter();
      if (!Array.isArray(list)) gate.refuseHandle(call, "list of pages", "pin_user_pages", list);
      const frames = list.map((page) => frameOfPage(gate, pages, call, page, "invalid-free"));
      const left = new Map<Pfn, number>();
      for (const pfn of frames) {
        const pinsLeft = (left.get(pfn) ?? pins.get(pfn) ?? 0) - 1;
        if (pinsLeft < 0)
          gate.raise("double-free", `${call}: the page at ${hex(pfn << PAGE_SHIFT)} is not pinned`, pfn << PAGE_SHIFT);
        if (pinsLeft === 0 && isPrivate(pfn)) observer?.freeing(call, "pinned", pfn << PAGE_SHIFT, ANY_SIZE);
        left.set(pfn, pinsLeft);
      }
      frames.forEach(unpin);
    },
  };
}
