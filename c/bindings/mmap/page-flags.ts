// The two flags of a page that drivers set.
import { PAGE_SIZE, type Pfn } from "../../../hal/units.js";
import type { Tenant } from "../../../kernel/core/observer.js";
import { frameOfPage } from "../../../kernel/page/calls.js";
import { NO_PFN, type Page, PageUse } from "../../../kernel/page/mem-map.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

const RESERVATION: Tenant = {
  role: "object",
  label: 'has a page that is still marked reserved: Linux says "Bad page state", and never uses it again',
  cure: "Call ClearPageReserved on each of its pages first. Or leave the flag alone: remap_pfn_range does not need it.",
};

function makeFlags(): { reserved: Map<Pfn, () => void> } {
  return { reserved: new Map() };
}

function frameOf(c: HostCall, page: Page): Pfn {
  const { gate, pages } = c.host.core;
  gate.enter();
  return frameOfPage(gate, pages, c.name, page, "bad-argument");
}

function reserve(c: HostCall, page: Page): void {
  const { gate, pages } = c.host.core;
  const pfn = frameOf(c, page);
  const { reserved } = c.state(makeFlags);
  if (reserved.has(pfn)) return;
  // Freeing an object does not free its slab's page.
  const isSlab = pages.map.use(pages.map.blockOf(pfn)) === PageUse.Slab;
  const end = isSlab ? undefined : gate.observer?.occupied(pfn * PAGE_SIZE, RESERVATION);
  reserved.set(pfn, end ?? (() => {}));
}

function unreserve(c: HostCall, page: Page): void {
  const pfn = frameOf(c, page);
  const { reserved } = c.state(makeFlags);
  reserved.get(pfn)?.();
  reserved.delete(pfn);
}

function isReserved(c: HostCall, page: Page): boolean {
  const pfn = frameOf(c, page);
  return c.state(makeFlags).reserved.has(pfn) || c.host.core.pages.map.blockOf(pfn) === NO_PFN;
}

/** Says whether the page was clean. Swap needs no telling: a page that was pinned for writing is dirty in its table. */
function makeDirty(c: HostCall, page: Page): boolean {
  const pfn = frameOf(c, page);
  const { dirty } = c.host.core.pages;
  const wasClean = !dirty.has(pfn);
  dirty.add(pfn);
  return wasClean;
}

export const PAGE_FLAG_BINDINGS: BindingTable = {
  SetPageReserved: bind("void", ["ptr"], reserve),
  ClearPageReserved: bind("void", ["ptr"], unreserve),
  PageReserved: bind("int", ["ptr"], isReserved),
  set_page_dirty: bind("int", ["ptr"], makeDirty),
  set_page_dirty_lock: bind("int", ["ptr"], (c, page) => {
    c.host.core.gate.enterSleeping(c.name);
    return makeDirty(c, page);
  }),
  ClearPageDirty: bind("void", ["ptr"], (c, page) => c.host.core.pages.dirty.delete(frameOf(c, page))),
  PageDirty: bind("int", ["ptr"], (c, page) => c.host.core.pages.dirty.has(frameOf(c, page))),
};
