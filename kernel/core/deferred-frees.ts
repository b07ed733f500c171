import type { Address } from "../../hal/units.js";

const FIRST_CAPACITY = 8;

/**
 * Freed blocks that wait, oldest first, before they go back to their allocator, so that a stale pointer finds freed
 * memory and not a new block. `Owner` is whatever `free` needs besides the address, such as the block's cache.
 */
export class DeferredFrees<Owner> {
  heldBytes = 0;
  // A ring, in which an entry has the same place in each list. An object for each would cost every free an allocation.
  private addresses: Address[] = [];
  private sizes: number[] = [];
  private owners: Owner[] = [];
  private oldest = 0;
  private count = 0;

  constructor(
    private readonly free: (address: Address, owner: Owner) => void,
    private readonly limitBytes: number,
  ) {}

  hold(address: Address, sizeBytes: number, owner: Owner): void {
    // Making room first lets even a block above the limit stay until the next one comes.
    this.drainTo(Math.max(this.limitBytes - sizeBytes, 0));
    this.append(address, sizeBytes, owner);
  }

  /** Frees the oldest entries until at most `bytes` are held. */
  drainTo(bytes: number): void {
    while (this.heldBytes > bytes) this.freeOldest();
  }

  /** Does nothing if none is held. */
  freeOldest(): void {
    if (this.count === 0) return;
    const address = this.addresses[this.oldest];
    const owner = this.owners[this.oldest];
    this.dropOldest();
    this.free(address, owner);
  }

  /** Frees one owner's entries, and keeps the rest in their order. */
  drainOwner(owner: Owner): void {
    for (let left = this.count; left > 0; left--) {
      const { oldest } = this;
      if (this.owners[oldest] === owner) this.freeOldest();
      else {
        // Dropped first, so that the ring need not grow.
        this.dropOldest();
        this.append(this.addresses[oldest], this.sizes[oldest], this.owners[oldest]);
      }
    }
  }

  private append(address: Address, sizeBytes: number, owner: Owner): void {
    if (this.count === this.addresses.length) this.grow(owner);
    const place = this.wrap(this.oldest + this.count);
    this.addresses[place] = address;
    this.sizes[place] = sizeBytes;
    this.owners[place] = owner;
    this.count++;
    this.heldBytes += sizeBytes;
  }

  private dropOldest(): void {
    this.heldBytes -= this.sizes[this.oldest];
    this.oldest = this.wrap(this.oldest + 1);
    this.count--;
  }

  /** The ring's capacity is a power of two. */
  private wrap(place: number): number {
    return place & (this.addresses.length - 1);
  }

  private grow(anyOwner: Owner): void {
    const { oldest } = this;
    const room = Math.max(this.count, FIRST_CAPACITY);
    const grown = <T>(ring: T[], filler: T): T[] =>
      ring.slice(oldest).concat(ring.slice(0, oldest), new Array(room).fill(filler));
    this.addresses = grown(this.addresses, 0);
    this.sizes = grown(this.sizes, 0);
    this.owners = grown(this.owners, anyOwner);
    this.oldest = 0;
  }
}
