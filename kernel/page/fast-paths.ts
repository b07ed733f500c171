// The commonest page calls once more, flattened for speed: a caller's block from the first zone that GFP_KERNEL tries,
// on a board with one CPU. Nothing here is needed to understand the buddy system. It leaves RAM exactly as allocator.ts
// and zone.ts would, and whenever there is more to do, or somebody listens to the tracepoints, they do the work.

import type { Cpu } from "../../hal/cpu.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, PAGE_OFFSET_MASK, PAGE_SHIFT, type Pfn, type WordIndex } from "../../hal/units.js";
import { __GFP_COMP, __GFP_ZERO, GFP_KERNEL, type Gfp, UNKNOWN_BITS, ZONE_BITS } from "../core/gfp.js";
import type { Tracer } from "../core/tracepoints.js";
import type { PageAllocator } from "./allocator.js";
import type { PageCalls } from "./calls.js";
import { LIST_WORDS, STRUCT_SHIFT } from "./constants.js";
import type { PageEvent } from "./events.js";
import { BlockForm, NO_PFN, type Page, PageField, PageUse } from "./mem-map.js";
import { Head } from "./page-lists.js";
import { allowedZones, pagesToKeep } from "./watermarks.js";

/**
 * For a kernel with one CPU, no checker and no sweep. These paths are too large to be inlined into a caller, so they
 * are closures: while a process has booted only one such kernel, V8 folds all that they capture into their code.
 */
