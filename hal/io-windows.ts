// The windows through which `ioremap` shows device registers. Each has slots of its own, which end in a gap that is
// left unmapped, and slots are taken in turn. So an access past a window's end, or after it has closed,
// reaches nothing.

import { IOREMAP_END, IOREMAP_START } from "./address-map.js";
import { type Address, KiB, PAGE_OFFSET_MASK, PAGE_SIZE, type PhysicalAddress } from "./units.js";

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

  /** Returns null if there are not enough closed slots in a row. */
  open(physical: PhysicalAddress, sizeBytes: number): IoWindow | null {
    const offset = physical & PAGE_OFFSET_MASK;
    const count = Math.ceil((offset + sizeBytes + PAGE_SIZE) / SLOT_BYTES);
    for (let tried = 0; tried < SLOT_COUNT; tried++) {
      const first = this.nextSlot;
      const end = first + count;
      this.nextSlot = (first + 1) % SLOT_COUNT;
      if (end > SLOT_COUNT || this.slots.slice(first, end).some(({ isOpen }) => isOpen)) continue;
      const window = { address: IOREMAP_START + first * SLOT_BYTES + offset, physical, sizeBytes, isOpen: true };
      for (let slot = first; slot < end; slot++) this.slots[slot] = window;
      this.nextSlot = end % SLOT_COUNT;
      return window;
    }
    return null;
  }

  /** The window, open or closed, in whose slot `address` lies. */
  near(address: Address): IoWindow | undefined {
    if (address < IOREMAP_START || address >= IOREMAP_END) return undefined;
    return this.slots[Math.floor((address - IOREMAP_START) / SLOT_BYTES)];
  }
}
