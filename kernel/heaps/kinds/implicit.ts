// An implicit list: there are no links, and each header's length leads to the next block.
//
//   | 24, used | payload | 24, used || 32, free | ...    | 32, free || 16, used | payload | 16, used |
//     +------------------------------^ +------------------------------^
//
// A search walks over every block, used or not. Thanks to the boundary tags, a free takes constant time.
import { type Address, NULL } from "../../../hal/units.js";
import type { HeapSettings } from "../options.js";
import { type Arena, taggedShape } from "../parts/arena.js";
import { TAGGED_BESIDE_BYTES, TaggedHeap } from "../parts/boundary-tags.js";
import type { Fit } from "../parts/fit.js";
import { allFree, type Design, eachFreeByAddress, type FreeVisitor } from "../parts/manager.js";

export const implicit: Design = {
  options: ["fit", "coalesce"],
  minAlign: 4,
  hasFreeList: false,
  shape: ({ align }) => taggedShape(align, 2),
  besideBytes: () => TAGGED_BESIDE_BYTES,
  create: (arena, settings) => new ImplicitList(arena, settings),
};

class ImplicitList extends TaggedHeap {
  constructor(arena: Arena, settings: HeapSettings) {
    super(arena, settings);
    this.rebuild(allFree(arena));
  }

  scan(fit: Fit, from: Address, until: Address): void {
    const { arena } = this;
    const isLazy = this.rules.coalesce === "lazy";
    const end = until === NULL ? arena.end : until;
    for (let block = from, length = 0; block < end; block += length) {
      length = arena.lengthAt(block);
      if (arena.isUsedAt(block)) {
        arena.searched++;
        continue;
      }
      if (isLazy && length < fit.wantedLength) length = this.mergeOnTheWay(block);
      if (fit.offer(block, block, length)) return;
    }
  }

  eachFree(visit: FreeVisitor): void {
    eachFreeByAddress(this, visit);
  }

  usedBesideBytes(): number {
    return TAGGED_BESIDE_BYTES;
  }

  first(): Address {
    return this.arena.start;
  }

  protected after(block: Address): Address {
    const next = block + this.lengthOf(block);
    return next < this.arena.end ? next : NULL;
  }

  // The tags are the list, so there is nothing else to keep up.
  protected enlist(): void {}
  protected unlist(): void {}
  protected enlistRest(): void {}
  protected relist(): void {}
}
