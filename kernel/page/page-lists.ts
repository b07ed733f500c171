// Doubly linked lists of pages, threaded through mem_map. A list's head is three words of RAM:
//
//   | first frame | last frame | length |

import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { PAGE_SIZE, type Pfn, type WordIndex } from "../../hal/units.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { PageEvent } from "./events.js";
import { type MemMap, NO_PFN, PageField } from "./mem-map.js";

export enum Head {
  First,
  Last,
  Length,
}

export class PageLists {
  constructor(
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly raise: Raise,
    private readonly trace: Tracer<PageEvent>,
  ) {}

  first(list: WordIndex): Pfn {
    return this.ram.words[list + Head.First];
  }

  length(list: WordIndex): number {
    return this.ram.words[list + Head.Length];
  }

  pushFront(list: WordIndex, pfn: Pfn): void {
    this.link(list, pfn, NO_PFN, this.ram.words[list + Head.First]);
    this.trace.emit?.({ type: "page-listed", pfn, end: "front" });
  }

  pushBack(list: WordIndex, pfn: Pfn): void {
    this.link(list, pfn, this.ram.words[list + Head.Last], NO_PFN);
    this.trace.emit?.({ type: "page-listed", pfn, end: "back" });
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
    this.ram.setWord(list + Head.Length, words[list + Head.Length] - 1);
  }

  /** The first page that `accepts`, or NO_PFN. */
  find(list: WordIndex, accepts: (pfn: Pfn) => boolean): Pfn {
    let pfn = this.after(list, NO_PFN, 0);
    for (let passed = 1; pfn !== NO_PFN && !accepts(pfn); passed++) pfn = this.after(list, pfn, passed);
    return pfn;
  }

  toArray(list: WordIndex): Pfn[] {
    const frames: Pfn[] = [];
    for (let pfn = this.after(list, NO_PFN, 0); pfn !== NO_PFN; pfn = this.after(list, pfn, frames.length)) {
      frames.push(pfn);
    }
    return frames;
  }

  /**
   * One checked step of a walk that has passed `passed` pages: the page after `prev`, or the first if that is NO_PFN.
   * Each page must point back to the one before it. So a walk cannot loop: the page where a cycle closes fails that.
   */
  private after(list: WordIndex, prev: Pfn, passed: number): Pfn {
    const { words } = this.ram;
    const pfn = words[this.forwardLink(list, prev)];
    if (pfn === NO_PFN) {
      if (words[list + Head.Last] !== prev || this.length(list) !== passed) this.corrupt(prev);
      return NO_PFN;
    }
    const isFrame = pfn > 0 && pfn < this.map.pageCount;
    if (!isFrame || this.map.get(pfn, PageField.Prev) !== prev) this.corrupt(prev === NO_PFN ? pfn : prev);
    return pfn;
  }

  /** Puts a page between two neighbours, either of which is NO_PFN at an end of the list. */
  private link(list: WordIndex, pfn: Pfn, prev: Pfn, next: Pfn): void {
    const { ram, map } = this;
    ram.setWord(map.wordOf(pfn, PageField.Prev), prev);
    ram.setWord(map.wordOf(pfn, PageField.Next), next);
    ram.setWord(this.forwardLink(list, prev), pfn);
    ram.setWord(this.backwardLink(list, next), pfn);
    ram.setWord(list + Head.Length, this.length(list) + 1);
  }

  /** The word that names the page after `prev`. Before the first page, that word is in the list's head. */
  private forwardLink(list: WordIndex, prev: Pfn): WordIndex {
    return prev === NO_PFN ? list + Head.First : this.map.wordOf(prev, PageField.Next);
  }

  /** The word that names the page before `next`. After the last page, that word is in the list's head. */
  private backwardLink(list: WordIndex, next: Pfn): WordIndex {
    return next === NO_PFN ? list + Head.Last : this.map.wordOf(next, PageField.Prev);
  }

  corrupt(pfn: Pfn): never {
    this.raise("heap-corruption", `a list in mem_map is broken at the page for ${hex(pfn * PAGE_SIZE)}`);
  }
}
