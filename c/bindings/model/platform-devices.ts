// <linux/platform_device.h>: the devices that a module declares, and those that stand for a scenario's hardware.
import type { Device } from "../../../hal/device.js";
import { pciFunctionOf } from "../../../hal/pci/function.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { ERR_PTR, IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { ModelDevice } from "../../../kernel/model/bus.js";
import type { KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import { bytesOf } from "../base/bytes.js";
import { IORESOURCE_IRQ, IORESOURCE_MEM } from "../base/kernel-formats.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { read64, writeWords } from "../memory/arguments.js";
import { Struct } from "../struct.js";
import {
  embedDevice,
  giveHardware,
  initDevice,
  isReal,
  modelDeviceAt,
  showDefaultMasks,
  showMask,
} from "./device-table.js";
import { addDevice, deleteDevice } from "./devices.js";
import { nameKobject } from "./kobject-table.js";
import { DEVICE, DEVICE_BYTES, RESOURCE } from "./layouts.js";
import { allocateRecord, failsOnEntry, freeRecord, sysfsOf } from "./state.js";

/** Its `struct device` comes after these. */
export const PLATFORM_DEVICE = new Struct("struct platform_device", [
  "name",
  "id",
  "num_resources",
  "resource",
  "id_entry",
  "driver_override",
]);
const INFO_MASK_BYTES = 8;
const INFO = new Struct(
  "struct platform_device_info",
  ["parent", "name", "id", "res", "num_res", "data", "size_data"],
  INFO_MASK_BYTES,
);
const PLATFORM_DEVICE_BYTES = PLATFORM_DEVICE.end + DEVICE_BYTES;
const PLATFORM_DEVID_NONE = -1;
const PLATFORM_DEVID_AUTO = -2;

export const PLATFORM_DEVICE_CONSTANTS = {
  ...PLATFORM_DEVICE.constants,
  ...INFO.constants,
  "offsetof(struct platform_device_info, dma_mask)": 0,
  "offsetof(struct platform_device, dev)": PLATFORM_DEVICE.end,
  "sizeof(struct platform_device)": PLATFORM_DEVICE_BYTES,
  PLATFORM_DEVID_NONE,
  PLATFORM_DEVID_AUTO,
};

const KIND: KobjectKind = {
  noun: "platform device",
  put: "platform_device_put",
  unregister: "platform_device_unregister",
  leavesByItself: false,
};

interface Table {
  /** The devices that the kernel made for a scenario's hardware. */
  readonly declared: Map<Device, ModelDevice>;
  /** The copies of resources and of platform data that the kernel has made. */
  readonly copies: Set<Address>;
}

function makeTable(): Table {
  return { declared: new Map(), copies: new Set() };
}

function hardwareNamed(c: HostCall, name: string): Device | undefined {
  return c.host.core.machine.bus.devices.find((each) => each.name === name && isPlatforms(c, each));
}

function isPlatforms(c: HostCall, hardware: Device): boolean {
  return isReal(c, hardware) && pciFunctionOf(hardware) === undefined;
}

/** Puts on the bus the scenario's hardware of these names, with its registers and its line as resources. */
export function declareHardware(c: HostCall, names: readonly string[]): void {
  const bus = sysfsOf(c).bus("platform");
  const alike = c.host.core.machine.bus.devices.filter((each) => names.includes(each.name) && isPlatforms(c, each));
  for (const hardware of alike) {
    if ([...bus.devices].some((device) => device.hardware === hardware)) continue;
    const { name, mmio, irq } = hardware;
    const twins = alike.filter((each) => each.name === name);
    const id = twins.length === 1 ? PLATFORM_DEVID_NONE : twins.indexOf(hardware);
    const address = allocateStruct(c, name, id, 2 * RESOURCE.end);
    if (address === NULL) return;
    const resource = address + PLATFORM_DEVICE_BYTES;
    const namePointer = PLATFORM_DEVICE.get(c, address, "name");
    writeWords(c, resource, [mmio, mmio + c.host.core.machine.bus.sizeOf(hardware) - 1, namePointer, IORESOURCE_MEM]);
    writeWords(c, resource + RESOURCE.end, [irq, irq, namePointer, IORESOURCE_IRQ]);
    PLATFORM_DEVICE.set(c, address, { resource, num_resources: 2 });
    const embedding = { hardware, name: fullName(c, name, id), bus: "platform", under: "platform" };
    if (!embedDevice(c, address + PLATFORM_DEVICE.end, embedding)) freeRecord(c, address);
    else c.state(makeTable).declared.set(hardware, deviceOf(c, address));
  }
}

/** The struct, then `extraBytes`, then its name. */
function allocateStruct(c: HostCall, name: string, id: number, extraBytes: number): Address {
  const nameOffset = PLATFORM_DEVICE_BYTES + extraBytes;
  const address = allocateRecord(c, KIND.noun, nameOffset + name.length + 1);
  if (address === NULL) return NULL;
  c.host.core.transfers.write(address + nameOffset, bytesOf(name));
  PLATFORM_DEVICE.set(c, address, { name: address + nameOffset, id });
  return address;
}

function fullName(c: HostCall, name: string, id: number): string {
  if (id === PLATFORM_DEVID_NONE) return name;
  if (id !== PLATFORM_DEVID_AUTO) return `${name}.${id}`;
  const taken = [...sysfsOf(c).bus("platform").devices].map(({ kobject }) => kobject.name);
  let free = 0;
  while (taken.some((each) => each.endsWith(`.${free}.auto`))) free++;
  return `${name}.${free}.auto`;
}

function deviceOf(c: HostCall, address: Address): ModelDevice {
  if (address === NULL || IS_ERR(address)) {
    c.host.core.gate.refuseHandle(c.name, KIND.noun, "platform_device_alloc", address);
  }
  return modelDeviceAt(c, address + PLATFORM_DEVICE.end);
}

function allocate(c: HostCall, nameAt: Address, id: number): Address {
  const name = c.string(nameAt);
  const address = failsOnEntry(c) ? NULL : allocateStruct(c, name, id, 0);
  if (address === NULL) return NULL;
  const dev = address + PLATFORM_DEVICE.end;
  const { kobject } = initDevice(c, dev, KIND, () => {
    freeCopy(c, PLATFORM_DEVICE.get(c, address, "resource"));
    freeCopy(c, DEVICE.get(c, dev, "platform_data"));
    freeRecord(c, address);
  });
  kobject.name = name;
  kobject.hold();
  showDefaultMasks(c, dev);
  return address;
}

function freeCopy(c: HostCall, copy: Address): void {
  if (c.state(makeTable).copies.delete(copy)) freeRecord(c, copy);
}

/** Replaces the kernel's copy that the word at `slot` points to. Returns 0 or `-ENOMEM`. */
function replaceCopy(c: HostCall, slot: Address, source: Address, sizeBytes: number): number {
  const { transfers } = c.host.core;
  let copy = NULL;
  if (source !== NULL && sizeBytes > 0) {
    c.reach(source, sizeBytes, "copy");
    copy = allocateRecord(c, "platform device's data", sizeBytes);
    if (copy === NULL) return -ENOMEM;
    transfers.copy(copy, source, sizeBytes);
    c.copied(copy, source, sizeBytes);
    c.state(makeTable).copies.add(copy);
  }
  freeCopy(c, transfers.load(slot, 4));
  transfers.store(slot, 4, copy);
  return 0;
}

function addResources(c: HostCall, address: Address, resources: Address, count: number): number {
  const error = replaceCopy(c, address + PLATFORM_DEVICE.offset("resource"), resources, count * RESOURCE.end);
  if (error === 0) PLATFORM_DEVICE.set(c, address, { num_resources: count });
  return error;
}

function addData(c: HostCall, address: Address, data: Address, sizeBytes: number): number {
  return replaceCopy(c, deviceOf(c, address).address + DEVICE.offset("platform_data"), data, sizeBytes);
}

function* add(c: HostCall, address: Address, fails: boolean): Wait<number> {
  const device = deviceOf(c, address);
  const bus = sysfsOf(c).bus("platform");
  const nameAt = PLATFORM_DEVICE.get(c, address, "name");
  if (nameAt === NULL) return -EINVAL;
  const name = fullName(c, c.string(nameAt), PLATFORM_DEVICE.get(c, address, "id") | 0);
  if (!nameKobject(c, device.address, name)) return -ENOMEM;
  const hardware = hardwareNamed(c, name);
  if (hardware !== undefined && !fails) yield* takeOver(c, device, hardware);
  return yield* addDevice(c, device, bus, fails);
}

/** A module's device stands for the scenario's hardware of its name, in place of one that the kernel made. */
function* takeOver(c: HostCall, device: ModelDevice, hardware: Device): Wait {
  const { declared } = c.state(makeTable);
  const bus = sysfsOf(c).bus("platform");
  const kernels = declared.get(hardware);
  if (kernels !== undefined) {
    declared.delete(hardware);
    yield* bus.removeDevice(kernels);
    yield* kernels.kobject.delete(c.name);
  }
  const isTaken = [...bus.devices].some((each) => each.hardware === hardware);
  if (!isTaken && device.hardware === null) giveHardware(c, device, hardware);
}

function register(c: HostCall, address: Address): Wait<number> {
  c.reach(address, PLATFORM_DEVICE_BYTES, "write");
  const dev = address + PLATFORM_DEVICE.end;
  initDevice(c, dev, KIND);
  if (DEVICE.get(c, dev, "dma_mask") === NULL) showDefaultMasks(c, dev);
  return add(c, address, failsOnEntry(c));
}

function* registerFull(c: HostCall, info: Address): Wait<Address> {
  const field = (name: Parameters<typeof INFO.offset>[0]): number => INFO.get(c, info, name);
  const address = allocate(c, field("name"), field("id"));
  if (address === NULL) return ERR_PTR(-ENOMEM);
  const dev = address + PLATFORM_DEVICE.end;
  DEVICE.set(c, dev, { parent: field("parent") });
  const mask = read64(c, info);
  if (mask !== 0n) for (const name of ["coherent", "streaming"] as const) showMask(c, dev, name, mask);
  let error = addResources(c, address, field("res"), field("num_res"));
  if (error === 0) error = addData(c, address, field("data"), field("size_data"));
  if (error === 0) error = yield* add(c, address, false);
  if (error === 0) return address;
  yield* put(c, address);
  return ERR_PTR(error);
}

function* put(c: HostCall, address: Address): Wait {
  if (address !== NULL && !IS_ERR(address)) yield* deviceOf(c, address).kobject.put(c.name);
}

function* remove(c: HostCall, address: Address): Wait {
  if (address !== NULL && !IS_ERR(address)) yield* deleteDevice(c, deviceOf(c, address));
}

export const PLATFORM_DEVICE_BINDINGS: BindingTable = {
  platform_device_alloc: bind("block", ["ptr", "int"], allocate),
  platform_device_add_resources: bind("int", ["ptr", "ptr", "uint"], (c, address, resources, count) =>
    failsOnEntry(c) ? -ENOMEM : addResources(c, address, resources, count),
  ),
  platform_device_add_data: bind("int", ["ptr", "ptr", "uint"], (c, address, data, size) =>
    failsOnEntry(c) ? -ENOMEM : addData(c, address, data, size),
  ),
  platform_device_add: bind("int", ["ptr"], (c, address) => add(c, address, failsOnEntry(c))),
  platform_device_register: bind("int", ["ptr"], register),
  platform_device_register_full: bind("block", ["ptr"], registerFull),
  platform_device_del: bind("void", ["ptr"], remove),
  platform_device_put: bind("void", ["ptr"], put),
  platform_device_unregister: bind("void", ["ptr"], function* (c, address) {
    yield* remove(c, address);
    yield* put(c, address);
  }),
};
