import type { Device } from "../../hal/device.js";
import { isCount } from "../../hal/fault.js";
import { hex } from "../../hal/format.js";
import type { PhysicalMap } from "../../hal/physical-map.js";
import { type Address, type BusAddress, PAGE_SIZE, type PhysicalAddress } from "../../hal/units.js";
import type { DmaRange, MappingAction } from "../core/dma-observer.js";
import { ENOMEM, SYSERR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import type { Page } from "../page/mem-map.js";
import type { DeviceTable } from "./devices.js";
import { DIRECTION_NAMES, DMA_MAPPING_ERROR, DMA_TO_DEVICE, type DmaDirection } from "./direction.js";
import type { Mapper, Mapping } from "./mapper.js";

/** One piece of a scatter-gather list: `length` bytes at `address`, or at `offset` in `page`. */
export type ScatterEntry = ({ readonly address: Address } | { readonly page: Page; readonly offset?: number }) & {
  readonly length: number;
  /** Set by `dma_map_sg`: to `DMA_MAPPING_ERROR` if it fails. */
  dma_address?: BusAddress;
  /** Set by `dma_map_sg`. */
  dma_length?: number;
};

/** Lending the driver's own buffers to a device. Sync for the device after the CPU writes one, and for the CPU before it reads what the device wrote. */
export interface StreamingCalls {
  /** Maps low memory from kmalloc, a cache or the page allocator. Test the result with `dma_mapping_error`. */
  dma_map_single(dev: Device, address: Address, sizeBytes: number, direction: DmaDirection): BusAddress;
  /** Ends a mapping, given the same device, size and direction. */
  dma_unmap_single(dev: Device, dma: BusAddress, sizeBytes: number, direction: DmaDirection): void;
  /** Maps part of a page block, which may be in high memory. Test the result with `dma_mapping_error`. */
  dma_map_page(dev: Device, page: Page, offset: number, sizeBytes: number, direction: DmaDirection): BusAddress;
  /** Ends a mapping from `dma_map_page`. */
  dma_unmap_page(dev: Device, dma: BusAddress, sizeBytes: number, direction: DmaDirection): void;
  /** Returns 0 if a mapping was made, or `-ENOMEM` if it failed. */
  dma_mapping_error(dev: Device, dma: BusAddress): number;
  /** Hands a mapping, or a part of it, to the CPU. */
  dma_sync_single_for_cpu(dev: Device, dma: BusAddress, sizeBytes: number, direction: DmaDirection): void;
  /** Hands it back to the device. */
  dma_sync_single_for_device(dev: Device, dma: BusAddress, sizeBytes: number, direction: DmaDirection): void;
  /** `dma_sync_single_for_cpu` of the part that starts `offset` bytes into the mapping at `dma`. */
  dma_sync_single_range_for_cpu(
    dev: Device,
    dma: BusAddress,
    offset: number,
    sizeBytes: number,
    direction: DmaDirection,
  ): void;
  /** `dma_sync_single_for_device` of the part that starts `offset` bytes into the mapping at `dma`. */
  dma_sync_single_range_for_device(
    dev: Device,
    dma: BusAddress,
    offset: number,
    sizeBytes: number,
    direction: DmaDirection,
  ): void;
  /** Maps the first `count` entries. Returns how many the device is to use, or 0 if it failed and mapped none. */
  dma_map_sg(dev: Device, list: readonly ScatterEntry[], count: number, direction: DmaDirection): number;
  /** Ends a list's mapping, given the `count` that was passed to `dma_map_sg`. */
  dma_unmap_sg(dev: Device, list: readonly ScatterEntry[], count: number, direction: DmaDirection): void;
  /** Hands a mapped list to the CPU. */
  dma_sync_sg_for_cpu(dev: Device, list: readonly ScatterEntry[], count: number, direction: DmaDirection): void;
  /** Hands it back to the device. */
  dma_sync_sg_for_device(dev: Device, list: readonly ScatterEntry[], count: number, direction: DmaDirection): void;
}

type HandOver = Exclude<MappingAction, "checked">;

export function streamingCalls(
  gate: Gate,
  mapper: Mapper,
  devices: DeviceTable,
  pages: PageAllocator,
  memory: PhysicalMap,
): StreamingCalls {
  const { observer } = gate;

  function enter(call: string, dev: Device, direction: DmaDirection): void {
    gate.enter();
    devices.require(call, dev);
    if (!isCount(direction) || direction >= DIRECTION_NAMES.length)
      gate.refuse(call, "direction", `one of ${DIRECTION_NAMES.join(", ")}`, direction);
  }

  /** Checks a buffer that is to be mapped, and says where it is. */
  function locate(
    call: string,
    family: DmaRange["family"],
    dev: Device,
    entry: ScatterEntry,
    direction: DmaDirection,
  ): PhysicalAddress {
    const sizeBytes = entry.length;
    if (!isCount(sizeBytes) || sizeBytes === 0) gate.refuse(call, "the length", "a whole number, 1 or more", sizeBytes);
    const isPage = "page" in entry;
    if (isPage) gate.requireCount(call, "offset", entry.offset ?? 0);
    else if (entry.address !== SYSERR) gate.requireCount(call, "address", entry.address);
    const start = isPage
      ? frameOfPage(gate, pages, call, entry.page, "bad-argument") * PAGE_SIZE + (entry.offset ?? 0)
      : entry.address;
    if (start < PAGE_SIZE)
      gate.raise("null-dereference", `${call}: the buffer is ${hex(start)}, from an allocation that failed`);
    observer?.dma.mapping(call, { dev, family, address: start, sizeBytes, direction });
    if (start + sizeBytes > (isPage ? memory.ramBytes : memory.lowMemoryEnd)) {
      gate.raise("dma-bad-memory", `${call}: the ${sizeBytes} bytes at ${hex(start)} are not all in low memory`, start);
    }
    return start;
  }

  function mapOne(
    call: string,
    family: "single" | "page",
    dev: Device,
    entry: ScatterEntry,
    direction: DmaDirection,
  ): BusAddress {
    enter(call, dev, direction);
    const physical = locate(call, family, dev, entry, direction);
    const mask = devices.maskInUse(call, dev, "streaming");
    const dma = gate.injectsFault(call) ? DMA_MAPPING_ERROR : mapper.map(call, dev, mask, physical, entry.length);
    if (dma === DMA_MAPPING_ERROR) observer?.dma.mappingFailed(call, dev);
    else mapper.announce({ dev, family, dma, sizeBytes: entry.length, direction }, physical);
    return dma;
  }

  function handOverOne(call: string, event: HandOver, family: "single" | "page"): StreamingCalls["dma_unmap_single"] {
    return (dev, dma, sizeBytes, direction) => {
      enter(call, dev, direction);
      gate.requireCount(call, "dma", dma);
      gate.requireCount(call, "size", sizeBytes);
      mapper.handOver(call, event, { dev, family, dma, sizeBytes, direction });
    };
  }

  function syncRange(call: string, event: HandOver): StreamingCalls["dma_sync_single_range_for_cpu"] {
    return (dev, dma, offset, sizeBytes, direction) => {
      enter(call, dev, direction);
      gate.requireCount(call, "dma", dma);
      gate.requireCount(call, "offset", offset);
      gate.requireCount(call, "size", sizeBytes);
      mapper.handOver(call, event, { dev, family: "single", dma: dma + offset, sizeBytes, direction });
    };
  }

  /** The checker compares each entry with the live mappings, but is not shown the rest of its list. */
  function refuseOverlap(call: string, entries: ScatterEntry[], places: PhysicalAddress[]): void {
    const byPlace = [...places.keys()].sort((a, b) => places[a] - places[b]);
    for (const [rank, upper] of byPlace.slice(1).entries()) {
      const lower = byPlace[rank];
      if (places[lower] + entries[lower].length <= places[upper]) continue;
      gate.reports.throw({
        kind: "dma-bad-memory",
        summary: `${call}: entries ${lower} and ${upper} overlap, and the device may write both`,
        address: places[upper],
        cure: "Check each entry's offset and length, so that no byte is in the list twice.",
      });
    }
  }

  /** Returns each entry's bus address, or null if one cannot be mapped. Then none is. */
  function mapAll(call: string, dev: Device, entries: ScatterEntry[], places: PhysicalAddress[]): BusAddress[] | null {
    const mask = devices.maskInUse(call, dev, "streaming");
    const mapped: BusAddress[] = [];
    for (const [index, { length }] of entries.entries()) {
      const dma = mapper.map(call, dev, mask, places[index], length);
      if (dma === DMA_MAPPING_ERROR) {
        for (const earlier of mapped) mapper.bounce.give(earlier);
        return null;
      }
      mapped.push(dma);
    }
    return mapped;
  }

  function firstEntries(call: string, list: readonly ScatterEntry[], count: number): ScatterEntry[] {
    if (!Array.isArray(list))
      gate.refuse(call, "list", "an array of { address, length } or { page, offset, length }", list);
    if (!isCount(count) || count === 0) gate.refuse(call, "count", "a whole number, 1 or more", count);
    const entries: ScatterEntry[] = Array.from(list.slice(0, count));
    for (const entry of entries) {
      if (typeof entry !== "object" || Object.isFrozen(entry))
        gate.refuse(call, "each entry", "an object that is not frozen, to receive dma_address", entry);
    }
    return entries;
  }

  function rangeOf(dev: Device, entry: ScatterEntry, entries: number, direction: DmaDirection): Mapping {
    return { dev, family: "sg", dma: entry.dma_address ?? 0, sizeBytes: entry.length, direction, entries };
  }

  function handOverList(call: string, event: HandOver): StreamingCalls["dma_unmap_sg"] {
    return (dev, list, count, direction) => {
      enter(call, dev, direction);
      for (const entry of firstEntries(call, list, count))
        mapper.handOver(call, event, rangeOf(dev, entry, count, direction));
    };
  }

  return {
    dma_map_single: (dev, address, length, direction) =>
      mapOne("dma_map_single", "single", dev, { address, length }, direction),
    dma_unmap_single: handOverOne("dma_unmap_single", "unmap", "single"),
    dma_map_page: (dev, page, offset, length, direction) =>
      mapOne("dma_map_page", "page", dev, { page, offset, length }, direction),
    dma_unmap_page: handOverOne("dma_unmap_page", "unmap", "page"),
    dma_mapping_error(dev, dma) {
      const call = "dma_mapping_error";
      gate.enter();
      devices.require(call, dev);
      gate.requireCount(call, "dma", dma);
      observer?.dma.acting(call, "checked", { dev, family: "single", dma, sizeBytes: 0, direction: 0 });
      return dma === DMA_MAPPING_ERROR ? -ENOMEM : 0;
    },
    dma_sync_single_for_cpu: handOverOne("dma_sync_single_for_cpu", "sync-for-cpu", "single"),
    dma_sync_single_for_device: handOverOne("dma_sync_single_for_device", "sync-for-device", "single"),
    dma_sync_single_range_for_cpu: syncRange("dma_sync_single_range_for_cpu", "sync-for-cpu"),
    dma_sync_single_range_for_device: syncRange("dma_sync_single_range_for_device", "sync-for-device"),
    dma_map_sg(dev, list, count, direction) {
      const call = "dma_map_sg";
      enter(call, dev, direction);
      const entries = firstEntries(call, list, count);
      if (entries.length < count) gate.refuse(call, "count", `at most the list's length, ${entries.length}`, count);
      const places = entries.map((entry) => locate(call, "sg", dev, entry, direction));
      if (observer !== null && direction !== DMA_TO_DEVICE) refuseOverlap(call, entries, places);
      const mapped = gate.injectsFault(call) ? null : mapAll(call, dev, entries, places);
      for (const [index, entry] of entries.entries()) {
        entry.dma_address = mapped?.[index] ?? DMA_MAPPING_ERROR;
        entry.dma_length = entry.length;
      }
      if (mapped === null) {
        observer?.dma.mappingFailed(call, dev);
        return 0;
      }
      for (const [index, entry] of entries.entries())
        mapper.announce(rangeOf(dev, entry, count, direction), places[index]);
      return count;
    },
    dma_unmap_sg: handOverList("dma_unmap_sg", "unmap"),
    dma_sync_sg_for_cpu: handOverList("dma_sync_sg_for_cpu", "sync-for-cpu"),
    dma_sync_sg_for_device: handOverList("dma_sync_sg_for_device", "sync-for-device"),
  };
}
