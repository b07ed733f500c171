// The blocks of one process's heap. They are known by the process's own addresses, which stay when its memory moves.
import { type Address, PAGE_SHIFT, type Range } from "../../../hal/units.js";
import type { Block } from "../../../kernel/debug/block.js";

const NO_BLOCKS: readonly Block[] = [];

export class HeapBlocks {
  readonly live = new Map<Address, Block>();
  /** The blocks that touch each page. A freed one stays until another takes some of its place. */
  private readonly byPage = new Map<number, readonly Block[]>();

  constructor(readonly range: Range) {}

  add(block: Block): void {
    this.live.set(block.address, block);
    const isApart = (other: Block): boolean => endOf(other) <= block.address || other.address >= endOf(block);
    for (let page = block.address >> PAGE_SHIFT; page <= (endOf(block) - 1) >> PAGE_SHIFT; page++) {
      this.byPage.set(page, [...(this.byPage.get(page) ?? NO_BLOCKS).filter(isApart), block]);
    }
  }

  /** The live or freed block that holds this address. */
  at(address: Address): Block | undefined {
    return this.inPage(address >> PAGE_SHIFT).find((block) => address >= block.address && address < endOf(block));
  }

  liveAt(address: Address): Block | undefined {
    const block = this.at(address);
    return block?.state === "live" ? block : undefined;
  }

  /** The closest live block, within a page or so. */
  near(address: Address): Block | undefined {
    const page = address >> PAGE_SHIFT;
    const candidates = [page - 1, page, page + 1].flatMap((each) => this.inPage(each));
    const live = candidates.filter(({ state }) => state === "live");
    return live.sort((a, b) => a.distanceTo(address) - b.distanceTo(address))[0];
  }

  private inPage(page: number): readonly Block[] {
    return this.byPage.get(page) ?? NO_BLOCKS;
  }
}

/** A block of no bytes has an address to itself all the same. */
function endOf(block: Block): Address {
  return Math.max(block.end, block.address + 1);
}
