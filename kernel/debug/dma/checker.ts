import type { Machine } from "../../../boards/machine.js";
import type { Device } from "../../../hal/device.js";
import { hex } from "../../../hal/format.js";
import type { Address, BusAddress, PhysicalAddress } from "../../../hal/units.js";
import type { Context } from "../../core/context.js";
import type { DmaObserver, DmaRange, MappingAction } from "../../core/dma-observer.js";
import type { Finding } from "../../core/reports.js";
import type { Evidence } from "../evidence.js";
import type { Site } from "../sites.js";
import type { MappingTable } from "./mapping-table.js";
import { DmaRules, isFailedMapping } from "./rules.js";

/** Keeps the records of DMA. */
export class DmaChecker implements DmaObserver {
  readonly mappings: MappingTable;
  private readonly rules: DmaRules;

  constructor(
    readonly machine: Machine,
    evidence: Evidence,
    private readonly context: Context,
    private readonly site: () => Site,
  ) {
    this.rules = new DmaRules(evidence);
    this.mappings = this.rules.mappings;
  }

  mapping(call: string, address: Address, sizeBytes: number): void {
    this.rules.checkMemory(call, address, sizeBytes);
  }

  mapped(range: DmaRange, physical: PhysicalAddress): void {
    this.rules.add(range, physical, this.context.module, this.site());
  }

  acting(call: string, action: MappingAction, range: DmaRange): void {
    this.rules.onCall(call, action, range);
  }

  transferring(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void {
    this.rules.onTransfer(dev, dma, sizeBytes, isWrite);
  }

  /** Looks for the bug behind a fault that the hardware saw first. It is asked about every finding. */
  reinterpret(finding: Finding): Finding {
    const { kind, address } = finding;
    if (kind !== "dma-unreachable" || address === undefined || !isFailedMapping(address)) return finding;
    return {
      kind: "dma-unchecked",
      summary: `a device was given ${hex(address)}, the result of a failed mapping`,
      address,
    };
  }
}
