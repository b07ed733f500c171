// Between a `struct device *` and the kernel's side of it.
import { type Device, DMA_BIT_MASK } from "../../../hal/device.js";
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { MaskName } from "../../../kernel/core/dma-observer.js";
import type { ModelDevice } from "../../../kernel/model/bus.js";
import type { KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { write64 } from "../memory/arguments.js";
import { initKobject, kobjectAt, nameKobject } from "./kobject-table.js";
import { CLASS, DEVICE, DEVICE_BYTES, DEVICE_TYPE, MASK_OFFSETS } from "./layouts.js";
import { allocateRecord, callName, freeRecord, sysfsOf } from "./state.js";

/** What Linux assumes of a device until its driver says otherwise. */
const DEFAULT_MASK = 0xffffffffn;

export const PLAIN_DEVICE: KobjectKind = {
  noun: "device",
  put: "put_device",
  unregister: "device_unregister",
  leavesByItself: false,
};

interface Table {
  readonly devices: Map<Address, ModelDevice>;
  /** The first struct that was made for each piece of hardware. */
  readonly pointers: Map<Device, Address>;
  /** Hardware that was made up for devices that are only software, and whether each is in use. */
  readonly standIns: Map<Device, boolean>;
}

function makeTable(): Table {
  return { devices: new Map(), pointers: new Map(), standIns: new Map() };
}

export function findDevice(c: HostCall, address: Address): ModelDevice | undefined {
  return c.state(makeTable).devices.get(address);
}

/** The device that a `struct device *` argument names. */
export function modelDeviceAt(c: HostCall, address: Address): ModelDevice {
  const kobject = kobjectAt(c, address, "device");
  const device = findDevice(c, address);
  if (device?.kobject === kobject) return device;
  return c.raise("bad-argument", `${callName(c)}: ${hex(address)} is ${kobject.label}, and not a device`);
}

/** The hardware that a `struct device *` argument names, for DMA and managed resources. */
export function deviceAt(c: HostCall, address: Address): Device {
  const device = modelDeviceAt(c, address);
  device.hardware ??= takeStandIn(c, device.kobject.name);
  return device.hardware;
}

/** Whether the scenario added this hardware. */
export function isReal(c: HostCall, hardware: Device): boolean {
  return !c.state(makeTable).standIns.has(hardware);
}

function takeStandIn(c: HostCall, name: string): Device {
  const { standIns } = c.state(makeTable);
  const idle = [...standIns].find(([each, isInUse]) => !isInUse && each.name === name)?.[0];
  const hardware = idle ?? c.k.addDevice({ name, dmaMask: DMA_BIT_MASK(32) });
  standIns.set(hardware, true);
  return hardware;
}

/** `device_initialize`. `free` is for a struct that the kernel made, and stands in for a release function. */
export function initDevice(c: HostCall, address: Address, kind: KobjectKind, free?: () => void): ModelDevice {
  const { devices, pointers, standIns } = c.state(makeTable);
  const kobject = initKobject(c, address, kind, function* (): Wait {
    const { hardware } = device;
    if (hardware !== null) {
      yield* c.k.device_release_driver(hardware);
      if (standIns.has(hardware)) standIns.set(hardware, false);
      if (pointers.get(hardware) === address) pointers.delete(hardware);
    }
    if (free === undefined) yield* callRelease(c, device);
    else free();
    if (devices.get(address) === device) devices.delete(address);
  });
  const device: ModelDevice = { address, kobject, hardware: null, bus: null, driver: null };
  devices.set(address, device);
  return device;
}

function* callRelease(c: HostCall, { address, kobject }: ModelDevice): Wait {
  const release =
    DEVICE.get(c, address, "release") ||
    DEVICE_TYPE.optional(c, DEVICE.get(c, address, "type"), "release") ||
    CLASS.optional(c, DEVICE.get(c, address, "class"), "dev_release");
  if (release !== NULL) {
    yield* c.code.call(release, address);
    return;
  }
  c.host.core.gate.reports.hazard({
    rule: "device-without-release",
    kind: "bad-argument",
    summary: `${kobject.label} has lost its last reference, and has no release function: Linux warns of that`,
    cure: "Set its release to a function that frees it. For a static device, that function is empty.",
  });
}

/** Says what hardware a device stands for. */
export function giveHardware(c: HostCall, device: ModelDevice, hardware: Device): void {
  const { pointers } = c.state(makeTable);
  device.hardware = hardware;
  if (!pointers.has(hardware)) pointers.set(hardware, device.address);
}

/** Gives a device the masks that Linux starts with. */
export function showDefaultMasks(c: HostCall, address: Address): void {
  showMask(c, address, "coherent", DEFAULT_MASK);
  showMask(c, address, "streaming", DEFAULT_MASK);
  DEVICE.set(c, address, { dma_mask: address + MASK_OFFSETS.streaming });
}

/** Puts a mask where C can read it. */
export function showMask(c: HostCall, address: Address, name: MaskName, mask: bigint): void {
  write64(c, address + MASK_OFFSETS[name], mask);
}

export interface Embedding {
  readonly hardware: Device;
  /** What `dev_name` gives. */
  readonly name: string;
  /** The bus to list it on, as in `pci`. */
  readonly bus?: string;
  /** Its parent's directory in /sys/devices, as in `pci0000:00`. */
  readonly under?: string;
}

/**
 * Makes zeroed memory of the kernel's a registered `struct device`, for the kernel's life. It probes nothing.
 * Returns false if there is no memory for its name.
 */
export function embedDevice(c: HostCall, address: Address, { hardware, name, bus, under }: Embedding): boolean {
  if (!nameKobject(c, address, name)) return false;
  const sysfs = sysfsOf(c);
  const device = initDevice(c, address, PLAIN_DEVICE, () => {});
  giveHardware(c, device, hardware);
  showDefaultMasks(c, address);
  const error = device.kobject.add(under === undefined ? sysfs.devices : sysfs.devices.subdirectory(under), null);
  if (error === 0 && bus !== undefined) sysfs.bus(bus).list(device);
  return true;
}

/** The `struct device *` of some hardware, or `NULL` if there is no memory for it. It is made when C first asks. */
export function pointerTo(c: HostCall, hardware: Device): Address {
  const known = c.state(makeTable).pointers.get(hardware);
  if (known !== undefined) return known;
  c.host.core.gate.enterSleeping(c.name);
  const address = allocateRecord(c, "device", DEVICE_BYTES);
  if (address === NULL || embedDevice(c, address, { hardware, name: hardware.name })) return address;
  freeRecord(c, address);
  return NULL;
}
