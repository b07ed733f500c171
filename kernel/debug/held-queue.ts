import type { Address } from "../../hal/units.js";
import type { Cache } from "../slab/cache.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";

/** Blocks that wait, oldest first, to go back to their allocator. A kmalloc block has no cache. */
export class HeldQueue {
  heldBytes = 0;
  // Three parallel arrays, whose oldest entry is at `oldest`.
  private addresses: Address[] = [];
  private sizes: number[] = [];
  private caches: (Cache | null)[] = [];
  private oldest = 0;

  constructor(
    private readonly allocator: ObjectAllocator,
    private readonly limitBytes: number,
  ) {}

  hold(address: Address, sizeBytes: number, cache: Cache | null): void {
    // Making room first lets even a block above the limit stay until the next one comes.
    this.drainTo(Math.max(this.limitBytes - sizeBytes, 0));
    this.addresses.push(address);
    this.sizes.push(sizeBytes);
    this.caches.push(cache);
    this.heldBytes += sizeBytes;
  }

  /** Frees the oldest entries until at most `bytes` are held. */
  drainTo(bytes: number): void {
    while (this.heldBytes > bytes) this.release(this.oldest++);
    if (this.oldest < 1024 || this.oldest * 2 < this.addresses.length) return;
    this.addresses = this.addresses.slice(this.oldest);
    this.sizes = this.sizes.slice(this.oldest);
    this.caches = this.caches.slice(this.oldest);
    this.oldest = 0;
  }

  /** Frees one cache's objects, and keeps the rest in their order. */
  drainCache(cache: Cache): void {
    let kept = 0;
    for (let index = this.oldest; index < this.addresses.length; index++) {
      if (this.caches[index] === cache) this.release(index);
      else {
        this.addresses[kept] = this.addresses[index];
        this.sizes[kept] = this.sizes[index];
        this.caches[kept++] = this.caches[index];
      }
    }
    this.addresses.length = this.sizes.length = this.caches.length = kept;
    this.oldest = 0;
  }

  private release(index: number): void {
    const cache = this.caches[index];
    this.heldBytes -= this.sizes[index];
    if (cache === null) this.allocator.kfree(this.addresses[index]);
    else this.allocator.free(cache, this.addresses[index]);
  }
}
