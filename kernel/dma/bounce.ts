// The bounce pool: low memory that stands in for a buffer that a device cannot reach. It is cut into
// 2 KiB slots, and a mapping takes a run of them. Each slot has two words in a table in the bss:
//
//   | the original address of the slot's first byte | how many bytes of the mapping are left from there |
//
// So any address inside a mapping leads back to its original, which a partial sync needs.
import { BOUNCE_SLOT_BYTES } from "../../boards/image.js";
import type { Memory } from "../../hal/memory.js";
import { type BusAddress, contains, NULL, type PhysicalAddress, type Range, type WordIndex } from "../../hal/units.js";
import type { Observer } from "../core/observer.js";

export class BouncePool {
  readonly slotCount: number;
  /** Who holds each mapping, by its first slot: for the log when the pool is full. */
  private readonly holders = new Map<number, string>();

  constructor(
    readonly range: Range,
    private readonly table: WordIndex,
    private readonly ram: Memory,
    private readonly observer: Observer | null,
  ) {
    this.slotCount = (range.end - range.start) / BOUNCE_SLOT_BYTES;
  }

  get usedBytes(): number {
    return [...this.holders.keys()].reduce((sum, slot) => sum + slotsFor(this.bytesLeft(slot)) * BOUNCE_SLOT_BYTES, 0);
  }

  /** How many bytes of the pool lie within `mask`. */
  bytesWithin(mask: number): number {
    return Math.max(Math.min(this.range.end, mask + 1) - this.range.start, 0);
  }

  /** Takes the first run of slots that lies within `mask` and crosses no `boundary`. Returns NULL if there is none. */
  take(original: PhysicalAddress, sizeBytes: number, mask: number, boundary: number, holder: string): BusAddress {
    const wanted = slotsFor(sizeBytes);
    let run = 0;
    for (let slot = 0; slot < this.slotCount && this.addressOf(slot + 1) - 1 <= mask; slot++) {
      // A mapping larger than the boundary must cross it, and is left for the driver to split.
      if (sizeBytes <= boundary && this.addressOf(slot) % boundary === 0) run = 0;
      run = this.bytesLeft(slot) === 0 ? run + 1 : 0;
      if (run < wanted) continue;
      const first = slot + 1 - wanted;
      for (let index = 0; index < wanted; index++) {
        this.setSlot(first + index, original + index * BOUNCE_SLOT_BYTES, sizeBytes - index * BOUNCE_SLOT_BYTES);
      }
      this.holders.set(first, holder);
      return this.addressOf(first);
    }
    return NULL;
  }

  /** Does nothing unless `dma` starts a mapping. */
  give(dma: BusAddress): void {
    const first = (dma - this.range.start) / BOUNCE_SLOT_BYTES;
    if (!this.holders.delete(first)) return;
    const end = first + slotsFor(this.bytesLeft(first));
    for (let slot = first; slot < end; slot++) this.setSlot(slot, NULL, 0);
  }

  /** Copies between a mapping's slots and its original, but never past its end. Does nothing outside the pool. */
  copy(dma: BusAddress, sizeBytes: number, toDevice: boolean): void {
    if (!contains(this.range, dma)) return;
    const slot = Math.floor((dma - this.range.start) / BOUNCE_SLOT_BYTES);
    const offset = dma - this.addressOf(slot);
    const length = Math.min(sizeBytes, this.bytesLeft(slot) - offset);
    if (length <= 0) return;
    const original = this.ram.words[this.table + 2 * slot] + offset;
    const [to, from] = toDevice ? [dma, original] : [original, dma];
    this.ram.copy(to, from, length);
    this.observer?.copied(to, from, length);
  }

  /** One line for each holder. */
  describeHolders(): string[] {
    const totals = new Map<string, { mappings: number; slots: number }>();
    for (const [slot, holder] of this.holders) {
      const { mappings, slots } = totals.get(holder) ?? { mappings: 0, slots: 0 };
      totals.set(holder, { mappings: mappings + 1, slots: slots + slotsFor(this.bytesLeft(slot)) });
    }
    return [...totals].map(
      ([holder, { mappings, slots }]) => `${holder} holds ${slots} of ${this.slotCount} slots in ${mappings} mappings`,
    );
  }

  private addressOf(slot: number): BusAddress {
    return this.range.start + slot * BOUNCE_SLOT_BYTES;
  }

  private bytesLeft(slot: number): number {
    return this.ram.words[this.table + 2 * slot + 1];
  }

  private setSlot(slot: number, original: PhysicalAddress, bytesLeft: number): void {
    const entry = this.table + 2 * slot;
    this.ram.setWord(entry, original);
    this.ram.setWord(entry + 1, bytesLeft);
  }
}

function slotsFor(sizeBytes: number): number {
  return Math.ceil(sizeBytes / BOUNCE_SLOT_BYTES);
}
