import type { Address, WordIndex } from "../../hal/units.js";
import type { Locks } from "../core/locks.js";
import { withLock } from "../core/with-lock.js";
import { BLOCK_UNIT } from "./block-unit.js";
import { Memlist, type MemlistParts } from "./memlist.js";

/** The memlist of a board with several CPUs: one lock, just after the list's head, guards all of it. */
export class LockedMemlist extends Memlist {
  private readonly lock: WordIndex;

  constructor(
    parts: MemlistParts,
    private readonly locks: Locks,
  ) {
    super(parts);
    this.lock = (parts.head + BLOCK_UNIT) >> 2;
  }

  override takeLow(sizeBytes: number): Address {
    return this.locked(() => super.takeLow(sizeBytes));
  }

  override takeHigh(sizeBytes: number): Address {
    return this.locked(() => super.takeHigh(sizeBytes));
  }

  override takeAt(address: Address, sizeBytes: number): Address {
    return this.locked(() => super.takeAt(address, sizeBytes));
  }

  override give(address: Address, sizeBytes: number): boolean {
    return this.locked(() => super.give(address, sizeBytes));
  }

  private locked<Result>(work: () => Result): Result {
    return withLock(this.locks, this.lock, "memlist", work);
  }
}
