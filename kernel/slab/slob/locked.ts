import type { Address, Pfn } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import { withLock } from "../../core/with-lock.js";
import type { SlabParts } from "../object-allocator.js";
import { AuditedSlob } from "./audit.js";
import type { PageKind } from "./slob.js";

/** SLOB on a board with several CPUs. One lock guards all its lists and pages. */
export class LockedSlob extends AuditedSlob {
  constructor(
    parts: SlabParts,
    private readonly locks: Locks,
  ) {
    super(parts);
  }

  protected override search(
    kind: PageKind,
    blockBytes: number,
    align: number,
    owner: number,
    gfp: Gfp,
    newPage: Pfn,
  ): Address {
    return this.locked(() => super.search(kind, blockBytes, align, owner, gfp, newPage));
  }

  protected override release(object: Address, owner: number): void {
    this.locked(() => super.release(object, owner));
  }

  private locked<Result>(work: () => Result): Result {
    return withLock(this.locks, this.table.backendWords, "SLOB", work);
  }
}
