// <linux/scatterlist.h>, and the calls that map a list. The kernel is given a copy of the entries that lie in RAM.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import { DMA_MAPPING_ERROR, type DmaDirection } from "../../../kernel/dma/direction.js";
import type { ScatterEntry } from "../../../kernel/dma/streaming.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { read64, readWords, write64, writeWords } from "./arguments.js";
import { fromDmaAddr, toDmaAddr } from "./bus-addresses.js";

const DMA_LENGTH = 12;
const DMA_ADDRESS = 16;
const CONTINUED = 24;
const IS_LAST = 28;
const ENTRY_BYTES = 32;

export const SCATTERLIST_CONSTANTS = {
  "offsetof(struct scatterlist, __page)": 0,
  "offsetof(struct scatterlist, offset)": 4,
  "offsetof(struct scatterlist, length)": 8,
  "offsetof(struct scatterlist, dma_length)": DMA_LENGTH,
  "offsetof(struct scatterlist, dma_address)": DMA_ADDRESS,
  "offsetof(struct scatterlist, __continued)": CONTINUED,
  "offsetof(struct scatterlist, __is_last)": IS_LAST,
  "sizeof(struct scatterlist)": ENTRY_BYTES,
  "offsetof(struct sg_table, sgl)": 0,
  "offsetof(struct sg_table, nents)": 4,
  "offsetof(struct sg_table, orig_nents)": 8,
};

/** An entry, and where it was read from. */
type PlacedEntry = ScatterEntry & { readonly at: Address };

/** The first `count` entries, or all of them if the list ends sooner. */
function readList(c: HostCall, list: Address, count: number): PlacedEntry[] {
  const word = (address: Address): number => c.host.core.transfers.load(address, WORD_BYTES);
  const entries: PlacedEntry[] = [];
  for (let at = list; entries.length < count; at += ENTRY_BYTES) {
    if (word(at + CONTINUED) !== NULL) at = word(at + CONTINUED);
    const [page, offset, length] = readWords(c, at, 3);
    entries.push({ at, page, offset, length, dma_address: fromDmaAddr(read64(c, at + DMA_ADDRESS)) });
    if (word(at + IS_LAST) !== 0) break;
  }
  return entries;
}

function map(c: HostCall, dev: Address, list: Address, count: number, direction: number): number {
  const entries = readList(c, list, count);
  const mapped = c.k.dma_map_sg(deviceAt(c, dev), entries, count, direction as DmaDirection);
  for (const { at, dma_address = DMA_MAPPING_ERROR, dma_length = 0 } of entries) {
    write64(c, at + DMA_ADDRESS, toDmaAddr(dma_address));
    writeWords(c, at + DMA_LENGTH, [dma_length]);
  }
  return mapped;
}

function handsOver(call: "dma_unmap_sg" | "dma_sync_sg_for_cpu" | "dma_sync_sg_for_device"): Binding {
  return bind("void", ["ptr", "ptr", "int", "uint"], (c, dev, list, count, direction) =>
    c.k[call](deviceAt(c, dev), readList(c, list, count), count, direction as DmaDirection),
  );
}

function initTable(c: HostCall, list: Address, count: number): void {
  if (count === 0) c.raise("bad-argument", `${c.name}: a list needs at least one entry`);
  c.reach(list, count * ENTRY_BYTES, "write");
  c.k.memset(list, 0, count * ENTRY_BYTES);
  c.k.write32(list + (count - 1) * ENTRY_BYTES + IS_LAST, 1);
}

function setBuffer(c: HostCall, entry: Address, buffer: Address, length: number): void {
  if (c.k.is_vmalloc_addr(buffer)) {
    const summary = `${c.name}: the buffer is in the vmalloc area, as a module's globals are, so its pages may lie apart`;
    c.raise("dma-bad-memory", summary, "Take it from kmalloc, or list its pages with vmalloc_to_page and sg_set_page.");
  }
  c.reach(buffer, length, "copy");
  writeWords(c, entry, [c.k.virt_to_page(buffer), c.k.offset_in_page(buffer), length]);
}

function initOne(c: HostCall, entry: Address, buffer: Address, length: number): void {
  initTable(c, entry, 1);
  setBuffer(c, entry, buffer, length);
}

function allocateTable(c: HostCall, table: Address, count: number, gfp: Gfp): number {
  writeWords(c, table, [NULL, 0, 0]);
  if (count === 0) return -EINVAL;
  const list = c.k.kmalloc_array(count, ENTRY_BYTES, gfp);
  if (list === NULL) return -ENOMEM;
  initTable(c, list, count);
  writeWords(c, table, [list, count, count]);
  return 0;
}

function freeTable(c: HostCall, table: Address): void {
  const [list] = readWords(c, table, 1);
  c.k.kfree(list);
  writeWords(c, table, [NULL]);
}

export const SCATTERLIST_BINDINGS: BindingTable = {
  sg_init_table: bind("void", ["ptr", "uint"], initTable),
  sg_set_buf: bind("void", ["ptr", "ptr", "uint"], setBuffer),
  sg_init_one: bind("void", ["ptr", "ptr", "uint"], initOne),
  sg_alloc_table: bind("int", ["ptr", "uint", "uint"], allocateTable),
  sg_free_table: bind("void", ["ptr"], freeTable),
  dma_map_sg: bind("uint", ["ptr", "ptr", "int", "uint"], map),
  dma_unmap_sg: handsOver("dma_unmap_sg"),
  dma_sync_sg_for_cpu: handsOver("dma_sync_sg_for_cpu"),
  dma_sync_sg_for_device: handsOver("dma_sync_sg_for_device"),
};
