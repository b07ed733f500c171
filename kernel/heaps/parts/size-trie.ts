// Bitwise tries of free blocks, keyed by length, like the tree bins of Doug Lea's malloc.
//
//   | length | the chain's two links | lower child | upper child | the word that points here | ...
//
// All lengths in a trie have the same highest bit. The bits below it, highest first, are the way from the root,
// and a block rests at the first empty place on its way. So all under a lower child are shorter than all under the
// upper, and no operation takes more steps than a length has bits, however many blocks there are.
import { type Address, log2, WORD_BYTES } from "../../../hal/units.js";
import type { Arena } from "./arena.js";

/** The link that leads nowhere. Like a block's address, it is 4 below a multiple of 8. */
export const NO_BLOCK = -4;

const LOWER = 12;
const UPPER = 16;
const HOLDER = 20;
const MAX_DEPTH = 32;

/** A trie, or a part of one, is named by the word that points to its root. */
export class SizeTries {
  constructor(
    private readonly arena: Arena,
    private readonly words: Int32Array,
  ) {}

  /** Adds a block, unless one of its length is there already. Returns that one, or NO_BLOCK. */
  insert(root: Address, block: Address, length: number): Address {
    let link = root;
    for (let bit = log2(length) - 1, node = this.follow(link); node !== NO_BLOCK; node = this.follow(link)) {
      if (this.words[node >> 2] === length) return node;
      link = childLink(node, length, bit--);
    }
    this.words[(block + LOWER) >> 2] = NO_BLOCK;
    this.words[(block + UPPER) >> 2] = NO_BLOCK;
    this.attach(link, block);
    return NO_BLOCK;
  }

  /** Takes a block out. Its place goes to `twin`, of the same length, or without one to any leaf beneath it. */
  replace(block: Address, twin: Address): void {
    const holder = this.words[(block + HOLDER) >> 2];
    if (this.words[holder >> 2] !== block) this.arena.corrupt("the link", block + HOLDER);
    const heir = twin === NO_BLOCK ? this.pluckLeaf(block) : twin;
    if (heir !== NO_BLOCK) {
      this.attach(heir + LOWER, this.follow(block + LOWER));
      this.attach(heir + UPPER, this.follow(block + UPPER));
    }
    this.attach(holder, heir);
  }

  /** The shortest block of at least this length, or NO_BLOCK. */
  bestFit(root: Address, length: number): Address {
    const { arena, words } = this;
    let best = NO_BLOCK;
    // The last upper branch that the way passes by holds the next lengths up.
    let longer = NO_BLOCK;
    for (let bit = log2(length) - 1, node = this.follow(root); node !== NO_BLOCK; bit--) {
      arena.searched++;
      if (words[node >> 2] === length) return node;
      if (words[node >> 2] > length) best = this.shorter(best, node);
      const link = childLink(node, length, bit);
      if (link === node + LOWER && words[(node + UPPER) >> 2] !== NO_BLOCK) longer = node + UPPER;
      node = this.follow(link);
    }
    return longer === NO_BLOCK ? best : this.shorter(best, this.smallest(longer));
  }

  smallest(root: Address): Address {
    let best = NO_BLOCK;
    let bestLength = 0;
    for (let node = this.follow(root); node !== NO_BLOCK; node = this.lowestChild(node)) {
      const length = this.words[node >> 2];
      this.arena.searched++;
      if (best === NO_BLOCK || length < bestLength) {
        best = node;
        bestLength = length;
      }
    }
    return best;
  }

  /** Every block of the trie whose lengths have this highest bit, shortest first. Checks that each is on its way. */
  sorted(root: Address, highestBit: number): Address[] {
    const { arena, words } = this;
    const blocks: Address[] = [];
    const descend = (link: Address, prefix: number, bit: number): void => {
      const node = this.follow(link);
      if (node === NO_BLOCK) return;
      if (bit < 0 || words[node >> 2] >> bit !== prefix) arena.corrupt("the length of the block", node);
      blocks.push(node);
      descend(node + LOWER, 2 * prefix, bit - 1);
      descend(node + UPPER, 2 * prefix + 1, bit - 1);
    };
    descend(root, 1, highestBit);
    return blocks.sort((a, b) => words[a >> 2] - words[b >> 2]);
  }

  private shorter(best: Address, node: Address): Address {
    return best === NO_BLOCK || this.words[node >> 2] < this.words[best >> 2] ? node : best;
  }

  private lowestChild(node: Address): Address {
    return this.follow(this.words[(node + LOWER) >> 2] === NO_BLOCK ? node + UPPER : node + LOWER);
  }

  /** Detaches a leaf from beneath a block, and returns it; NO_BLOCK if the block is a leaf itself. */
  private pluckLeaf(block: Address): Address {
    let leaf = NO_BLOCK;
    for (let node = this.lowestChild(block), depth = 0; node !== NO_BLOCK; node = this.lowestChild(node)) {
      if (++depth > MAX_DEPTH) this.arena.corrupt("a link of the block", node);
      leaf = node;
    }
    if (leaf !== NO_BLOCK) this.attach(this.words[(leaf + HOLDER) >> 2], NO_BLOCK);
    return leaf;
  }

  private attach(link: Address, node: Address): void {
    this.words[link >> 2] = node;
    if (node !== NO_BLOCK) this.words[(node + HOLDER) >> 2] = link;
  }

  /** A node must point back at the link that leads to it, so a walk from a root cannot loop. */
  private follow(link: Address): Address {
    const { arena, words } = this;
    const node = words[link >> 2];
    const isSound = node === NO_BLOCK || (arena.holds(node) && words[(node + HOLDER) >> 2] === link);
    return isSound ? node : arena.corrupt("the link", link);
  }
}

function childLink(node: Address, length: number, bit: number): Address {
  return node + LOWER + ((length >> bit) & 1) * WORD_BYTES;
}
