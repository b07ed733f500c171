// A disk controller in the style of an ISA card: one transfer at a time, straight to or from memory.
// docs/devices/disk.md is its register sheet.
import { type Device, type DeviceHost, DMA_BIT_MASK, type PciSpec } from "../device.js";
import { isCount } from "../fault.js";
import { formatValue } from "../format.js";
import { InputError } from "../input-error.js";

/** The disk controller's register offsets, bits and limits. */
export const DISK = {
  COMMAND: 0x00,
  STATUS: 0x04,
  SECTOR: 0x08,
  COUNT: 0x0c,
  ADDRESS: 0x10,
  CAPACITY: 0x14,

  COMMAND_READ: 1,
  COMMAND_WRITE: 2,
  COMMAND_RESET: 3,

  STATUS_BUSY: 1,
  STATUS_DONE: 2,
  STATUS_ERROR: 4,

  SECTOR_BYTES: 512,
  ADDRESS_LINES: 22,
  BOUNDARY_BYTES: 0x10000,
} as const;

export interface DiskOptions {
  /** Default `"disk"`. */
  readonly name?: string;
  /** What the disk holds at first. It is not changed: `contents()` gives the result. */
  readonly image?: Uint8Array;
  /** Default: enough for the image, or without one 32,768, which is 16 MiB. */
  readonly sectorCount?: number;
}

export interface Disk {
  readonly dev: Device;
  /** A copy of the whole medium. */
  contents(): Uint8Array;
}

export const DISK_PCI: PciSpec = { vendor: 0x1234, device: 0x6b01, class: 0x018000, msi: true };

const SEEK_TICKS = 200;
const TICKS_PER_SECTOR = 10;

/** Puts a disk controller on a kernel's bus. */
export function addDisk(host: DeviceHost, options?: DiskOptions): Disk {
  const { name = "disk", image = new Uint8Array(0), sectorCount } = options ?? {};
  const { SECTOR_BYTES } = DISK;
  if (!(image instanceof Uint8Array))
    throw new InputError(`addDisk: image must be a Uint8Array; got ${formatValue(image)}.`);
  const imageSectors = Math.ceil(image.length / SECTOR_BYTES);
  const capacity = sectorCount ?? (imageSectors || 32768);
  if (!isCount(capacity) || capacity < imageSectors || capacity >= 2 ** 32) {
    throw new InputError(
      `addDisk: sectorCount must be a whole number from ${imageSectors} up to 2^32; got ${formatValue(capacity)}.`,
    );
  }
  /** The sectors that differ from the image. */
  const written = new Map<number, Uint8Array>();
  const latched: Record<number, number> = { [DISK.SECTOR]: 0, [DISK.COUNT]: 0, [DISK.ADDRESS]: 0 };
  let status = 0;
  let resets = 0;

  function readSectors(first: number, count: number): Uint8Array {
    const bytes = new Uint8Array(count * SECTOR_BYTES);
    bytes.set(image.subarray(first * SECTOR_BYTES, (first + count) * SECTOR_BYTES));
    for (let index = 0; index < count; index++) bytes.set(written.get(first + index) ?? [], index * SECTOR_BYTES);
    return bytes;
  }

  function writeSectors(first: number, bytes: Uint8Array): void {
    for (let offset = 0; offset < bytes.length; offset += SECTOR_BYTES) {
      written.set(first + offset / SECTOR_BYTES, bytes.slice(offset, offset + SECTOR_BYTES));
    }
  }

  function start(command: number): void {
    const { [DISK.SECTOR]: first, [DISK.COUNT]: count, [DISK.ADDRESS]: address } = latched;
    const isTransfer = command === DISK.COMMAND_READ || command === DISK.COMMAND_WRITE;
    const isValid = isTransfer && count > 0 && count * SECTOR_BYTES <= DISK.BOUNDARY_BYTES && first + count <= capacity;
    const resetsAtStart = resets;
    status = DISK.STATUS_BUSY;
    dev.after(isValid ? SEEK_TICKS + count * TICKS_PER_SECTOR : 1, () => {
      if (resets !== resetsAtStart) return;
      status = DISK.STATUS_DONE | DISK.STATUS_ERROR;
      if (isValid) {
        if (command === DISK.COMMAND_READ) dev.dmaWrite(address, readSectors(first, count));
        else writeSectors(first, dev.dmaRead(address, count * SECTOR_BYTES));
        status = DISK.STATUS_DONE;
      }
      dev.raiseIrq();
    });
  }

  const dev = host.addDevice({
    name,
    dmaMask: DMA_BIT_MASK(DISK.ADDRESS_LINES),
    dmaBoundary: DISK.BOUNDARY_BYTES,
    pci: DISK_PCI,
    registers: {
      read: (offset) =>
        offset === DISK.STATUS ? status : offset === DISK.CAPACITY ? capacity : (latched[offset] ?? 0),
      write(offset, value) {
        if (offset in latched) latched[offset] = value;
        else if (offset === DISK.STATUS) status &= ~value | DISK.STATUS_BUSY;
        else if (offset === DISK.COMMAND && value === DISK.COMMAND_RESET) {
          status = 0;
          resets++;
        } else if (offset === DISK.COMMAND && (status & DISK.STATUS_BUSY) === 0) start(value);
      },
    },
  });
  return { dev, contents: () => readSectors(0, capacity) };
}
