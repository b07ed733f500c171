import type { Address, BusAddress } from "./units.js";

/** The width of a register access, in bytes. */
export type RegisterSize = 1 | 2 | 4;

/** A device's page of 32-bit, little-endian registers. `sizeBytes` is given only for an 8- or 16-bit access. */
export interface Registers {
  /**
   * Answers `readl(dev.mmio + offset)`. Without it, registers read as 0. The offset is always a multiple of 4:
   * an 8- or 16-bit read asks for the whole word, and takes its own bytes from the answer.
   */
  read?(offset: number, dev: Device, sizeBytes?: 1 | 2): number;
  /** Receives `writel(value, dev.mmio + offset)`. An 8- or 16-bit write comes at its own offset, with its size. */
  write?(offset: number, value: number, dev: Device, sizeBytes?: 1 | 2): void;
}

/**
 * The key under which a built-in device takes 64-bit accesses whole. Any other gets two of 32 bits.
 * The high half of such a register changes only when it is written.
 */
export const WIDE = Symbol("wide");

export interface WideRegisters extends Registers {
  readonly [WIDE]?: {
    read(offset: number): bigint;
    write(offset: number, value: bigint): void;
  };
}

/** What a device shows in PCI configuration space, so that a `pci_driver` in C can bind to it. */
export interface PciSpec {
  readonly vendor: number;
  readonly device: number;
  /** Class, subclass and programming interface, a byte each. Default 0xff0000: none of the classes. */
  readonly class?: number;
  /** Default 0, as for the subsystem's ids. */
  readonly revision?: number;
  readonly subsystemVendor?: number;
  readonly subsystemDevice?: number;
  /** The size of BAR 0, which holds the registers: a power of two from 4 KiB, the default, to 16 MiB. */
  readonly barBytes?: number;
  /** Whether it has one MSI vector. While that is on, each `raiseIrq` or `assertIrq` sends a message. Default false. */
  readonly msi?: boolean;
}

export interface DeviceSpec {
  readonly name: string;
  /** The highest bus address that the device can drive: `DMA_BIT_MASK(lines)`. Default: the board's `dmaBits`. */
  readonly dmaMask?: number;
  /** A power of two. No single transfer may cross a multiple of it. Default: no such limit. */
  readonly dmaBoundary?: number;
  readonly registers?: Registers;
  /** The `irq` of a device that was added earlier, to share its line. Default: a line of its own. */
  readonly irq?: number;
  /** Makes it a PCI device. It starts enabled and mastering, until a PCI driver binds to it. */
  readonly pci?: PciSpec;
}

/** A device on the bus. Drivers pass it to the DMA API; its functions are the hardware's side. */
export interface Device {
  readonly name: string;
  /** Its interrupt line. Devices added earlier have priority. */
  readonly irq: number;
  /** Where its registers are mapped. */
  readonly mmio: Address;
  readonly dmaMask: number;
  /** 0 if transfers may cross any boundary. */
  readonly dmaBoundary: number;
  /** The device reads memory. */
  dmaRead(dma: BusAddress, sizeBytes: number): Uint8Array;
  /** The device writes memory. */
  dmaWrite(dma: BusAddress, bytes: ArrayLike<number>): void;
  /** Latches the device's interrupt, as an edge. Its handler runs once, at the CPU's next chance. */
  raiseIrq(): void;
  /** Holds the device's line, as a level. Its handler runs again and again until `deassertIrq`. */
  assertIrq(): void;
  /** Lets go of the line. Nothing is latched, so an interrupt that was not yet taken never happens. */
  deassertIrq(): void;
  /** Runs `fn`, as hardware, once `ticks` have passed. */
  after(ticks: number, fn: () => void): void;
}

/** Whatever devices can be added to: a kernel. */
export interface DeviceHost {
  addDevice(spec: DeviceSpec): Device;
}

/** The mask of a device with `lines` address lines. */
export function DMA_BIT_MASK(lines: number): number {
  return 2 ** lines - 1;
}
