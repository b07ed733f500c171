import { fromHost, SMALLER_HEAP } from "../../../hal/host-memory.js";
import { type Address, log2 } from "../../../hal/units.js";
import type { Arena } from "../parts/arena.js";

// An entry is the size that was asked for, negated if the block belongs to a handle, or else one of these.
const NEVER_USED = 0;
const FREED = -0x40000000;

/**
 * The record of which payloads are live and what size each was asked for. No user data can fake an entry, so it
 * tells a bad free exactly. It is diagnostics: it lives outside RAM, and no manager reads it.
 */
export class Ledger {
  liveBlocks = 0;
  liveBytes = 0;
  peakLiveBytes = 0;
  /** One for each aligned address. The host commits a page of them only when it is first written. */
  private readonly entries: Int32Array;
  private readonly firstPayload: Address;
  private readonly alignShift: number;

  constructor(private readonly arena: Arena) {
    this.firstPayload = arena.start + arena.headerBytes;
    this.alignShift = log2(arena.align);
    const length = (arena.end - arena.start) >> this.alignShift;
    this.entries = fromHost(length * Int32Array.BYTES_PER_ELEMENT, SMALLER_HEAP, () => new Int32Array(length));
  }

  /** The size of the live block with this payload; 0 if there is none. */
  sizeAt(payload: Address): number {
    const entry = this.entry(payload);
    return entry === FREED ? 0 : Math.abs(entry);
  }

  /** Whether this is the payload of a live block that has no handle. */
  isPlain(payload: Address): boolean {
    return this.entry(payload) > 0;
  }

  wasFreed(payload: Address): boolean {
    return this.entry(payload) === FREED;
  }

  add(payload: Address, sizeBytes: number, hasHandle: boolean): void {
    const index = (payload - this.firstPayload) >> this.alignShift;
    const old = this.entries[index];
    // Only a damaged manager hands out a payload that is live already.
    if (old !== NEVER_USED && old !== FREED) this.arena.corrupt("a link to the live block", payload);
    this.entries[index] = hasHandle ? -sizeBytes : sizeBytes;
    this.liveBlocks++;
    this.liveBytes += sizeBytes;
    if (this.liveBytes > this.peakLiveBytes) this.peakLiveBytes = this.liveBytes;
  }

  remove(payload: Address): void {
    const index = (payload - this.firstPayload) >> this.alignShift;
    this.liveBlocks--;
    this.liveBytes -= Math.abs(this.entries[index]);
    this.entries[index] = FREED;
  }

  /** The live payloads in address order, found without trusting anything in RAM. */
  payloads(): Address[] {
    const payloads: Address[] = [];
    for (let payload = this.firstPayload; payloads.length < this.liveBlocks; payload += this.arena.align) {
      if (this.sizeAt(payload) > 0) payloads.push(payload);
    }
    return payloads;
  }

  private entry(payload: Address): number {
    const offset = payload - this.firstPayload;
    const index = offset >> this.alignShift;
    const isEntry = index << this.alignShift === offset && index >= 0 && index < this.entries.length;
    return isEntry ? this.entries[index] : NEVER_USED;
  }
}
