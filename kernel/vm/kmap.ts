import type { Machine } from "../../boards/machine.js";
import { KMAP_END, KMAP_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import {
  ENTRIES_PER_TABLE,
  entryFrame,
  makeEntry,
  PTE_PRESENT,
  PTE_WRITABLE,
  tableSlot,
} from "../../hal/page-table.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import type { Resource } from "../core/observer.js";
import type { Hazard } from "../core/reports.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { type Page, PageField } from "../page/mem-map.js";
import type { Scheduler } from "../task/scheduler.js";
import type { PageTables } from "./page-tables.js";

/** Reaching one page, wherever it is. A low page gives its usual address; a high one borrows a slot in the kmap window. */
export interface KmapCalls {
  /** Maps a page for the kernel. May sleep. Calls nest. */
  kmap(page: Page): Address;
  /** Undoes one `kmap`. May sleep. */
  kunmap(page: Page): void;
  /** `kmap` for any context. */
  kmap_local_page(page: Page): Address;
  /** Undoes `kmap_local_page`, given any address in the mapping. A task's latest mapping must be undone first. */
  kunmap_local(address: Address): void;
  /** `kmap_local_page`, after which the caller must not sleep until `kunmap_atomic`. */
  kmap_atomic(page: Page): Address;
  /** Undoes `kmap_atomic`, given any address in the mapping. */
  kunmap_atomic(address: Address): void;
}

interface Hold extends Resource {
  readonly isLocal: boolean;
  readonly address: Address;
}

/** How many local mappings Linux lets one task have. */
const MAX_LOCAL_DEPTH = 16;

export function kmapCalls(
  gate: Gate,
  { ram, map, mmu, image }: Pick<Machine, "ram" | "map" | "mmu" | "image">,
  pages: PageAllocator,
  kernelTables: PageTables,
  context: Context,
  scheduler: Scheduler,
): KmapCalls {
  /** The window's table is in the bss, so that mapping never needs memory. */
  const table = image.tables.kmapTable.start >> PAGE_SHIFT;
  /** Low pages are counted too, so that an unbalanced pair shows on a board with no high memory. */
  const holds = new Map<Pfn, Hold[]>();
  /** Each task's local mappings, oldest first. A handler's go on top of those of the task that it interrupts. */
  let localStacks: WeakMap<object, Pfn[]> | null = null;
  let nextSlot = 0;

  function isLow(pfn: Pfn): boolean {
    return pfn << PAGE_SHIFT < map.lowMemoryEnd;
  }

  function takeSlot(call: string, pfn: Pfn): Address {
    kernelTables.installTable(KMAP_START, table);
    for (let tried = 0; tried < ENTRIES_PER_TABLE; tried++) {
      const address = KMAP_START + nextSlot * PAGE_SIZE;
      nextSlot = (nextSlot + 1) % ENTRIES_PER_TABLE;
      if (ram.words[tableSlot(table, address)] !== 0) continue;
      ram.setWord(tableSlot(table, address), makeEntry(pfn, PTE_PRESENT | PTE_WRITABLE));
      return address;
    }
    return gate.raise(
      "deadlock",
      `${call}: all ${ENTRIES_PER_TABLE} slots are in use, so it would wait for ever; a kunmap is missing`,
    );
  }

  function mapPage(call: string, pfn: Pfn, isLocal: boolean): Address {
    if (gate.observer !== null && pages.map.isFreed(pages.map.blockOf(pfn)))
      gate.raise("use-after-free", `${call}: the page at ${hex(pfn << PAGE_SHIFT)} is free`, pfn << PAGE_SHIFT);
    const earlier = holds.get(pfn) ?? [];
    const address = isLow(pfn) ? pfn << PAGE_SHIFT : (earlier[0]?.address ?? takeSlot(call, pfn));
    const hold = { label: `a ${call} mapping`, isLocal, address };
    holds.set(pfn, [...earlier, hold]);
    gate.observer?.acquired(hold);
    // `page_address` knows nothing of local mappings.
    if (!isLow(pfn) && !isLocal) pages.map.set(pfn, PageField.Extra, address);
    return address;
  }

  function unmapPage(call: string, pfn: Pfn, named: Address, isLocal: boolean): void {
    const all = holds.get(pfn) ?? gate.raise("invalid-free", `${call}: the page at ${hex(named)} is not mapped`);
    const hold = all.findLast((each) => each.isLocal === isLocal) ?? all[0];
    const left = all.filter((each) => each !== hold);
    gate.observer?.released(hold);
    if (left.length > 0) holds.set(pfn, left);
    else holds.delete(pfn);
    if (isLow(pfn)) return;
    if (left.every((each) => each.isLocal)) pages.map.set(pfn, PageField.Extra, NULL);
    if (left.length > 0) return;
    ram.setWord(tableSlot(table, hold.address), 0);
    mmu.tlb.flushPage(hold.address >> PAGE_SHIFT);
  }

  function localStack(): Pfn[] {
    localStacks ??= new WeakMap();
    const stack = localStacks.get(scheduler.current) ?? [];
    localStacks.set(scheduler.current, stack);
    return stack;
  }

  function forgetLocal(pfn: Pfn): void {
    const stack = localStack();
    if (stack.includes(pfn)) stack.splice(stack.lastIndexOf(pfn), 1);
  }

  /** Linux maps only high pages, so a broken rule is a bug with one of those, and a hazard with any other. */
  function misuse(rule: string, pfn: Pfn, finding: Omit<Hazard, "rule">): void {
    if (isLow(pfn))
      gate.reports.hazard({ ...finding, rule, summary: `${finding.summary}, which fails with high memory` });
    else if (gate.observer !== null) gate.reports.throw(finding);
  }

  function mapLocal(call: string, page: Page): Address {
    gate.enter();
    const pfn = frameOfPage(gate, pages, call, page, "bad-argument");
    const stack = localStack();
    if (stack.length >= MAX_LOCAL_DEPTH) {
      const summary = `${call}: the task has ${MAX_LOCAL_DEPTH} local mappings already`;
      misuse("kmap-local-depth", pfn, {
        kind: "bad-argument",
        summary,
        cure: "Unmap each page before the next, or use vmap.",
      });
    }
    const address = mapPage(call, pfn, true);
    stack.push(pfn);
    return address;
  }

  function unmapLocal(call: string, address: Address): void {
    gate.requireCount(call, "address", address);
    const inWindow = address >= KMAP_START && address < KMAP_END;
    const pfn = inWindow ? entryFrame(kernelTables.get(address)) : Math.floor(address / PAGE_SIZE);
    const stack = localStack();
    if (holds.has(pfn) && stack.at(-1) !== pfn) {
      const summary = `${call}: ${hex(address)} is not ${stack.includes(pfn) ? "the latest" : "a"} local mapping of this task`;
      const cure = "Undo local mappings in the reverse order, in the task that made them. Undo kmap with kunmap.";
      misuse("kmap-local-order", pfn, { kind: "invalid-free", summary, cure });
    }
    unmapPage(call, pfn, address, true);
    forgetLocal(pfn);
  }

  return {
    kmap(page) {
      gate.enterSleeping("kmap");
      return mapPage("kmap", frameOfPage(gate, pages, "kmap", page, "bad-argument"), false);
    },
    kunmap(page) {
      gate.enterSleeping("kunmap");
      const pfn = frameOfPage(gate, pages, "kunmap", page, "invalid-free");
      if (holds.get(pfn)?.every(({ isLocal }) => isLocal)) {
        const summary = `kunmap: the page at ${hex(pfn << PAGE_SHIFT)} has only a local mapping`;
        misuse("kunmap-of-local", pfn, {
          kind: "invalid-free",
          summary,
          cure: "Undo kmap_local_page with kunmap_local.",
        });
        forgetLocal(pfn);
      }
      unmapPage("kunmap", pfn, pfn << PAGE_SHIFT, false);
    },
    kmap_local_page: (page) => mapLocal("kmap_local_page", page),
    kunmap_local(address) {
      gate.enter();
      unmapLocal("kunmap_local", address);
    },
    kmap_atomic(page) {
      const address = mapLocal("kmap_atomic", page);
      context.atomicMappings++;
      return address;
    },
    kunmap_atomic(address) {
      gate.enter();
      if (context.atomicMappings === 0) {
        const cure = "Undo kmap with kunmap, and kmap_local_page with kunmap_local.";
        gate.reports.throw({ kind: "invalid-free", summary: "kunmap_atomic: no kmap_atomic is in force", cure });
      }
      unmapLocal("kunmap_atomic", address);
      context.atomicMappings--;
      scheduler.preempt();
    },
  };
}
