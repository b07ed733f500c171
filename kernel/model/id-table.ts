// Small numbers that are handed out, lowest first, each with a pointer: Linux's IDA and IDR.
import type { Address } from "../../hal/units.js";
import { ENOSPC } from "../core/errno.js";
import type { Observer, Resource } from "../core/observer.js";

export class IdTable implements Resource {
  readonly pointers = new Map<number, Address>();
  /** Where a cyclic search starts. */
  cursor = 0;
  /** Every id below this is taken. */
  private lowestFree = 0;
  /** How many ids are too high for the table's own struct, so that Linux would have allocated for them. */
  private spilled = 0;

  constructor(
    private readonly observer: Observer | null,
    readonly label: string,
    readonly leakCure: string,
    /** How many ids the struct itself has room for. */
    private readonly inlineIds: number,
  ) {}

  /** Gives the lowest free id from `min` to `max`, or `-ENOSPC`. */
  take(min: number, max: number, pointer: Address): number {
    let id = Math.max(min, this.lowestFree);
    while (this.pointers.has(id)) id++;
    if (id > max) return -ENOSPC;
    if (min <= this.lowestFree) this.lowestFree = id + 1;
    this.pointers.set(id, pointer);
    if (id >= this.inlineIds && this.spilled++ === 0) this.observer?.acquired(this);
    return id;
  }

  /** Returns false if the id was not taken. */
  give(id: number): boolean {
    if (!this.pointers.delete(id)) return false;
    this.lowestFree = Math.min(this.lowestFree, id);
    if (id >= this.inlineIds && --this.spilled === 0) this.observer?.released(this);
    return true;
  }

  clear(): void {
    for (const id of [...this.pointers.keys()]) this.give(id);
  }

  /** The lowest id from `min` on that has a pointer. */
  nextFrom(min: number): number | undefined {
    if (this.pointers.get(min)) return min;
    const later = [...this.pointers].filter(([id, pointer]) => id >= min && pointer !== 0);
    return later.length === 0 ? undefined : later.reduce((lowest, [id]) => Math.min(lowest, id), Infinity);
  }
}
