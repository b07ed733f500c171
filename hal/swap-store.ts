import type { Clock } from "./clock.js";
import type { Memory } from "./memory.js";
import { PAGE_SIZE, type Pfn } from "./units.js";

const TRANSFER_TICKS = 100;

/** The board's backing store: numbered slots of one page each, outside RAM. */
export class SwapStore {
  private readonly slots: (Uint8Array | undefined)[] = [];

  constructor(
    readonly slotCount: number,
    private readonly ram: Memory,
    private readonly clock: Clock,
  ) {}

  save(slot: number, pfn: Pfn): void {
    this.slots[slot] = this.ram.read(pfn * PAGE_SIZE, PAGE_SIZE);
    this.clock.now += TRANSFER_TICKS;
  }

  load(slot: number, pfn: Pfn): void {
    this.ram.write(pfn * PAGE_SIZE, this.slots[slot] ?? new Uint8Array(PAGE_SIZE));
    this.clock.now += TRANSFER_TICKS;
  }

  /** Forgets a slot's contents, which frees the host's memory. */
  discard(slot: number): void {
    this.slots[slot] = undefined;
  }
}
