// The calls that map frames by number, with no reference: remap_pfn_range, and those that come down to it.
import { hex } from "../../../hal/format.js";
import { type Address, PAGE_SIZE, type Pfn } from "../../../hal/units.js";
import { EINVAL, ENOMEM, ENXIO } from "../../../kernel/core/errno.js";
import { PageUse } from "../../../kernel/page/mem-map.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fromDmaAddr } from "../memory/bus-addresses.js";
import { deviceAt } from "../model/device-table.js";
import { areaAt, type DriverArea } from "./driver-area.js";
import { framesOf } from "./frames.js";
import {
  copiesOnWrite,
  VM_DONTDUMP,
  VM_DONTEXPAND,
  VM_FAULT_NOPAGE,
  VM_FAULT_OOM,
  VM_FAULT_SIGBUS,
  VM_IO,
  VM_MIXEDMAP,
  VM_PFNMAP,
  VMA,
} from "./layout.js";

/** Enters a call that may need memory for page tables. */
export function enterArea(c: HostCall, vma: Address): DriverArea {
  c.host.core.gate.enterReclaiming(c.name);
  return areaAt(c, vma);
}

function pagesIn(sizeBytes: number): number {
  return Math.ceil(sizeBytes / PAGE_SIZE);
}

function remap(c: HostCall, area: DriverArea, address: Address, first: Pfn, count: number): number {
  const end = address + count * PAGE_SIZE;
  if (address % PAGE_SIZE !== 0) return -EINVAL;
  if (copiesOnWrite(area.flags)) {
    if (address !== area.start || end !== area.end) return -EINVAL;
    VMA.set(c, area.vma, { vm_pgoff: first });
  }
  if (count === 0) c.raise("bad-argument", `${c.name}: the size is 0`, "Pass the length in bytes.");
  if (address < area.start || end > area.end) {
    const summary = `${c.name} from ${hex(address)} to ${hex(end)} goes outside its area, which is from ${hex(area.start)} to ${hex(area.end)}`;
    c.raise("out-of-bounds", summary, "Map no more than the process asked for: vma->vm_end - vma->vm_start.");
  }
  const frames = framesOf(c);
  frames.checkRun(c.name, first, count);
  area.addFlags(VM_IO | VM_PFNMAP | VM_DONTEXPAND | VM_DONTDUMP);
  if (c.host.core.gate.injectsFault(c.name)) return -ENOMEM;
  for (let index = 0; index < count; index++) {
    const page = address + index * PAGE_SIZE;
    if (area.has(page))
      c.raise("bad-argument", `${c.name}: ${hex(page)} is mapped already`, "Map each page of the area once.");
    if (!area.insert(page, frames.byNumber(c.name, first + index, area))) return -ENOMEM;
  }
  return 0;
}

/** Fills the area from `vm_pgoff` pages into a buffer, or gives `ifTooLong`. */
function remapBuffer(c: HostCall, area: DriverArea, physical: number, sizeBytes: number, ifTooLong: number): number {
  const { pageOffset, pageCount } = area;
  if (pageOffset + pageCount > pagesIn((physical % PAGE_SIZE) + sizeBytes)) return ifTooLong;
  return remap(c, area, area.start, Math.floor(physical / PAGE_SIZE) + pageOffset, pageCount);
}

function mapCoherent(c: HostCall, dev: Address, vma: Address, cpu: Address, dma: bigint, sizeBytes: number): number {
  const { map } = c.host.core.pages;
  const area = enterArea(c, vma);
  deviceAt(c, dev);
  const cure = "Pass the two addresses that dma_alloc_coherent gave, and the size that it was given.";
  if (map.use(map.blockOf(Math.floor(cpu / PAGE_SIZE))) !== PageUse.Dma)
    c.raise("bad-argument", `${c.name}: ${hex(cpu)} is not in a live coherent buffer`, cure);
  if (fromDmaAddr(dma) !== cpu)
    c.raise("dma-mismatch", `${c.name}: the buffer's bus address is ${hex(cpu)}, not ${hex(fromDmaAddr(dma))}`, cure);
  return remapBuffer(c, area, cpu, sizeBytes, -ENXIO);
}

function insertFrame(c: HostCall, vma: Address, address: Address, pfn: Pfn): number {
  const area = enterArea(c, vma);
  const { flags } = area;
  if ((flags & (VM_PFNMAP | VM_MIXEDMAP)) === 0)
    c.raise("bad-argument", `${c.name}: the area is not VM_PFNMAP`, "Set that flag in mmap, with vm_flags_set.");
  if ((flags & VM_PFNMAP) !== 0 && copiesOnWrite(flags)) {
    const summary = `${c.name}: the mapping is private, at which Linux stops with a BUG`;
    c.raise("bad-argument", summary, "Have mmap return -EINVAL unless vm_flags has VM_SHARED.");
  }
  const page = address - (address % PAGE_SIZE);
  if (page < area.start || page >= area.end) return VM_FAULT_SIGBUS;
  const frames = framesOf(c);
  frames.checkRun(c.name, pfn, 1);
  if (c.host.core.gate.injectsFault(c.name)) return VM_FAULT_OOM;
  return area.has(page) || area.insert(page, frames.byNumber(c.name, pfn, area)) ? VM_FAULT_NOPAGE : VM_FAULT_OOM;
}

function zap(c: HostCall, vma: Address, address: Address, sizeBytes: number): void {
  c.host.core.gate.enterSleeping(c.name);
  const area = areaAt(c, vma);
  const isInside = address >= area.start && address + sizeBytes <= area.end;
  if (isInside && (area.flags & VM_PFNMAP) !== 0) area.dropPages(address, address + sizeBytes);
}

const remapRange = bind("int", ["ptr", "uint", "uint", "uint"], (c, vma, address, pfn, size) =>
  remap(c, enterArea(c, vma), address, pfn, pagesIn(size)),
);

export const REMAPPING_BINDINGS: BindingTable = {
  remap_pfn_range: remapRange,
  io_remap_pfn_range: remapRange,
  vm_iomap_memory: bind("int", ["ptr", "uint", "uint"], (c, vma, physical, size) =>
    remapBuffer(c, enterArea(c, vma), physical, size, -EINVAL),
  ),
  dma_mmap_coherent: bind("int", ["ptr", "ptr", "ptr", "u64", "uint"], mapCoherent),
  vmf_insert_pfn: bind("uint", ["ptr", "uint", "uint"], insertFrame),
  zap_vma_ptes: bind("void", ["ptr", "uint", "uint"], zap),
};
