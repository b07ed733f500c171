// An explicit list: boundary tags, and a doubly linked list through the free blocks alone.
//
//   list <------------+      +--------------------------------------------------------+
//                     v      v                                                        v
//   | length, free |    two links   | ... | footer || used ... || length, free |    two links   | ... | footer |
//
// A search is linear in the free blocks. A free merges through the tags and unlinks its neighbours where they
// are, so in LIFO or FIFO order it takes constant time. The sorted orders walk the list to find the place.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Extent } from "../heap.js";
import type { HeapSettings, ListOrder } from "../options.js";
import { type Arena, taggedShape } from "../parts/arena.js";
import { TAGGED_BESIDE_BYTES, TaggedHeap } from "../parts/boundary-tags.js";
import type { Fit } from "../parts/fit.js";
import { LIST_BYTES, LinkedLists, NODE_BYTES } from "../parts/linked-lists.js";
import { inListOrder, sortsBefore } from "../parts/list-order.js";
import { allFree, type Design, type FreeVisitor } from "../parts/manager.js";
import { ONLY_LIST } from "../parts/trace.js";

const BESIDE_BYTES = TAGGED_BESIDE_BYTES + LIST_BYTES;

export const explicit: Design = {
  options: ["fit", "order", "coalesce"],
  minAlign: 4,
  hasFreeList: true,
  shape: ({ align }) => taggedShape(align, 2, NODE_BYTES),
  besideBytes: () => BESIDE_BYTES,
  create: (arena, settings) => new ExplicitList(arena, settings),
};

function nodeOf(block: Address): Address {
  return block === NULL ? NULL : block + WORD_BYTES;
}

function blockOf(node: Address): Address {
  return node === NULL ? NULL : node - WORD_BYTES;
}

class ExplicitList extends TaggedHeap {
  private readonly order: ListOrder;
  private readonly list: Address;
  private readonly links: LinkedLists;

  constructor(arena: Arena, settings: HeapSettings) {
    super(arena, settings);
    this.order = settings.order;
    this.list = arena.beside + TAGGED_BESIDE_BYTES;
    this.links = new LinkedLists(arena, (node) => arena.holds(blockOf(node)) && !arena.isUsedAt(blockOf(node)));
    this.rebuild(allFree(arena));
  }

  scan(fit: Fit, from: Address, until: Address): void {
    // A block that grew would be out of place in a list sorted by size.
    const mergesOnTheWay = this.rules.coalesce === "lazy" && this.order !== "size";
    for (let block = from; block !== NULL && block !== until; ) {
      let length = this.arena.lengthAt(block);
      if (mergesOnTheWay && length < fit.wantedLength) length = this.mergeOnTheWay(block);
      if (fit.offer(block, block, length)) return;
      block = this.after(block);
      // Since every link has its link back, a loop can only close where the walk began.
      if (block === from) this.arena.corrupt("the link", nodeOf(block));
    }
  }

  eachFree(visit: FreeVisitor): void {
    for (let block = this.first(); block !== NULL; block = this.after(block)) visit(block, this.lengthOf(block));
  }

  usedBesideBytes(): number {
    return BESIDE_BYTES;
  }

  first(): Address {
    return blockOf(this.links.first(this.list));
  }

  protected after(block: Address): Address {
    return blockOf(this.links.next(nodeOf(block)));
  }

  protected enlist(block: Address): void {
    const { arena, order } = this;
    const length = arena.lengthAt(block);
    let next = order === "fifo" ? NULL : this.first();
    while (order !== "lifo" && next !== NULL && !sortsBefore(order, block, length, next, arena.lengthAt(next))) {
      next = this.after(next);
    }
    this.insertBefore(next, block);
  }

  protected unlist(block: Address): void {
    this.links.remove(this.list, nodeOf(block));
  }

  protected enlistRest(rest: Address, next: Address): void {
    if (this.order === "size") this.enlist(rest);
    else this.insertBefore(next, rest);
  }

  protected relist(blocks: readonly Extent[]): void {
    this.links.clear(this.list);
    for (const { address } of inListOrder(this.order, blocks)) this.insertBefore(NULL, address);
  }

  protected override mergeRun(block: Address): void {
    super.mergeRun(block);
    if (this.order !== "size") return;
    this.unlist(block);
    this.enlist(block);
  }

  private insertBefore(next: Address, block: Address): void {
    this.links.insertBefore(this.list, nodeOf(next), nodeOf(block));
    this.arena.trace.listed(block, next, ONLY_LIST);
  }
}
