import { type Address, log2 } from "../../hal/units.js";
import type { Arena } from "./arena.js";

// An entry is the size that was asked for, negated if the block belongs to a handle, or else one of these.
const NEVER_USED = 0;
const FREED = -0x40000000;

const CHUNK_SHIFT = 12;
const CHUNK_MASK = (1 << CHUNK_SHIFT) - 1;

/**
 * The record of which payloads are live and what size each was asked for. No user data can fake an entry, so it
 * tells a bad free exactly. It is diagnostics: it lives outside RAM, and no manager reads it.
 */
export class Ledger {
  liveBlocks = 0;
  liveBytes = 0;
  peakLiveBytes = 0;
  /** An entry for each aligned address, in chunks that are made when first written. */
  private readonly chunks: (Int32Array | null)[];
  private readonly firstPayload: Address;
  private readonly alignShift: number;

  constructor(private readonly arena: Arena) {
    this.firstPayload = arena.start + arena.headerBytes;
    this.alignShift = log2(arena.align);
    this.chunks = new Array((this.indexOf(arena.end) >> CHUNK_SHIFT) + 1).fill(null);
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
    this.setEntry(payload, hasHandle ? -sizeBytes : sizeBytes);
    this.liveBlocks++;
    this.liveBytes += sizeBytes;
    if (this.liveBytes > this.peakLiveBytes) this.peakLiveBytes = this.liveBytes;
  }

  remove(payload: Address, sizeBytes: number): void {
    this.setEntry(payload, FREED);
    this.liveBlocks--;
    this.liveBytes -= sizeBytes;
  }

  /** Visits the live payloads in address order, without trusting anything in RAM. */
  each(visit: (payload: Address, sizeBytes: number) => void): void {
    this.chunks.forEach((chunk, chunkIndex) => {
      chunk?.forEach((entry, index) => {
        const payload = this.firstPayload + (((chunkIndex << CHUNK_SHIFT) + index) << this.alignShift);
        if (entry !== NEVER_USED && entry !== FREED) visit(payload, Math.abs(entry));
      });
    });
  }

  private indexOf(payload: Address): number {
    return (payload - this.firstPayload) >> this.alignShift;
  }

  private entry(payload: Address): number {
    if (!this.arena.holds(payload - this.arena.headerBytes)) return NEVER_USED;
    const index = this.indexOf(payload);
    const chunk = this.chunks[index >> CHUNK_SHIFT];
    return chunk === null ? NEVER_USED : chunk[index & CHUNK_MASK];
  }

  private setEntry(payload: Address, entry: number): void {
    const index = this.indexOf(payload);
    const chunk = this.chunks[index >> CHUNK_SHIFT] ?? this.addChunk(index >> CHUNK_SHIFT);
    chunk[index & CHUNK_MASK] = entry;
  }

  private addChunk(chunkIndex: number): Int32Array {
    const chunk = new Int32Array(1 << CHUNK_SHIFT);
    this.chunks[chunkIndex] = chunk;
    return chunk;
  }
}
