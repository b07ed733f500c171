import type { Device } from "../../hal/device.js";
import type { IoWindow } from "../../hal/io-windows.js";
import type { Address, BusAddress, PhysicalAddress } from "../../hal/units.js";

/** A range of memory lent to a device. */
export interface DmaRange {
  readonly dev: Device;
  readonly family: "single" | "page" | "sg" | "coherent";
  readonly dma: BusAddress;
  readonly sizeBytes: number;
  readonly direction: number;
  /** For a scatter-gather list, how many entries the call named. */
  readonly entries?: number;
}

/** A streaming mapping that has been asked for, and has no bus address yet. */
export interface DmaRequest extends Omit<DmaRange, "dma"> {
  /** As the caller gave it. It is physical if the caller named a page, and may then be in high memory. */
  readonly address: Address;
}

export type MappingAction = "checked" | "unmap" | "sync-for-cpu" | "sync-for-device";

/** A device has one mask for streaming mappings, and one for coherent memory. */
export type MaskName = "streaming" | "coherent";

/** What diagnostics learn about DMA, and about devices' registers. */
export interface DmaObserver {
  /** `call` is about to lend this memory to a device. */
  mapping(call: string, request: DmaRequest): void;
  mapped(range: DmaRange, physical: PhysicalAddress): void;
  /** `call` has mapped nothing, and tells its caller so. */
  mappingFailed(call: string, dev: Device): void;
  /** `call` is about to act on what it takes for a live mapping. */
  acting(call: string, event: MappingAction, range: DmaRange): void;
  /** The driver has said what its device can reach. */
  maskSet(dev: Device, name: MaskName): void;

  /** The CPU is about to write the device register at this physical address. */
  writingRegister(physical: PhysicalAddress): void;
  /** `ioremap` has opened this window, or `iounmap` has closed it. */
  windowChanged(window: IoWindow): void;

  /** A device is about to read or write memory. */
  transferring(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void;
}
