// Between a `struct device *` and the kernel's `Device`. A device gets its struct when C first asks, and keeps it.
//
//   | coherent mask | streaming mask | dma_mask | parent | driver_data | platform_data | the name, and a zero |
import type { Device } from "../../../hal/device.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { MaskName } from "../../../kernel/core/dma-observer.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { write64, writeWords } from "./arguments.js";
import { Records } from "./records.js";

const MASK_OFFSETS: Readonly<Record<MaskName, number>> = { coherent: 0, streaming: 8 };
const DMA_MASK_POINTER = 16;
const DEVICE_BYTES = 32;
/** What Linux assumes of a device until its driver says otherwise. */
const DEFAULT_MASK = 0xffffffffn;

export const DEVICE_CONSTANTS = {
  "offsetof(struct device, coherent_dma_mask)": MASK_OFFSETS.coherent,
  "offsetof(struct device, __streaming_dma_mask)": MASK_OFFSETS.streaming,
  "offsetof(struct device, dma_mask)": DMA_MASK_POINTER,
  "sizeof(struct device)": DEVICE_BYTES,
};

interface Devices {
  readonly records: Records<Device>;
  readonly pointers: Map<Device, Address>;
}

function makeDevices(): Devices {
  return { records: new Records("device", "kmemu_find_device"), pointers: new Map() };
}

/** The device that a `struct device *` argument names. */
export function deviceAt(c: HostCall, pointer: Address): Device {
  return c.state(makeDevices).records.resolve(c, pointer);
}

/** A device's `struct device *`, or `NULL` if there is no memory for it. */
export function pointerTo(c: HostCall, dev: Device): Address {
  const { records, pointers } = c.state(makeDevices);
  const known = pointers.get(dev);
  if (known !== undefined) return known;
  return records.create(c, bytesForDevice(dev.name), (pointer) => {
    describe(c, pointer, dev);
    return dev;
  });
}

/** The size of a `struct device` with the name that follows it. */
export function bytesForDevice(name: string): number {
  return DEVICE_BYTES + Buffer.byteLength(name) + 1;
}

function describe(c: HostCall, pointer: Address, dev: Device): void {
  showMask(c, pointer, "coherent", DEFAULT_MASK);
  showMask(c, pointer, "streaming", DEFAULT_MASK);
  writeWords(c, pointer + DMA_MASK_POINTER, [pointer + MASK_OFFSETS.streaming]);
  c.host.core.transfers.write(pointer + DEVICE_BYTES, Buffer.from(dev.name));
  c.state(makeDevices).pointers.set(dev, pointer);
}

/** Makes zeroed memory of the caller's stand for a device. Returns what ends that. */
export function adoptDevice(c: HostCall, pointer: Address, dev: Device): () => void {
  const { records, pointers } = c.state(makeDevices);
  records.adopt(pointer, dev);
  describe(c, pointer, dev);
  return () => {
    records.release(c, pointer);
    pointers.delete(dev);
  };
}

/** Puts a mask where C can read it. */
export function showMask(c: HostCall, pointer: Address, name: MaskName, mask: bigint): void {
  write64(c, pointer + MASK_OFFSETS[name], mask);
}

function find(c: HostCall, nameAt: Address): Address {
  const name = Buffer.from(c.string(nameAt), "latin1").toString();
  const dev = c.host.core.machine.bus.devices.find((each) => each.name === name);
  return dev === undefined ? NULL : pointerTo(c, dev);
}

function nameOf(c: HostCall, pointer: Address): Address {
  deviceAt(c, pointer);
  return pointer + DEVICE_BYTES;
}

export const DEVICE_BINDINGS: BindingTable = {
  kmemu_find_device: bind("block", ["ptr"], find),
  kmemu_device_mmio: bind("uint", ["ptr"], (c, dev) => deviceAt(c, dev).mmio),
  kmemu_device_irq: bind("int", ["ptr"], (c, dev) => deviceAt(c, dev).irq),
  dev_name: bind("first", ["ptr"], nameOf),
};
