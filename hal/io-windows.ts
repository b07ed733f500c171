// The windows through which `ioremap` shows device registers. Each has a slot of its own, most of which is left
// unmapped, and slots are taken in turn. So an access past a window's end, or after it has closed, reaches nothing.

import { IOREMAP_END, IOREMAP_START } from "./address-map.js";
import { type Address, KiB, PAGE_OFFSET_MASK, type PhysicalAddress } from "./units.js";

export interface IoWindow {
  /** Where the CPU sees its first byte. */
  readonly address: Address;
  readonly physical: PhysicalAddress;
  readonly sizeBytes: number;
  isOpen: boolean;
}

const SLOT_BYTES = 64 * KiB;
const SLOT_COUNT = (IOREMAP_END - IOREMAP_START) / SLOT_BYTES;

export class IoWindows {
  private readonly slots: IoWindow[] = [];
  private nextSlot = 0;

  /** The registers must lie in one page. Returns null if every slot is open. */
  open(physical: PhysicalAddress, sizeBytes: number): IoWindow | null {
    for (let tried = 0; tried < SLOT_COUNT; tried++) {
      const slot = this.nextSlot;
      this.nextSlot = (slot + 1) % SLOT_COUNT;
      if (this.slots[slot]?.isOpen) continue;
      const address = IOREMAP_START + slot * SLOT_BYTES + (physical & PAGE_OFFSET_MASK);
      this.slots[slot] = { address, physical, sizeBytes, isOpen: true };
      return this.slots[slot];
    }
    return null;
  }

  /** The window, open or closed, in whose slot `address` lies. */
  near(address: Address): IoWindow | undefined {
    if (address < IOREMAP_START || address >= IOREMAP_END) return undefined;
    return this.slots[Math.floor((address - IOREMAP_START) / SLOT_BYTES)];
  }
}
