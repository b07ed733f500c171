import type { Device } from "../../../hal/device.js";
import type { Transfer } from "../../../hal/fault.js";
import { hex } from "../../../hal/format.js";
import { type BusAddress, PAGE_SIZE, type PhysicalAddress } from "../../../hal/units.js";
import type { ReportKind } from "../../core/errors.js";
import type { Finding } from "../../core/reports.js";
import { DMA_MAPPING_ERROR } from "../../dma/direction.js";
import { type Evidence, withSites } from "../evidence.js";
import type { DeviceHistory } from "./history.js";
import type { Mapping } from "./mapping-table.js";

/** As in `64-byte write by card at bus address 0x400000`. */
export function describeTransfer({ dev, dma, sizeBytes, isWrite }: Transfer): string {
  return `${sizeBytes}-byte ${isWrite ? "write" : "read"} by ${dev.name} at bus address ${hex(dma)}`;
}

/** A finding with the history of a mapping and its block. It points at the byte at `physical`. */
export function aboutMapping(
  evidence: Evidence,
  kind: ReportKind,
  summary: string,
  mapping: Mapping,
  physical: PhysicalAddress = mapping.extent.start,
): Finding {
  const { blocks, extent } = mapping;
  // A byte just past the end is located from the last byte, since a block may have no address for it.
  const inside = Math.min(physical, extent.end - 1);
  const block = blocks.find((each) => each.holds(each.fromPhysical(inside))) ?? blocks[0];
  const address = block.fromPhysical(inside) + physical - inside;
  const finding = evidence.finding(kind, summary, address, block, mapping.site);
  const details = [`The memory is ${block.locate(address)}`, ...(finding.details ?? [])];
  return withSites({ ...finding, details }, { synced: mapping.syncedAt });
}

/** `what` has used a mapping that may have failed. */
export function neverChecked(evidence: Evidence, what: string, mapping: Mapping): Finding {
  const summary = `${what} uses a mapping that was never passed to dma_mapping_error`;
  return aboutMapping(evidence, "dma-unchecked", summary, mapping);
}

/** Whether a bus address is what a failed mapping leaves, perhaps plus an offset. */
export function isFailedMapping(dma: BusAddress): boolean {
  return dma >= DMA_MAPPING_ERROR && dma < DMA_MAPPING_ERROR + PAGE_SIZE;
}

/** `what` has used a mapping that did fail. */
export function failedMapping(what: string, dev: Device, dma: BusAddress, { failure }: DeviceHistory): Finding {
  const summary = `${what}: that is the result of a failed ${failure?.call ?? "mapping"} for ${dev.name}`;
  const isList = failure?.call === "dma_map_sg";
  const cure = isList ? "dma_map_sg returns 0 when it fails: then neither use the list nor unmap it." : undefined;
  return withSites({ kind: "dma-unchecked", summary, address: dma, cure }, { mapped: failure?.site });
}
