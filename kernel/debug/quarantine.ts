import { type Address, MiB, NULL, PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { __GFP_DIRECT_RECLAIM, __GFP_NOWARN, type Gfp } from "../page/gfp.js";
import type { Cache } from "../slab/cache.js";
import type { ObjectAllocator, ObjectVisitor } from "../slab/object-allocator.js";

/** The least that is left unused after each object. */
export const RED_ZONE_BYTES = 16;

const MAX_HELD_BYTES = 4 * MiB;
/** The quarantine holds at most this share of the zones. */
const SHARE_OF_MEMORY = 1 / 16;

/**
 * Wraps a back end so that freed memory is not reused for a while, and stays recognisable as freed.
 * It also holds spacers: memory that is kept unused where a block would otherwise touch its neighbour.
 * All of it goes back as soon as anyone is short of pages.
 */
export class Quarantine implements ObjectAllocator {
  readonly maxSmallBytes: number;
  private readonly limitBytes: number;
  private heldBytes = 0;
  // A queue in three parallel arrays, whose oldest entry is at `oldest`.
  private addresses: Address[] = [];
  private sizes: number[] = [];
  private caches: (Cache | null)[] = [];
  private oldest = 0;

  constructor(
    private readonly inner: ObjectAllocator,
    private readonly pages: PageAllocator,
    private readonly isLive: (address: Address) => boolean,
  ) {
    this.maxSmallBytes = inner.maxSmallBytes;
    this.limitBytes = Math.min(pages.managedPages * PAGE_SIZE * SHARE_OF_MEMORY, MAX_HELD_BYTES);
  }

  get isEmpty(): boolean {
    return this.heldBytes === 0;
  }

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    const address = this.takeGuarded(sizeBytes, gfp);
    if (!this.touchesLiveBlock(address)) return address;
    this.hold(address, this.inner.ksize(address), null);
    return this.takeGuarded(sizeBytes, gfp);
  }

  kfree(address: Address): void {
    this.hold(address, this.inner.ksize(address), null);
  }

  ksize(address: Address): number {
    return this.inner.ksize(address);
  }

  allocate(cache: Cache, gfp: Gfp): Address {
    const address = this.inner.allocate(cache, gfp);
    if (!this.touchesLiveBlock(address)) return address;
    this.hold(address, cache.slotSize, cache);
    return this.inner.allocate(cache, gfp);
  }

  free(cache: Cache, address: Address): void {
    this.hold(address, cache.slotSize, cache);
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    // Only this cache's objects go: the others are still needed to catch a stale pointer.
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
    this.inner.shrink(cache, everyCpu);
  }

  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    this.inner.eachObject(slab, (address, sizeBytes, cache, isFree) => {
      visit(address, sizeBytes, cache, isFree || !this.isLive(address));
    });
  }

  verify(slabs: readonly Pfn[]): void {
    this.inner.verify(slabs);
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

  private release(index: number): void {
    const cache = this.caches[index];
    this.heldBytes -= this.sizes[index];
    if (cache === null) this.inner.kfree(this.addresses[index]);
    else this.inner.free(cache, this.addresses[index]);
  }

  private hold(address: Address, sizeBytes: number, cache: Cache | null): void {
    // Making room first lets even a block above the limit stay until the next free.
    this.drainTo(Math.max(this.limitBytes - sizeBytes, 0));
    this.addresses.push(address);
    this.sizes.push(sizeBytes);
    this.caches.push(cache);
    this.heldBytes += sizeBytes;
  }

  /** Red zones follow objects, so only a block at the start of a page can have a live byte just before it. */
  private touchesLiveBlock(address: Address): boolean {
    return (address & PAGE_OFFSET_MASK) === 0 && address !== NULL && this.isLive(address - 1);
  }

  /** A large block that fills its pages has no room for a red zone, so it gets its buddy as a spacer if that is free. */
  private takeGuarded(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes <= this.maxSmallBytes) return this.inner.kmalloc(sizeBytes, gfp);
    const order = orderFor(sizeBytes);
    const blockBytes = PAGE_SIZE * 2 ** order;
    if (blockBytes - sizeBytes >= RED_ZONE_BYTES || blockBytes > this.limitBytes / 4)
      return this.inner.kmalloc(sizeBytes, gfp);
    const address = this.inner.kmalloc(2 * blockBytes, (gfp | __GFP_NOWARN) & ~__GFP_DIRECT_RECLAIM);
    if (address === NULL) return this.inner.kmalloc(sizeBytes, gfp);
    this.pages.split(address >> PAGE_SHIFT, order);
    this.hold(address + blockBytes, blockBytes, null);
    return address;
  }
}
