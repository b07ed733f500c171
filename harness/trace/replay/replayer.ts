import { resized } from "../arrays.js";
import { CALL_FREE, type Calls, type Slot } from "../calls.js";
import { ReplayError } from "../errors.js";
import type { TraceTotals } from "../formats/ledger.js";
import { type LiveBlock, NO_BLOCK, type ReplayTarget, Stop } from "../targets/target.js";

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
  /** Only for an allocator in C. */
  readonly instructionsPerCall?: number;
}

/** A request that the allocator did not grant. */
export interface FailedRequest {
  readonly line: number;
  readonly sizeBytes: number;
  readonly isResize: boolean;
}

const INITIAL_SLOTS = 1024;
/** Calls are guarded and timed this many at a time: too few to look like a hang, and enough to hide the clock's cost. */
export const SLICE_CALLS = 256;

/** Makes a trace's calls on one target. After a failed call it carries on, without that block. */
export class Replayer {
  failed = 0;
  firstFailure: FailedRequest | undefined;
  /** The time that `run` has spent on calls. */
  milliseconds = 0;
  /** The line of the latest call. */
  line = 0;
  /** By slot; `NO_BLOCK` where the target holds nothing. */
  private addresses: Int32Array = new Int32Array(INITIAL_SLOTS).fill(NO_BLOCK);
  private sizes: Int32Array = new Int32Array(INITIAL_SLOTS);
  /** The line at which each block got its address. */
  private births: Int32Array = new Int32Array(INITIAL_SLOTS);
  private liveBytes = 0;
  private peakLiveBytes = 0;

  /** `file` names the trace in errors. */
  constructor(
    private readonly target: ReplayTarget,
    private readonly file: string,
  ) {}

  /** Throws a `ReplayError` if the target stops. */
  run(calls: Calls, from = 0, to = calls.length): void {
    for (let start = from; start < to; start += SLICE_CALLS) {
      this.attempt(() => this.runSlice(calls, start, Math.min(start + SLICE_CALLS, to)));
    }
  }

  /** Does a short piece of work on the target, and blames the latest line if the target stops. */
  attempt<T>(work: () => T): T {
    const { target } = this;
    try {
      return target.guard ? target.guard(work) : work();
    } catch (error) {
      if (!(error instanceof Stop)) throw error;
      const block = error.block === NO_BLOCK ? undefined : error.block;
      const birth = block === undefined ? "" : ` from line ${this.births[this.addresses.indexOf(block)]}`;
      const reason = [error.message + birth, ...error.details].join("\n    ");
      throw new ReplayError(this.file, this.line, target.name, reason, error.isBug, block);
    }
  }

  /** Has the target check itself, after the last call. */
  verify(): void {
    this.attempt(() => this.target.verify?.());
  }

  liveBlocks(): LiveBlock[] {
    return this.liveSlots().map((slot) => ({ address: this.addresses[slot], sizeBytes: atLeastOne(this.sizes[slot]) }));
  }

  /** Frees the blocks that the trace left live. */
  freeAll(): void {
    const slots = this.liveSlots().sort((a, b) => this.births[a] - this.births[b]);
    if (this.target.freesNewestFirst) slots.reverse();
    for (let start = 0; start < slots.length; start += SLICE_CALLS) {
      this.attempt(() => {
        for (const slot of slots.slice(start, start + SLICE_CALLS)) this.free(slot);
      });
    }
  }

  result({ allocations, frees }: TraceTotals): ReplayResult {
    const { failed, peakLiveBytes } = this;
    const peakFootprintBytes = this.target.peakFootprintBytes();
    const utilization = peakFootprintBytes === 0 ? 0 : peakLiveBytes / peakFootprintBytes;
    const { name: allocator, instructionsPerCall } = this.target;
    const cost = instructionsPerCall && { instructionsPerCall: instructionsPerCall() };
    return { allocator, allocations, frees, failed, peakLiveBytes, peakFootprintBytes, utilization, ...cost };
  }

  private runSlice({ kinds, slots, sizes, flags, lines }: Calls, from: number, to: number): void {
    const startedAt = performance.now();
    for (let i = from; i < to; i++) {
      this.line = lines[i];
      if (kinds[i] === CALL_FREE) this.free(slots[i]);
      else this.allocOrResize(slots[i], sizes[i], flags[i]);
    }
    this.milliseconds += performance.now() - startedAt;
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
      this.firstFailure ??= { line: this.line, sizeBytes, isResize: old !== NO_BLOCK };
      return;
    }
    this.liveBytes += sizeBytes - this.sizes[slot];
    if (this.liveBytes > this.peakLiveBytes) this.peakLiveBytes = this.liveBytes;
    if (address !== old) this.births[slot] = this.line;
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

  private liveSlots(): Slot[] {
    const slots: Slot[] = [];
    for (let slot = 0; slot < this.addresses.length; slot++) if (this.addresses[slot] !== NO_BLOCK) slots.push(slot);
    return slots;
  }

  private grow(): void {
    const { length } = this.addresses;
    this.addresses = resized(this.addresses, 2 * length).fill(NO_BLOCK, length);
    this.sizes = resized(this.sizes, 2 * length);
    this.births = resized(this.births, 2 * length);
  }
}

/** malloc(0) gives a block of its own, while allocators here disagree on a size of 0. So they are asked for a byte. */
function atLeastOne(sizeBytes: number): number {
  return sizeBytes === 0 ? 1 : sizeBytes;
}
