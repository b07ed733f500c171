import type { Device } from "../../hal/device.js";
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

export type MappingAction = "checked" | "unmap" | "sync-for-cpu" | "sync-for-device";

/** What diagnostics learn about DMA. */
export interface DmaObserver {
  /** `call` is about to lend this memory to a device. */
  mapping(call: string, address: Address, sizeBytes: number): void;
  mapped(range: DmaRange, physical: PhysicalAddress): void;
  /** `call` is about to act on what it takes for a live mapping. */
  acting(call: string, event: MappingAction, range: DmaRange): void;

  /** A device is about to read or write memory. */
  transferring(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void;
}
