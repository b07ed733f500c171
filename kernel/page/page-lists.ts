// Doubly linked lists of pages, threaded through mem_map. A list's head is three words of RAM:
//
//   | first frame | last frame | length |

import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { PAGE_SIZE, type Pfn, type WordIndex } from "../../hal/units.js";
import type { Raise } from "../core/reports.js";
import { type MemMap, NO_PFN, PageField } from "./mem-map.js";

export const LIST_WORDS = 3;

enum Head {
  First,
  Last,
  Length,
}

export class PageLists {
  constructor(
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly raise: Raise,
  ) {}

  first(list: WordIndex): Pfn {
    return this.ram.words[list + Head.First];
  }

  length(list: WordIndex): number {
    return this.ram.words[list + Head.Length];
  }

  pushFront(list: WordIndex, pfn: Pfn): void {
    this.link(list, pfn, NO_PFN, this.ram.words[list + Head.First]);
  }

  pushBack(list: WordIndex, pfn: Pfn): void {
    this.link(list, pfn, this.ram.words[list + Head.Last], NO_PFN);
  }

  remove(list: WordIndex, pfn: Pfn): void {
    const { map } = this;
    const { words } = this.ram;
    const prev = map.get(pfn, PageField.Prev);
    const next = map.get(pfn, PageField.Next);
    const forward = this.forwardLink(list, prev);
    const backward = this.backwardLink(list, next);
    if (words[forward] !== pfn || words[backward] !== pfn) this.corrupt(pfn);
    this.ram.setWord(forward, next);
    this.ram.setWord(backward, prev);
    this.ram.addToWord(list + Head.Length, -1);
  }

  /** The first page that `accepts`, or NO_PFN. Checks each link that it follows. */
  find(list: WordIndex, accepts: (pfn: Pfn) => boolean): Pfn {
    let prev = NO_PFN;
    let length = 0;
    // A cycle cannot get past the check of the back links.
    for (let pfn = this.first(list); pfn !== NO_PFN; pfn = this.map.get(pfn, PageField.Next)) {
      if (pfn >>> 0 >= this.map.pageCount || this.map.get(pfn, PageField.Prev) !== prev) this.corrupt(prev || pfn);
      if (accepts(pfn)) return pfn;
      prev = pfn;
      length++;
    }
    if (this.ram.words[list + Head.Last] !== prev || this.length(list) !== length) this.corrupt(prev);
    return NO_PFN;
  }

  toArray(list: WordIndex): Pfn[] {
    const frames: Pfn[] = [];
    this.find(list, (pfn) => frames.push(pfn) === 0);
    return frames;
  }

  private link(list: WordIndex, pfn: Pfn, prev: Pfn, next: Pfn): void {
    this.map.set(pfn, PageField.Prev, prev);
    this.map.set(pfn, PageField.Next, next);
    this.ram.setWord(this.forwardLink(list, prev), pfn);
    this.ram.setWord(this.backwardLink(list, next), pfn);
    this.ram.addToWord(list + Head.Length, 1);
  }

  private forwardLink(list: WordIndex, prev: Pfn): WordIndex {
    return prev === NO_PFN ? list + Head.First : this.map.wordOf(prev, PageField.Next);
  }

  private backwardLink(list: WordIndex, next: Pfn): WordIndex {
    return next === NO_PFN ? list + Head.Last : this.map.wordOf(next, PageField.Prev);
  }

  private corrupt(pfn: Pfn): never {
    this.raise("heap-corruption", `a list in mem_map is broken at the page for ${hex(pfn * PAGE_SIZE)}`);
  }
}
