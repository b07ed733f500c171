// The 256 bytes of a PCI function's configuration space. Each bit is either fixed or writable.
//
//   0x00  vendor, device          0x10  BAR 0 (the other five are 0)    0x3c  interrupt line, pin
//   0x04  command, status         0x2c  subsystem vendor, device        0x40  MSI: id, next, control
//   0x08  revision, class         0x34  first capability                0x44  MSI: address (64), data (16)
import type { PciSpec, RegisterSize } from "../device.js";
import { PAGE_SIZE, type PhysicalAddress } from "../units.js";

export const CONFIG = {
  VENDOR: 0x00,
  DEVICE: 0x02,
  COMMAND: 0x04,
  STATUS: 0x06,
  CLASS_REVISION: 0x08,
  CACHE_LINE_SIZE: 0x0c,
  BAR_0: 0x10,
  SUBSYSTEM_VENDOR: 0x2c,
  SUBSYSTEM_DEVICE: 0x2e,
  CAPABILITIES: 0x34,
  INTERRUPT_LINE: 0x3c,
  INTERRUPT_PIN: 0x3d,
  MSI: 0x40,
  MSI_CONTROL: 0x42,
  MSI_ADDRESS: 0x44,
  MSI_ADDRESS_HIGH: 0x48,
  MSI_DATA: 0x4c,
  BYTES: 0x100,
} as const;

export const COMMAND_MEMORY = 0x2;
export const COMMAND_MASTER = 0x4;
export const COMMAND_INTX_DISABLE = 0x400;
export const MSI_ENABLE = 0x1;

const COMMAND_IO = 0x1;
const COMMAND_SERR = 0x100;
const STATUS_INTERRUPT = 0x8;
const STATUS_CAPABILITIES = 0x10;
const CAPABILITY_MSI = 0x05;
const MSI_64_BIT = 0x80;
const CLASS_OTHER = 0xff0000;
const PIN_A = 1;

export class ConfigSpace {
  private readonly bytes = new Uint8Array(CONFIG.BYTES);
  private readonly writable = new Uint8Array(CONFIG.BYTES);

  /** It starts as firmware would leave it for a driver that enables nothing: placed, decoding and mastering. */
  constructor(spec: PciSpec, bar: PhysicalAddress, irq: number) {
    const { barBytes = PAGE_SIZE, revision = 0, subsystemVendor = 0, subsystemDevice = 0 } = spec;
    const commands = COMMAND_IO | COMMAND_MEMORY | COMMAND_MASTER | COMMAND_SERR | COMMAND_INTX_DISABLE;
    this.define(CONFIG.VENDOR, 2, spec.vendor);
    this.define(CONFIG.DEVICE, 2, spec.device);
    this.define(CONFIG.COMMAND, 2, COMMAND_MEMORY | COMMAND_MASTER, commands);
    this.define(CONFIG.CLASS_REVISION, 4, ((spec.class ?? CLASS_OTHER) << 8) | revision);
    this.define(CONFIG.CACHE_LINE_SIZE, 1, 0, 0xff);
    // The bits below a BAR's size stay 0, which is how software finds the size.
    this.define(CONFIG.BAR_0, 4, bar, ~(barBytes - 1));
    this.define(CONFIG.SUBSYSTEM_VENDOR, 2, subsystemVendor);
    this.define(CONFIG.SUBSYSTEM_DEVICE, 2, subsystemDevice);
    this.define(CONFIG.INTERRUPT_LINE, 1, irq, 0xff);
    this.define(CONFIG.INTERRUPT_PIN, 1, PIN_A);
    if (!spec.msi) return;
    this.define(CONFIG.STATUS, 2, STATUS_CAPABILITIES);
    this.define(CONFIG.CAPABILITIES, 1, CONFIG.MSI);
    this.define(CONFIG.MSI, 1, CAPABILITY_MSI);
    this.define(CONFIG.MSI_CONTROL, 2, MSI_64_BIT, MSI_ENABLE);
    this.define(CONFIG.MSI_ADDRESS, 4, 0, ~3);
    this.define(CONFIG.MSI_ADDRESS_HIGH, 4, 0, ~0);
    this.define(CONFIG.MSI_DATA, 2, 0, 0xffff);
  }

  read(offset: number, sizeBytes: RegisterSize): number {
    let value = 0;
    for (let index = 0; index < sizeBytes; index++) value |= this.bytes[offset + index] << (8 * index);
    return value >>> 0;
  }

  write(offset: number, sizeBytes: RegisterSize, value: number): void {
    for (let index = 0; index < sizeBytes; index++) {
      const mask = this.writable[offset + index];
      this.bytes[offset + index] = (this.bytes[offset + index] & ~mask) | ((value >>> (8 * index)) & mask);
    }
  }

  showInterrupt(isPending: boolean): void {
    if (isPending) this.bytes[CONFIG.STATUS] |= STATUS_INTERRUPT;
    else this.bytes[CONFIG.STATUS] &= ~STATUS_INTERRUPT;
  }

  private define(offset: number, sizeBytes: RegisterSize, value: number, writableBits = 0): void {
    for (let index = 0; index < sizeBytes; index++) {
      this.bytes[offset + index] = value >>> (8 * index);
      this.writable[offset + index] = writableBits >>> (8 * index);
    }
  }
}
