import { type Address, NULL } from "../../hal/units.js";
import type { HeapEvent, LaidBlock, Neighbours } from "../../kernel/heaps/tracing.js";
import { FreeOrder } from "./heap-order.js";

/** A heap's blocks and free list as they are now, built from its events alone. */
export class HeapPicture {
  readonly blocks = new Map<Address, LaidBlock>();
  readonly free = new FreeOrder();
  /** Where a block has come, gone or changed since this was last emptied. */
  readonly touched = new Set<Address>();
  liveBytes = 0;
  reach: Address = NULL;
  /** Set once the heap has found damage, or has told of blocks that cannot be. A new layout ends it. */
  isDamaged = false;

  constructor(private readonly hasFreeList: boolean) {}

  apply(event: HeapEvent): void {
    if (event.type === "reached") this.reach = event.end;
    else if (event.type === "laid-out") this.layOut(event.blocks);
    else if (event.type === "destroyed") this.layOut([]);
    else if (!this.isDamaged) this.isDamaged = !this.change(event);
  }

  /** Returns false if the event shows that the heap is damaged. */
  private change(event: HeapEvent): boolean {
    switch (event.type) {
      case "block-split":
        return this.split(event);
      case "blocks-merged":
        return this.merge(event);
      case "block-listed":
        return this.list(event.block, event.list, event.before);
      case "block-taken":
        return this.blocks.get(event.block)?.sizeBytes === 0 && this.setSize(event.block, event.sizeBytes);
      case "block-resized":
        return this.setSize(event.block, event.sizeBytes);
      case "block-freed":
        return this.setSize(event.block, 0);
      case "damage-found":
        return false;
      default:
        return true;
    }
  }

  private layOut(blocks: readonly LaidBlock[]): void {
    this.isDamaged = false;
    this.free.clear();
    for (const block of this.blocks.keys()) this.drop(block);
    for (const block of blocks) this.put(block);
  }

  private split({ block, upper, end }: Neighbours): boolean {
    const whole = this.blocks.get(block);
    if (whole?.length !== end - block) return false;
    this.put({ block, length: upper - block, sizeBytes: whole.sizeBytes });
    this.put({ block: upper, length: end - upper, sizeBytes: 0 });
    return true;
  }

  private merge({ block, upper, end }: Neighbours): boolean {
    const below = this.blocks.get(block);
    const above = this.blocks.get(upper);
    if (below?.length !== upper - block || above?.length !== end - upper || above.sizeBytes > 0) return false;
    this.drop(upper);
    this.put({ block, length: end - block, sizeBytes: below.sizeBytes });
    return true;
  }

  private list(block: Address, list: number, before: Address): boolean {
    const listed = this.blocks.get(block);
    if (listed?.sizeBytes !== 0 || (before !== NULL && !this.free.has(before))) return false;
    this.free.insert(block, listed.length, list, before);
    return true;
  }

  private setSize(block: Address, sizeBytes: number): boolean {
    const old = this.blocks.get(block);
    if (old === undefined) return false;
    this.put({ block, length: old.length, sizeBytes });
    return true;
  }

  private put(laid: LaidBlock): void {
    const { block, length, sizeBytes } = laid;
    this.liveBytes += sizeBytes - (this.blocks.get(block)?.sizeBytes ?? 0);
    this.blocks.set(block, laid);
    this.touched.add(block);
    if (sizeBytes > 0) this.free.remove(block);
    else if (this.hasFreeList || this.free.has(block)) this.free.setLength(block, length);
    // With its address for a list's number, each block falls into address order.
    else this.free.insert(block, length, block, NULL);
  }

  private drop(block: Address): void {
    this.liveBytes -= this.blocks.get(block)?.sizeBytes ?? 0;
    this.blocks.delete(block);
    this.touched.add(block);
    this.free.remove(block);
  }
}
