// <linux/dma-mapping.h>, but for its lists.
import type { Address } from "../../../hal/units.js";
import type { MaskName } from "../../../kernel/core/dma-observer.js";
import type { DmaDirection } from "../../../kernel/dma/direction.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt, showMask } from "../model/device-table.js";
import { fromDmaAddr, handOut, toDmaAddr } from "./bus-addresses.js";

function setsMasks(
  call: "dma_set_mask" | "dma_set_coherent_mask" | "dma_set_mask_and_coherent",
  ...names: MaskName[]
): Binding {
  return bind("int", ["ptr", "u64"], (c, dev, mask) => {
    const result = c.k[call](deviceAt(c, dev), Number(mask));
    if (result === 0) for (const name of names) showMask(c, dev, name, mask);
    return result;
  });
}

function allocates(call: "dma_alloc_coherent" | "dmam_alloc_coherent"): Binding {
  return bind("block", ["ptr", "uint", "ptr", "uint"], (c, dev, size, dmaAt, gfp) =>
    handOut(c, c.k[call](deviceAt(c, dev), size, gfp), dmaAt),
  );
}

function frees(call: "dma_free_coherent" | "dmam_free_coherent"): Binding {
  return bind("void", ["ptr", "uint", "ptr", "u64"], (c, dev, size, cpu, dma) =>
    c.k[call](deviceAt(c, dev), size, cpu, fromDmaAddr(dma)),
  );
}

function handsOver(call: `dma_unmap_${"single" | "page"}` | `dma_sync_single_for_${"cpu" | "device"}`): Binding {
  return bind("void", ["ptr", "u64", "uint", "uint"], (c, dev, dma, size, direction) =>
    c.k[call](deviceAt(c, dev), fromDmaAddr(dma), size, direction as DmaDirection),
  );
}

function syncsRange(call: `dma_sync_single_range_for_${"cpu" | "device"}`): Binding {
  return bind("void", ["ptr", "u64", "uint", "uint", "uint"], (c, dev, dma, offset, size, direction) =>
    c.k[call](deviceAt(c, dev), fromDmaAddr(dma), offset, size, direction as DmaDirection),
  );
}

/** A buffer on the stack, or among a module's globals, is for the kernel to refuse; so its rules go first. */
function mapSingle(c: HostCall, dev: Address, buffer: Address, sizeBytes: number, direction: number): bigint {
  const dma = c.k.dma_map_single(deviceAt(c, dev), buffer, sizeBytes, direction as DmaDirection);
  c.reach(buffer, sizeBytes, "copy");
  return toDmaAddr(dma);
}

export const DMA_BINDINGS: BindingTable = {
  dma_set_mask: setsMasks("dma_set_mask", "streaming"),
  dma_set_coherent_mask: setsMasks("dma_set_coherent_mask", "coherent"),
  dma_set_mask_and_coherent: setsMasks("dma_set_mask_and_coherent", "streaming", "coherent"),
  dma_alloc_coherent: allocates("dma_alloc_coherent"),
  dmam_alloc_coherent: allocates("dmam_alloc_coherent"),
  dma_free_coherent: frees("dma_free_coherent"),
  dmam_free_coherent: frees("dmam_free_coherent"),
  dma_map_single: bind("u64", ["ptr", "opaque", "uint", "uint"], mapSingle),
  dma_map_page: bind("u64", ["ptr", "ptr", "uint", "uint", "uint"], (c, dev, page, offset, size, direction) =>
    toDmaAddr(c.k.dma_map_page(deviceAt(c, dev), page, offset, size, direction as DmaDirection)),
  ),
  dma_mapping_error: bind("int", ["ptr", "u64"], (c, dev, dma) =>
    c.k.dma_mapping_error(deviceAt(c, dev), fromDmaAddr(dma)),
  ),
  dma_unmap_single: handsOver("dma_unmap_single"),
  dma_unmap_page: handsOver("dma_unmap_page"),
  dma_sync_single_for_cpu: handsOver("dma_sync_single_for_cpu"),
  dma_sync_single_for_device: handsOver("dma_sync_single_for_device"),
  dma_sync_single_range_for_cpu: syncsRange("dma_sync_single_range_for_cpu"),
  dma_sync_single_range_for_device: syncsRange("dma_sync_single_range_for_device"),
};
