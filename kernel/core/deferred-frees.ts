import type { Address } from "../../hal/units.js";

/** Entries that have left stay at the front of the lists until there are this many, and as many as are still held. */
const TRIM_AFTER = 1024;

/**
 * Freed blocks that wait, oldest first, before they go back to their allocator, so that a stale pointer finds freed
 * memory and not a new block. `Owner` is whatever `free` needs besides the address, such as the block's cache.
 */
export class DeferredFrees<Owner> {
  heldBytes = 0;
  // An entry has the same index in each list. An object for each entry would cost every free an allocation.
  private readonly addresses: Address[] = [];
  private readonly sizes: number[] = [];
  private readonly owners: Owner[] = [];
  private oldest = 0;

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
    if (this.heldBytes === 0) return;
    const address = this.addresses[this.oldest];
    const owner = this.owners[this.oldest];
    this.dropOldest();
    this.free(address, owner);
  }

  /** Frees one owner's entries, and keeps the rest in their order. */
  drainOwner(owner: Owner): void {
    for (let left = this.addresses.length - this.oldest; left > 0; left--) {
      const { oldest } = this;
      if (this.owners[oldest] === owner) this.freeOldest();
      else {
        this.append(this.addresses[oldest], this.sizes[oldest], this.owners[oldest]);
        this.dropOldest();
      }
    }
  }

  private append(address: Address, sizeBytes: number, owner: Owner): void {
    this.addresses.push(address);
    this.sizes.push(sizeBytes);
    this.owners.push(owner);
    this.heldBytes += sizeBytes;
  }

  private dropOldest(): void {
    this.heldBytes -= this.sizes[this.oldest];
    this.oldest++;
    if (this.oldest < TRIM_AFTER || 2 * this.oldest < this.addresses.length) return;
    for (const list of [this.addresses, this.sizes, this.owners]) list.splice(0, this.oldest);
    this.oldest = 0;
  }
}
