import type { Address } from "../../hal/units.js";
import type { Cache } from "../slab/cache.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";

/** An entry takes three places in the ring: its address, its size, and its cache or null. */
const ENTRY_PLACES = 3;

/** Blocks that wait, oldest first, to go back to their allocator. A kmalloc block has no cache. */
export class HeldQueue {
  heldBytes = 0;
  private ring: (number | Cache | null)[] = [];
  private oldest = 0;
  private usedPlaces = 0;

  constructor(
    private readonly allocator: ObjectAllocator,
    private readonly limitBytes: number,
  ) {}

  hold(address: Address, sizeBytes: number, cache: Cache | null): void {
    // Making room first lets even a block above the limit stay until the next one comes.
    this.drainTo(Math.max(this.limitBytes - sizeBytes, 0));
    this.add(address, sizeBytes, cache);
  }

  /** Frees the oldest entries until at most `bytes` are held. */
  drainTo(bytes: number): void {
    while (this.heldBytes > bytes) this.shift(null);
  }

  /** Frees one cache's objects, and keeps the rest in their order. */
  drainCache(cache: Cache): void {
    for (let left = this.usedPlaces; left > 0; left -= ENTRY_PLACES) this.shift(cache);
  }

  private add(address: Address, sizeBytes: number, cache: Cache | null): void {
    if (this.usedPlaces === this.ring.length) {
      const room = new Array(this.usedPlaces + 4 * ENTRY_PLACES).fill(null);
      this.ring = this.ring.slice(this.oldest).concat(this.ring.slice(0, this.oldest), room);
      this.oldest = 0;
    }
    const { ring } = this;
    const place = (this.oldest + this.usedPlaces) % ring.length;
    ring[place] = address;
    ring[place + 1] = sizeBytes;
    ring[place + 2] = cache;
    this.usedPlaces += ENTRY_PLACES;
    this.heldBytes += sizeBytes;
  }

  /** Frees the oldest entry; but if it is not of the cache `only`, sends it to the back instead. */
  private shift(only: Cache | null): void {
    const { ring, oldest } = this;
    const address = ring[oldest] as Address;
    const sizeBytes = ring[oldest + 1] as number;
    const cache = ring[oldest + 2] as Cache | null;
    this.oldest = (oldest + ENTRY_PLACES) % ring.length;
    this.usedPlaces -= ENTRY_PLACES;
    this.heldBytes -= sizeBytes;
    if (only !== null && cache !== only) this.add(address, sizeBytes, cache);
    else if (cache === null) this.allocator.kfree(address);
    else this.allocator.free(cache, address);
  }
}
