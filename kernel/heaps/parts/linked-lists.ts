// Doubly linked lists in RAM, with NULL at both ends.
//
//   list | first | last |      node | next | previous |
import { type Address, NULL } from "../../../hal/units.js";
import type { Arena } from "./arena.js";

export const LIST_BYTES = 8;
export const NODE_BYTES = 8;
const FIRST = 0;
const LAST = 4;
const NEXT = 0;
const PREVIOUS = 4;

/** A link is followed only if the node that it leads to links back. So a walk from a list's head cannot loop. */
export class LinkedLists {
  constructor(
    private readonly arena: Arena,
    private readonly isNode: (address: Address) => boolean,
  ) {}

  clear(list: Address): void {
    this.join(list, NULL, NULL);
  }

  first(list: Address): Address {
    return this.follow(list + FIRST, PREVIOUS, NULL);
  }

  next(node: Address): Address {
    return this.follow(node + NEXT, PREVIOUS, node);
  }

  /** Before NULL is at the back. */
  insertBefore(list: Address, next: Address, node: Address): void {
    this.join(list, this.before(list, next), node);
    this.join(list, node, next);
  }

  remove(list: Address, node: Address): void {
    const previous = this.before(list, node);
    const next = this.next(node);
    const isCutOff =
      (previous === NULL && this.first(list) !== node) || (next === NULL && this.before(list, NULL) !== node);
    if (isCutOff) this.arena.corrupt("the link", node);
    this.join(list, previous, next);
    // Left in a payload, old links would look like pointers to the collector.
    this.arena.setWord(node + NEXT, NULL);
    this.arena.setWord(node + PREVIOUS, NULL);
  }

  private before(list: Address, node: Address): Address {
    return this.follow(node === NULL ? list + LAST : node + PREVIOUS, NEXT, node);
  }

  private join(list: Address, previous: Address, next: Address): void {
    this.arena.setWord(previous === NULL ? list + FIRST : previous + NEXT, next);
    this.arena.setWord(next === NULL ? list + LAST : next + PREVIOUS, previous);
  }

  private follow(link: Address, backLink: typeof NEXT | typeof PREVIOUS, from: Address): Address {
    const node = this.arena.word(link);
    const isSound = node === NULL || (this.isNode(node) && this.arena.word(node + backLink) === from);
    return isSound ? node : this.arena.corrupt("the link", link);
  }
}
