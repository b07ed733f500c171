import type { Machine } from "../../../boards/machine.js";
import type { Device } from "../../../hal/device.js";
import type { IoWindow } from "../../../hal/io-windows.js";
import type { BusAddress, PhysicalAddress } from "../../../hal/units.js";
import type { Context } from "../../core/context.js";
import type { DmaObserver, DmaRange, DmaRequest, MappingAction, MaskName } from "../../core/dma-observer.js";
import type { Finding } from "../../core/reports.js";
import { type Evidence, withSites } from "../evidence.js";
import type { Site } from "../sites.js";
import { CacheLines } from "./cache-lines.js";
import { CallRules } from "./call-rules.js";
import { DeviceHistories } from "./history.js";
import { Mapping, MappingTable } from "./mapping-table.js";
import { MemoryRules } from "./memory-rules.js";
import { Ownership } from "./ownership.js";
import { Polls } from "./polls.js";
import { TransferRules } from "./transfer-rules.js";

/** Keeps the records of DMA, and leaves the judging to one set of rules for each subject. */
export class DmaChecker implements DmaObserver {
  readonly mappings = new MappingTable();
  readonly ownership: Ownership;
  private readonly histories = new DeviceHistories();
  private readonly memoryRules: MemoryRules;
  private readonly callRules: CallRules;
  private readonly transferRules: TransferRules;
  /** Where each of `ioremap`'s windows was opened and closed. Made on first use. */
  private windowSites: WeakMap<IoWindow, { mapped?: Site; freed?: Site }> | null = null;

  constructor(
    private readonly machine: Machine,
    evidence: Evidence,
    private readonly context: Context,
    private readonly site: () => Site,
  ) {
    const { cacheLine } = machine.board;
    this.ownership = new Ownership(
      evidence,
      new CacheLines(evidence, cacheLine),
      new Polls(machine.cpu, cacheLine),
      site,
    );
    this.memoryRules = new MemoryRules(evidence);
    this.callRules = new CallRules(evidence, this.mappings, this.ownership, this.histories, site);
    this.transferRules = new TransferRules(evidence, this.mappings, this.ownership, this.histories);
  }

  mapping(call: string, request: DmaRequest): void {
    this.memoryRules.check(call, request);
  }

  mapped(range: DmaRange, physical: PhysicalAddress): void {
    const blocks = this.memoryRules.blocksUnder({ start: physical, end: physical + range.sizeBytes });
    const mapping = new Mapping(range, physical, blocks, this.context.module, this.site());
    this.mappings.add(mapping);
    if (mapping.isStreaming) this.ownership.lend(mapping);
  }

  mappingFailed(call: string, dev: Device): void {
    this.histories.of(dev).failure = { call, site: this.site() };
  }

  acting(call: string, action: MappingAction, range: DmaRange): void {
    this.callRules.check(call, action, range);
  }

  maskSet(dev: Device, name: MaskName): void {
    this.histories.of(dev).maskSites[name] = this.site();
  }

  writingRegister(physical: PhysicalAddress): void {
    const dev = this.machine.bus.deviceAt(physical);
    if (dev !== undefined) this.histories.of(dev).startedAt = this.site();
  }

  windowChanged(window: IoWindow): void {
    this.windowSites ??= new WeakMap();
    const change = window.isOpen ? { mapped: this.site() } : { freed: this.site() };
    this.windowSites.set(window, { ...this.windowSites.get(window), ...change });
  }

  transferring(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void {
    this.transferRules.check({ dev, dma, sizeBytes, isWrite });
  }

  /** Adds what the driver did earlier to a fault that the hardware saw first. It is asked about every finding. */
  reinterpret(finding: Finding): Finding {
    const { transfer, address } = finding;
    if (transfer !== undefined) return this.transferRules.explainRefusal(finding, transfer);
    const window = address === undefined ? undefined : this.machine.mmu.ioWindows.near(address);
    return window === undefined ? finding : withSites(finding, this.windowSites?.get(window) ?? {});
  }
}
