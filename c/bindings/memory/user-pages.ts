// A process's pages in a driver's hands. What pin_user_pages takes, unpin_user_page gives back; what get_user_pages
// takes, put_page does. The kernel has only pins, so a reference to a process's own page is kept here as one.
import { hex } from "../../../hal/format.js";
import { type Address, PAGE_SIZE } from "../../../hal/units.js";
import { EFAULT, EINVAL } from "../../../kernel/core/errno.js";
import { type Page, PageUse } from "../../../kernel/page/mem-map.js";
import { PagedSpace } from "../../../kernel/vm/paged-space.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { readWords, writeWords } from "./arguments.js";

const FOLL_WRITE = 1;

export const USER_PAGE_CONSTANTS = { FOLL_WRITE };

/** `references` has how many a driver holds on each page of a process. Together they hold one pin. */
function makeHolds(): { references: Map<Page, number>; pins: Map<Page, number> } {
  return { references: new Map(), pins: new Map() };
}

/** Gives the new count. */
function count(counts: Map<Page, number>, page: Page, change: number): number {
  const total = (counts.get(page) ?? 0) + change;
  if (total > 0) counts.set(page, total);
  else counts.delete(page);
  return total;
}

/** How many of the pages from `start` on lie in regions that allow this. */
function openPages(space: PagedSpace, start: Address, wanted: number, forWriting: boolean): number {
  for (let index = 0; index < wanted; index++) {
    const region = space.regionAt(start + index * PAGE_SIZE);
    if (region === undefined || region.isInaccessible) return index;
    if (region.pager?.isPinnable === false || (forWriting && !region.writable)) return index;
  }
  return wanted;
}

/** As on Linux, it stops at the first page that it cannot have, and fails only if that is the first of all. */
function take(c: HostCall, start: Address, wanted: number, flags: number, keep: (page: Page) => void): Page[] | number {
  const { space } = c.host.scheduler.current;
  const forWriting = (flags & FOLL_WRITE) !== 0;
  c.host.core.gate.enterReclaiming(c.name);
  if (wanted <= 0) return wanted === 0 ? [] : -EINVAL;
  const open = space instanceof PagedSpace ? openPages(space, start, wanted, forWriting) : wanted;
  const pages = open === 0 ? null : c.k.pin_user_pages(start, open, forWriting);
  if (pages === null) return -EFAULT;
  for (const page of pages) keep(page);
  return pages;
}

function takesPages(keep: (c: HostCall, page: Page) => void) {
  return (c: HostCall, start: Address, wanted: number, flags: number, array: Address): number => {
    const pages = take(c, start, wanted, flags, (page) => keep(c, page));
    if (typeof pages === "number") return pages;
    writeWords(c, array, pages);
    return pages.length;
  };
}

function keepPin(c: HostCall, page: Page): void {
  count(c.state(makeHolds).pins, page, 1);
}

/** Turns a new pin into a reference. */
function keepReference(c: HostCall, page: Page): void {
  const { map } = c.host.core.pages;
  if (map.use(map.toPfn(page)) !== PageUse.User) c.k.get_page(page);
  else if (count(c.state(makeHolds).references, page, 1) === 1) return;
  c.k.unpin_user_pages([page]);
}

function unpin(c: HostCall, pages: readonly Page[]): void {
  const { references, pins } = c.state(makeHolds);
  for (const page of pages) {
    if (count(pins, page, -1) >= 0 || !references.has(page)) continue;
    const summary = `${c.name}: the page at ${hex(c.k.page_to_phys(page))} came from get_user_pages, and is not pinned`;
    c.raise("invalid-free", summary, "Give it back with put_page, or take it with pin_user_pages.");
  }
  c.k.unpin_user_pages([...pages]);
}

function getPage(c: HostCall, page: Page): void {
  const { references } = c.state(makeHolds);
  if (references.has(page)) count(references, page, 1);
  else c.k.get_page(page);
}

function putPage(c: HostCall, page: Page): void {
  const { references } = c.state(makeHolds);
  if (!references.has(page)) c.k.put_page(page);
  else if (count(references, page, -1) === 0) c.k.unpin_user_pages([page]);
}

export const USER_PAGE_BINDINGS: BindingTable = {
  pin_user_pages: bind("int", ["uint", "uint", "uint", "ptr"], takesPages(keepPin)),
  pin_user_pages_fast: bind("int", ["uint", "int", "uint", "ptr"], takesPages(keepPin)),
  get_user_pages: bind("int", ["uint", "uint", "uint", "ptr"], takesPages(keepReference)),
  get_user_pages_fast: bind("int", ["uint", "int", "uint", "ptr"], takesPages(keepReference)),
  unpin_user_pages: bind("void", ["ptr", "uint"], (c, array, length) => unpin(c, readWords(c, array, length))),
  unpin_user_page: bind("void", ["ptr"], (c, page) => unpin(c, [page])),
  get_page: bind("void", ["ptr"], getPage),
  put_page: bind("void", ["ptr"], putPage),
};