export function withPageShortCut(
  general: PageCalls,
  pages: PageAllocator,
  ram: Memory,
  cpu: Cpu,
  trace: Tracer<PageEvent>,
): PageCalls {
  const [zone] = allowedZones(pages.zones, GFP_KERNEL);
  if (zone === undefined) return general;
  const { words } = ram.claimAll();
  const { lists, dirty, maxOrder, managedPages, peakWord } = pages;
  const { startPfn, endPfn, freePagesWord } = zone;
  const memMap = pages.map.wordOf(0, PageField.State);
  const firstFreeArea = zone.freeArea(0);
  const keptPages = pagesToKeep(zone, GFP_KERNEL, "relaxed");
  const otherZones = pages.zones.filter((other) => other !== zone);

  const structOf = (pfn: Pfn): WordIndex => memMap + (pfn << STRUCT_SHIFT);
  const freeArea = (order: number): WordIndex => firstFreeArea + order * LIST_WORDS;
  const pageOf = (pfn: Pfn): Page => structOf(pfn) << 2;

  /** Gives NO_PFN, or a frame that no zone has, for what is no page. */
  const frameOf = (page: Page): Pfn => {
    if (typeof page !== "number") return NO_PFN;
    const pfn = ((page >> 2) - memMap) >> STRUCT_SHIFT;
    return pageOf(pfn) === page ? pfn : NO_PFN;
  };

  /** `Zone.take`, and what the calls do around it. Gives NO_PFN, and changes nothing, if there is more to do. */
  const tryAllocate = (gfp: Gfp, order: number): Pfn => {
    if (typeof gfp !== "number" || (gfp & ~(UNKNOWN_BITS | ZONE_BITS | __GFP_ZERO)) !== gfp || !isUsual(order))
      return NO_PFN;
    const freePages = words[freePagesWord] - (1 << order);
    if (freePages < keptPages) return NO_PFN;
    let found = order;
    let list = freeArea(order);
    let pfn = words[list + Head.First];
    while (pfn === NO_PFN) {
      if (found === maxOrder) return NO_PFN;
      found++;
      list = freeArea(found);
      pfn = words[list + Head.First];
    }

    cpu.spend(1);
    remove(list, pfn);
    // The search has just passed these lists, so each upper half is alone on its own.
    while (found > order) {
      found--;
      list = freeArea(found);
      const upperHalf = pfn + (1 << found);
      const half = structOf(upperHalf);
      words[half + PageField.State] = PageUse.Free | (found << 8);
      words[half + PageField.Next] = NO_PFN;
      words[half + PageField.Prev] = NO_PFN;
      words[list + Head.First] = upperHalf;
      words[list + Head.Last] = upperHalf;
      words[list + Head.Length] += 1;
    }
    const struct = structOf(pfn);
    words[struct + PageField.State] = PageUse.Caller | (order << 8);
    words[struct + PageField.Count] = 1;
    if (order > 0) words[struct + PageField.Free] = (gfp & __GFP_COMP) !== 0 ? BlockForm.Compound : BlockForm.Plain;
    words[freePagesWord] = freePages;
    notePeak(managedPages - freePages);
    if (dirty.size > 0) pages.markClean(pfn, order);
    return pfn;
  };

  /** `Zone.give`, for a caller's block with one reference. Gives false, and changes nothing, for any other. */
  const tryFree = (block: Pfn, blockOrder: number): boolean => {
    if (block < startPfn || block >= endPfn || !isUsual(blockOrder)) return false;
    const given = structOf(block);
    if (words[given + PageField.State] !== (PageUse.Caller | (blockOrder << 8))) return false;
    if (words[given + PageField.Count] !== 1) return false;

    cpu.spend(1);
    let pfn = block;
    let order = blockOrder;
    for (; order < maxOrder && isFree(pfn ^ (1 << order), order); order++) {
      remove(freeArea(order), pfn ^ (1 << order));
      words[structOf(pfn | (1 << order)) + PageField.State] = PageUse.None;
      pfn &= ~(1 << order);
    }
    const list = freeArea(order);
    const struct = structOf(pfn);
    words[struct + PageField.State] = PageUse.Free | (order << 8);
    const mayMergeSoon = order < maxOrder - 1 && isFree((pfn & ~(1 << order)) ^ (2 << order), order + 1);
    const prev = mayMergeSoon ? words[list + Head.Last] : NO_PFN;
    const next = mayMergeSoon ? NO_PFN : words[list + Head.First];
    words[struct + PageField.Prev] = prev;
    words[struct + PageField.Next] = next;
    words[prev === NO_PFN ? list + Head.First : structOf(prev) + PageField.Next] = pfn;
    words[next === NO_PFN ? list + Head.Last : structOf(next) + PageField.Prev] = pfn;
    words[list + Head.Length] += 1;
    words[freePagesWord] += 1 << blockOrder;
    return true;
  };

  /** Whether the order is a real one, nobody listens, and the CPU has nothing to attend to first. */
  const isUsual = (order: number): boolean => {
    const isOrder = typeof order === "number" && (order & 31) === order && order <= maxOrder;
    return isOrder && cpu.quietSteps > 0 && trace.emit === null;
  };

  const isFree = (pfn: Pfn, order: number): boolean => {
    if (pfn < startPfn || pfn >= endPfn) return false;
    return words[structOf(pfn) + PageField.State] === (PageUse.Free | (order << 8));
  };

  const remove = (list: WordIndex, pfn: Pfn): void => {
    const struct = structOf(pfn);
    const prev = words[struct + PageField.Prev];
    const next = words[struct + PageField.Next];
    const forward = prev === NO_PFN ? list + Head.First : structOf(prev) + PageField.Next;
    const backward = next === NO_PFN ? list + Head.Last : structOf(next) + PageField.Prev;
    if (words[forward] !== pfn || words[backward] !== pfn) lists.corrupt(pfn);
    words[forward] = next;
    words[backward] = prev;
    words[list + Head.Length] -= 1;
  };

  /** Raises the peak of pages in use. `notFreeHere` is every managed page but this zone's free ones. */
  const notePeak = (notFreeHere: number): void => {
    let used = notFreeHere;
    for (let index = 0; index < otherZones.length; index++) used -= words[otherZones[index].freePagesWord];
    if (used > words[peakWord]) words[peakWord] = used;
  };

  return {
    ...general,
    alloc_pages(gfp, order) {
      const pfn = tryAllocate(gfp, order);
      return pfn !== NO_PFN ? pageOf(pfn) : general.alloc_pages(gfp, order);
    },
    alloc_page(gfp) {
      const pfn = tryAllocate(gfp, 0);
      return pfn !== NO_PFN ? pageOf(pfn) : general.alloc_page(gfp);
    },
    __get_free_pages(gfp, order) {
      const pfn = tryAllocate(gfp, order);
      return pfn !== NO_PFN ? pfn << PAGE_SHIFT : general.__get_free_pages(gfp, order);
    },
    __free_page(page) {
      if (!tryFree(frameOf(page), 0)) general.__free_page(page);
    },
    free_pages(address, order) {
      if (!tryFree(frameAt(address), order)) general.free_pages(address, order);
    },
    __free_pages(page, order) {
      if (!tryFree(frameOf(page), order)) general.__free_pages(page, order);
    },
  };
}

/** Gives NO_PFN for what is not the start of a frame. */
function frameAt(address: Address): Pfn {
  return typeof address === "number" && (address & ~PAGE_OFFSET_MASK) === address ? address >> PAGE_SHIFT : NO_PFN;
}
