import { type Address, MiB, NULL, PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { DeferredFrees } from "../core/deferred-frees.js";
import { __GFP_DIRECT_RECLAIM, __GFP_NOWARN, type Gfp } from "../core/gfp.js";
import type { Tracer } from "../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import type { Cache } from "../slab/cache.js";
import type { SlabEvent } from "../slab/events.js";
import type { ObjectAllocator, ObjectVisitor } from "../slab/object-allocator.js";

/** The least that is left unused after each object. */
export const RED_ZONE_BYTES = 16;

const MAX_HELD_BYTES = 4 * MiB;
/** Each small block that is held costs a record too, and they are slow once they outgrow the host's cache. */
const MAX_SMALL_HELD_BYTES = 1 * MiB;
/** Small blocks, large blocks, spacers and page blocks may each take this share of the zones. */
const SHARE_OF_MEMORY = 1 / 16;

/** The most that any one queue of freed memory may hold. */
export function quarantineLimitBytes(pages: PageAllocator): number {
  return Math.min(pages.managedPages * PAGE_SIZE * SHARE_OF_MEMORY, MAX_HELD_BYTES) | 0;
}

/**
 * Wraps a back end so that freed memory is not reused for a while, and stays recognisable as freed.
 * It also holds spacers: memory that is kept unused where a block would otherwise touch its neighbour.
 * All of it goes back as soon as anyone is short of pages.
 */
export class Quarantine implements ObjectAllocator {
  readonly maxSmallBytes: number;
  private readonly limitBytes: number;
  // Two queues, so that one large free does not push out every small block.
  private readonly small: DeferredFrees<Cache | null>;
  private readonly large: DeferredFrees<Cache | null>;
  /** The live blocks that were given a spacer, which leaves a hole even once it has gone back. */
  private readonly spaced = new Set<Address>();
  private spacedBytes = 0;
  /** The spacers that are still held. */
  private readonly spacers = new Set<Address>();

  constructor(
    private readonly inner: ObjectAllocator,
    private readonly pages: PageAllocator,
    private readonly isLive: (address: Address) => boolean,
    private readonly trace: Tracer<SlabEvent>,
  ) {
    const free = (address: Address, cache: Cache | null): void =>
      cache === null ? inner.kfree(address) : inner.free(cache, address);
    this.maxSmallBytes = inner.maxSmallBytes;
    this.limitBytes = quarantineLimitBytes(pages);
    this.small = new DeferredFrees(free, Math.min(this.limitBytes, MAX_SMALL_HELD_BYTES));
    this.large = new DeferredFrees(free, this.limitBytes);
  }

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > this.maxSmallBytes) return this.takeLarge(sizeBytes, gfp);
    const address = this.inner.kmalloc(sizeBytes, gfp);
    if (!this.touchesLiveBlock(address)) return address;
    this.kfree(address);
    return this.inner.kmalloc(sizeBytes, gfp);
  }

  kfree(address: Address): void {
    const sizeBytes = this.inner.ksize(address);
    this.trace.emit?.({ type: "quarantine-hold", address });
    if (sizeBytes <= this.maxSmallBytes) {
      this.small.hold(address, sizeBytes, null);
      return;
    }
    if (this.spaced.delete(address)) {
      this.spacedBytes -= sizeBytes;
      if (this.spacers.delete(address + sizeBytes)) this.inner.kfree(address + sizeBytes);
    }
    this.large.hold(address, sizeBytes, null);
  }

  ksize(address: Address): number {
    return this.inner.ksize(address);
  }

  allocate(cache: Cache, gfp: Gfp): Address {
    const address = this.inner.allocate(cache, gfp);
    if (!this.touchesLiveBlock(address)) return address;
    this.free(cache, address);
    return this.inner.allocate(cache, gfp);
  }

  free(cache: Cache, address: Address): void {
    this.trace.emit?.({ type: "quarantine-hold", address });
    this.small.hold(address, cache.slotSize, cache);
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    this.small.drainOwner(cache);
    this.inner.shrink(cache, everyCpu);
  }

  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    this.inner.eachObject(slab, (address, sizeBytes, cache, isFree) => {
      visit(address, sizeBytes, cache, isFree || !this.isLive(address));
    });
  }

  verify(allSlabs: readonly Pfn[]): void {
    this.inner.verify(allSlabs);
  }

  /** Frees every spacer and every block that is held, and says whether there was any. */
  drain(): boolean {
    const heldAny = this.small.heldBytes + this.large.heldBytes + this.spacers.size > 0;
    for (const spacer of this.spacers) this.inner.kfree(spacer);
    this.spacers.clear();
    this.small.drainTo(0);
    this.large.drainTo(0);
    return heldAny;
  }

  /** Red zones follow objects, so only a block at the start of a page can have a live byte just before it. */
  private touchesLiveBlock(address: Address): boolean {
    return (address & PAGE_OFFSET_MASK) === 0 && address !== NULL && this.isLive(address - 1);
  }

  /** Keeping large blocks apart fragments memory, so beyond the limit they may touch. */
  private takeLarge(sizeBytes: number, gfp: Gfp): Address {
    const order = orderFor(sizeBytes);
    if (this.spacedBytes + PAGE_SIZE * 2 ** order > this.limitBytes) return this.inner.kmalloc(sizeBytes, gfp);
    const address = this.takeSpaced(sizeBytes, order, gfp);
    if (!this.touchesLiveBlock(address)) return address;
    this.kfree(address);
    return this.takeSpaced(sizeBytes, order, gfp);
  }

  /** A block that fills its pages has no room for a red zone, so it gets its buddy as a spacer if that is free. */
  private takeSpaced(sizeBytes: number, order: number, gfp: Gfp): Address {
    const blockBytes = PAGE_SIZE << order;
    if (blockBytes - sizeBytes >= RED_ZONE_BYTES) return this.inner.kmalloc(sizeBytes, gfp);
    const address = this.inner.kmalloc(2 * blockBytes, (gfp | __GFP_NOWARN) & ~__GFP_DIRECT_RECLAIM);
    if (address === NULL) return this.inner.kmalloc(sizeBytes, gfp);
    this.pages.split(address >> PAGE_SHIFT, order);
    this.spaced.add(address);
    this.spacedBytes += blockBytes;
    this.spacers.add(address + blockBytes);
    this.trace.emit?.({ type: "quarantine-spacer", address, spacer: address + blockBytes, sizeBytes: blockBytes });
    return address;
  }
}
