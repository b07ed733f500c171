import { grown } from "./arrays.js";
import { CALL_FREE, type Calls } from "./calls.js";
import type { TraceTotals } from "./ledger.js";
import type { Slot } from "./slot-table.js";
import { NO_BLOCK, type ReplayTarget } from "./target.js";

/** How one allocator did on one trace. */
export interface ReplayResult {
  readonly allocator: string;
  /** The trace's allocations, failed or not. A realloc of a live block is not one. */
  readonly allocations: number;
  /** The trace's frees of blocks that it had allocated. */
  readonly frees: number;
  /** Allocations and reallocs that the allocator had no room for. */
  readonly failed: number;
  /** The highest sum of the sizes asked for, over the blocks that were granted. */
  readonly peakLiveBytes: number;
  /** For slab and page allocators, the most pages held. For a heap, the highest offset used. */
  readonly peakFootprintBytes: number;
  /** `peakLiveBytes / peakFootprintBytes`, from 0 to 1. */
  readonly utilization: number;
}

const INITIAL_SLOTS = 1024;

/** Makes a trace's calls on one target. After a failed call it carries on, without that block. */
export class Replayer {
  failed = 0;
  private readonly target: ReplayTarget;
  /** By slot; `NO_BLOCK` where the target holds nothing. */
  private addresses: Int32Array = new Int32Array(INITIAL_SLOTS).fill(NO_BLOCK);
  private sizes: Int32Array = new Int32Array(INITIAL_SLOTS);
  private liveBytes = 0;
  private peakLiveBytes = 0;

  constructor(target: ReplayTarget) {
    this.target = target;
  }

  run({ length, kinds, slots, sizes, flags }: Calls): void {
    for (let i = 0; i < length; i++) {
      if (kinds[i] === CALL_FREE) this.free(slots[i]);
      else this.allocOrResize(slots[i], sizes[i], flags[i]);
    }
  }

  /** Frees the blocks that the trace left live. */
  freeAll(): void {
    for (let slot = 0; slot < this.addresses.length; slot++) this.free(slot);
  }

  result({ allocations, frees }: TraceTotals): ReplayResult {
    const { failed, peakLiveBytes } = this;
    const peakFootprintBytes = this.target.peakFootprintBytes();
    const utilization = peakFootprintBytes === 0 ? 0 : peakLiveBytes / peakFootprintBytes;
    return { allocator: this.target.name, allocations, frees, failed, peakLiveBytes, peakFootprintBytes, utilization };
  }

  /** A realloc of a block that was never granted allocates, as realloc(NULL) does. */
  private allocOrResize(slot: Slot, sizeBytes: number, gfp: number): void {
    if (slot === this.addresses.length) this.grow();
    const old = this.addresses[slot];
    const address =
      old === NO_BLOCK
        ? this.target.alloc(atLeastOne(sizeBytes), gfp)
        : this.target.realloc(old, atLeastOne(this.sizes[slot]), atLeastOne(sizeBytes), gfp);
    if (address === NO_BLOCK) {
      this.failed++;
      return;
    }
    this.liveBytes += sizeBytes - this.sizes[slot];
    if (this.liveBytes > this.peakLiveBytes) this.peakLiveBytes = this.liveBytes;
    this.addresses[slot] = address;
    this.sizes[slot] = sizeBytes;
  }

  private free(slot: Slot): void {
    if (this.addresses[slot] === NO_BLOCK) return;
    this.target.free(this.addresses[slot], atLeastOne(this.sizes[slot]));
    this.liveBytes -= this.sizes[slot];
    this.addresses[slot] = NO_BLOCK;
    this.sizes[slot] = 0;
  }

  private grow(): void {
    const { length } = this.addresses;
    this.addresses = grown(this.addresses, 2 * length).fill(NO_BLOCK, length);
    this.sizes = grown(this.sizes, 2 * length);
  }
}

/** malloc(0) gives a block of its own, while allocators here disagree on a size of 0. So they are asked for a byte. */
function atLeastOne(sizeBytes: number): number {
  return sizeBytes === 0 ? 1 : sizeBytes;
}
