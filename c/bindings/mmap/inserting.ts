// The calls that map pages with a reference to each: vm_insert_page, and those that come down to it.
import { hex } from "../../../hal/format.js";
import { type Address, PAGE_SIZE, WORD_BYTES } from "../../../hal/units.js";
import { EBUSY, EFAULT, EINVAL, ENOMEM, ENXIO } from "../../../kernel/core/errno.js";
import { frameOfPage } from "../../../kernel/page/calls.js";
import type { Page } from "../../../kernel/page/mem-map.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { readWords, writeWords } from "../memory/arguments.js";
import { userMappableOf } from "../memory/vmalloc.js";
import type { DriverArea } from "./driver-area.js";
import { framesOf } from "./frames.js";
import { VM_DONTDUMP, VM_DONTEXPAND, VM_MIXEDMAP, VM_PFNMAP } from "./layout.js";
import { enterArea } from "./remapping.js";

/** Lists a hazard for a call that Linux always refuses, and gives Linux's result. */
function refuse(c: HostCall, rule: string, why: string, cure: string): number {
  c.host.core.gate.reports.hazard({ rule, kind: "bad-argument", summary: `${c.name} can never succeed: ${why}`, cure });
  return -EINVAL;
}

function insertOne(c: HostCall, area: DriverArea, address: Address, page: Page): number {
  const { gate, pages } = c.host.core;
  const frames = framesOf(c);
  const pfn = frameOfPage(gate, pages, c.name, page, "bad-argument");
  frames.checkPage(c.name, pfn);
  if (c.k.page_count(page) === 0) {
    const why = `the page at ${hex(pfn * PAGE_SIZE)} is inside a block that is not compound, and has no count of its own`;
    return refuse(c, "tail-page-count", why, "Allocate the block with __GFP_COMP, or split it with split_page.");
  }
  if (area.has(address)) return -EBUSY;
  return area.insert(address, frames.asPage(c.name, pfn, area)) ? 0 : -ENOMEM;
}

/** Maps pages side by side, until one fails. */
function insert(c: HostCall, area: DriverArea, at: Address, pages: readonly Page[]): { result: number; left: number } {
  const start = at - (at % PAGE_SIZE);
  if (start < area.start || start + pages.length * PAGE_SIZE > area.end) return { result: -EFAULT, left: pages.length };
  if ((area.flags & (VM_PFNMAP | VM_MIXEDMAP)) === VM_PFNMAP) {
    const summary = `${c.name}: the area is VM_PFNMAP, at which Linux stops with a BUG`;
    c.raise("bad-argument", summary, "Fill one area either with pages or with remap_pfn_range, not both.");
  }
  if (area.isLive && (area.flags & VM_MIXEDMAP) === 0) {
    const summary = `${c.name} after mmap, in an area that is not VM_MIXEDMAP: in a fault, Linux stops at that with a BUG`;
    const cure = "Set that flag in mmap, with vm_flags_set.";
    c.host.core.gate.reports.hazard({ rule: "insert-page-late", kind: "bad-argument", summary, cure });
  }
  area.addFlags(VM_MIXEDMAP);
  if (c.host.core.gate.injectsFault(c.name)) return { result: -ENOMEM, left: pages.length };
  for (const [index, page] of pages.entries()) {
    const result = insertOne(c, area, start + index * PAGE_SIZE, page);
    if (result < 0) return { result, left: pages.length - index };
  }
  return { result: 0, left: 0 };
}

function insertMany(c: HostCall, vma: Address, address: Address, array: Address, countAt: Address): number {
  const area = enterArea(c, vma);
  const [count] = readWords(c, countAt, 1);
  const { result, left } = insert(c, area, address, readWords(c, array, count));
  writeWords(c, countAt, [left]);
  return result;
}

/** Fills the area from an array of `count` pages, of which it skips some. */
function fill(c: HostCall, area: DriverArea, array: Address, count: number, skipped: number): number {
  if (skipped + area.pageCount > count) return -ENXIO;
  c.reach(array, (skipped + area.pageCount) * WORD_BYTES, "copy");
  return insert(c, area, area.start, readWords(c, array + skipped * WORD_BYTES, area.pageCount)).result;
}

function mapVmalloc(c: HostCall, vma: Address, block: Address, skipped: number): number {
  const area = enterArea(c, vma);
  const mappable = [...userMappableOf(c)].find(([start, sizeBytes]) => block >= start && block < start + sizeBytes);
  if (mappable === undefined || block % PAGE_SIZE !== 0) {
    const why = `${hex(block)} starts no page of a block from vmalloc_user`;
    return refuse(c, "remap-not-user", why, "Allocate the buffer with vmalloc_user, which also zeroes it.");
  }
  const [start, sizeBytes] = mappable;
  const first = block + skipped * PAGE_SIZE;
  if (first + area.pageCount * PAGE_SIZE > start + sizeBytes) return -EINVAL;
  const pages = Array.from({ length: area.pageCount }, (_, index) => c.k.vmalloc_to_page(first + index * PAGE_SIZE));
  area.addFlags(VM_DONTEXPAND | VM_DONTDUMP);
  return insert(c, area, area.start, pages).result;
}

export const INSERTING_BINDINGS: BindingTable = {
  vm_insert_page: bind(
    "int",
    ["ptr", "uint", "ptr"],
    (c, vma, address, page) => insert(c, enterArea(c, vma), address, [page]).result,
  ),
  vm_insert_pages: bind("int", ["ptr", "uint", "ptr", "ptr"], insertMany),
  vm_map_pages: bind("int", ["ptr", "ptr", "uint"], (c, vma, array, count) => {
    const area = enterArea(c, vma);
    return fill(c, area, array, count, area.pageOffset);
  }),
  vm_map_pages_zero: bind("int", ["ptr", "ptr", "uint"], (c, vma, array, count) =>
    fill(c, enterArea(c, vma), array, count, 0),
  ),
  remap_vmalloc_range: bind("int", ["ptr", "ptr", "uint"], mapVmalloc),
};
