import type { Machine } from "../../boards/machine.js";
import { hex } from "../../hal/format.js";
import {
  type Address,
  NULL,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
  WORD_BYTES,
} from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import { EFAULT, ENOMEM } from "../core/errno.js";
import { ERR_PTR } from "../core/error-pointers.js";
import type { Gate } from "../core/gate.js";
import { __GFP_NOWARN, GFP_USER } from "../core/gfp.js";
import { ANY_SIZE } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { type Page, PageUse } from "../page/mem-map.js";
import { type KmallocCalls, takeKmallocBlock } from "../slab/kmalloc-calls.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";
import { OutOfFrames } from "../task/process.js";
import type { SharedFrames } from "./shared-frames.js";

/** How kernel code, inside a `syscall`, reaches the calling process's memory. A bad user address is no fault here. */
export interface UserAccessCalls {
  /** Copies to the process. Returns how many bytes were not copied. May sleep. */
  copy_to_user(to: Address, from: Address, sizeBytes: number): number;
  /** Copies from the process. Returns how many bytes were not copied, and zeroes those. May sleep. */
  copy_from_user(to: Address, from: Address, sizeBytes: number): number;
  /** Zeroes memory of the process. Returns how many bytes were not zeroed. May sleep. */
  clear_user(to: Address, sizeBytes: number): number;
  /** Gives the unsigned value of 1, 2 or (by default) 4 bytes in the process, or `-EFAULT`. May sleep. */
  get_user(from: Address, sizeBytes?: number): number;
  /** Writes a value of 1, 2 or (by default) 4 bytes to the process. Returns 0 or `-EFAULT`. May sleep. */
  put_user(value: number, to: Address, sizeBytes?: number): number;
  /** Copies from the process into a new `kmalloc` block. Fails with `ERR_PTR(-ENOMEM)` or `ERR_PTR(-EFAULT)`, never `NULL`. */
  memdup_user(from: Address, sizeBytes: number): Address;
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
  objects: ObjectAllocator,
  { kfree }: KmallocCalls,
): UserAccessCalls {
  const { observer } = gate;
  const pins = new Map<Pfn, number>();

  function enter(call: string, numbers: Record<string, number>): void {
    gate.noteIfSpared(call);
    gate.enterSleeping(call);
    checkCall(call, numbers);
  }

  function enterReclaiming(call: string, numbers: Record<string, number>): void {
    gate.enterReclaiming(call);
    checkCall(call, numbers);
  }

  function enterForValue(call: string, address: Address, sizeBytes: number): void {
    enter(call, { address });
    if (![1, 2, WORD_BYTES].includes(sizeBytes)) gate.refuse(call, "size", "1, 2 or 4", sizeBytes);
  }

  function checkCall(call: string, numbers: Record<string, number>): void {
    mmu.requireKernelMode(`call ${call}`);
    for (const [name, value] of Object.entries(numbers)) gate.requireCount(call, name, value);
  }

  /** Whether the process's address is to be taken for a bad one. To copy nothing never fails. */
  function faults(call: string, sizeBytes: number): boolean {
    return gate.injectsFaultInC(call, sizeBytes > 0);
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

  function writeUser(to: Address, bytes: Uint8Array): number {
    return eachUserPiece(to, bytes.length, true, (physical, length, offset) => {
      ram.write(physical, bytes.subarray(offset, offset + length));
      observer?.wrote(physical, length);
    });
  }

  function copyFromUser(to: Address, from: Address, sizeBytes: number): number {
    return eachUserPiece(from, sizeBytes, false, (physical, length, offset) =>
      transfers.write(to + offset, ram.read(physical, length)),
    );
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
    if (left === 0 && isPrivate(pfn)) {
      observer?.freed(pfn << PAGE_SHIFT);
      // The block has ended, but the process still has what the page holds.
      observer?.wrote(pfn << PAGE_SHIFT, PAGE_SIZE);
    }
    shared.put(pfn);
  }

  return {
    copy_to_user(to, from, size) {
      enter("copy_to_user", { to, from, size });
      const bytes = transfers.read(from, size);
      if (size > 0) observer?.exposing("copy_to_user", from);
      return faults("copy_to_user", size) ? size : writeUser(to, bytes);
    },
    copy_from_user(to, from, size) {
      enter("copy_from_user", { to, from, size });
      transfers.check("write", to, size);
      if (size > 0) observer?.exposing("copy_from_user", to);
      const left = faults("copy_from_user", size) ? size : copyFromUser(to, from, size);
      transfers.fill(to + size - left, 0, left);
      return left;
    },
    clear_user(to, size) {
      enter("clear_user", { to, size });
      if (faults("clear_user", size)) return size;
      return eachUserPiece(to, size, true, (physical, length) => {
        ram.fill(physical, 0, length);
        observer?.wrote(physical, length);
      });
    },
    get_user(from, size = WORD_BYTES) {
      enterForValue("get_user", from, size);
      if (faults("get_user", size)) return -EFAULT;
      const word = new Uint8Array(WORD_BYTES);
      const left = eachUserPiece(from, size, false, (physical, length, offset) =>
        word.set(ram.read(physical, length), offset),
      );
      return left > 0 ? -EFAULT : new DataView(word.buffer).getUint32(0, true);
    },
    put_user(value, to, size = WORD_BYTES) {
      enterForValue("put_user", to, size);
      if (!Number.isInteger(value)) gate.refuse("put_user", "value", "a whole number", value);
      if (faults("put_user", size)) return -EFAULT;
      const word = new Uint8Array(WORD_BYTES);
      new DataView(word.buffer).setUint32(0, value, true);
      return writeUser(to, word.subarray(0, size)) > 0 ? -EFAULT : 0;
    },
    memdup_user(from, size) {
      const call = "memdup_user";
      enterReclaiming(call, { from, size });
      // The size is often the process's choice, so one that is too large is no fault of the driver's.
      const copy = takeKmallocBlock(gate, objects, ram, call, size, GFP_USER | __GFP_NOWARN);
      if (copy === NULL) {
        gate.log.print(`${call}: allocation failure: no block of ${size} bytes`);
        return ERR_PTR(-ENOMEM);
      }
      let isCopied = false;
      try {
        isCopied = !faults("copy_from_user", size) && copyFromUser(copy, from, size) === 0;
      } finally {
        // A fault that has to sleep unwinds the call, which then starts again.
        if (!isCopied) kfree(copy);
      }
      return isCopied ? copy : ERR_PTR(-EFAULT);
    },
    pin_user_pages(address, count, forWriting) {
      const call = "pin_user_pages";
      enterReclaiming(call, { address, count });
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
      if (frames.length === count) return frames.map((pfn) => pages.map.toPage(pfn));
      gate.log.print(`${call}: page ${frames.length} from ${hex(address)} is not open to the process, or has no frame`);
      return null;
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
