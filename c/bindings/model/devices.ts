// <linux/device.h>: the life of a `struct device`.

import { type Address, NULL } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import type { DriverBus, ModelDevice } from "../../../kernel/model/bus.js";
import { type Directory, Link } from "../../../kernel/model/directory.js";
import { removeAndDrain } from "../../../kernel/model/file-entry.js";
import type { Wait } from "../../../kernel/task/process.js";
import { decodeUtf8 } from "../base/bytes.js";
import { measuredCall } from "../base/formatting-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { addGroups, attributeOwner, removeGroups } from "./attributes.js";
import { busAt } from "./buses.js";
import { classAt } from "./class-table.js";
import { deviceAt, findDevice, initDevice, isReal, modelDeviceAt, PLAIN_DEVICE, pointerTo } from "./device-table.js";
import { nameKobject, setName } from "./kobject-table.js";
import { BUS_TYPE, CLASS, DEVICE, DEVICE_BYTES, DEVICE_TYPE, KOBJECT } from "./layouts.js";
import { callName, failsOnEntry, sysfsOf } from "./state.js";
import { announce } from "./uevents.js";

/** For each device that C has added, what undoes that, oldest first. */
function makeUndoLists(): Map<ModelDevice, (() => void)[]> {
  return new Map();
}

/** The directory in which Linux would put a device. */
function placeOf(c: HostCall, parent: ModelDevice | null, classPointer: Address, bus: DriverBus | null): Directory {
  const { devices } = sysfsOf(c);
  const above = parent?.kobject.directory ?? null;
  if (classPointer === NULL)
    return above ?? (bus?.directory.name === "platform" ? devices.subdirectory("platform") : devices);
  if (parent !== null && above !== null && DEVICE.get(c, parent.address, "class") !== NULL) return above;
  return (above ?? devices.subdirectory("virtual")).subdirectory(classAt(c, classPointer).directory.name);
}

function joinClass(c: HostCall, device: ModelDevice, parent: ModelDevice | null, undo: (() => void)[]): number {
  const classPointer = DEVICE.get(c, device.address, "class");
  if (classPointer === NULL) return 0;
  const owner = classAt(c, classPointer);
  const error = owner.join(device);
  if (error !== 0) return error;
  undo.push(() => owner.leave(device));
  const above = parent?.kobject.directory ?? null;
  if (above !== null) device.kobject.directory?.add("device", new Link(above));
  return 0;
}

/** The attributes that come and go with a device. */
function addOwnGroups(c: HostCall, address: Address, undo: (() => void)[]): number {
  const lists = [
    CLASS.optional(c, DEVICE.get(c, address, "class"), "dev_groups"),
    DEVICE_TYPE.optional(c, DEVICE.get(c, address, "type"), "groups"),
    DEVICE.get(c, address, "groups"),
    BUS_TYPE.optional(c, DEVICE.get(c, address, "bus"), "dev_groups"),
  ];
  const owner = attributeOwner(c, address);
  for (const groups of lists) {
    const error = addGroups(c, owner, groups, "kernel");
    if (error !== 0) return error;
    undo.push(() => removeGroups(c, owner, groups));
  }
  return 0;
}

/** `device_add`, for a call that has entered the kernel. `fails` says that a sweep fails it. */
export function* addDevice(c: HostCall, device: ModelDevice, bus: DriverBus | null, fails: boolean): Wait<number> {
  const { address, kobject } = device;
  if (kobject.directory !== null) {
    c.raise("bad-argument", `${callName(c)}: ${kobject.label} has been added already`, "Add a device only once.");
  }
  const initialName = DEVICE.get(c, address, "init_name");
  if (initialName !== NULL && !nameKobject(c, address, c.string(initialName))) return -ENOMEM;
  DEVICE.set(c, address, { init_name: NULL });
  if (kobject.name === "") return -EINVAL;
  kobject.hold();
  if (fails) return -ENOMEM;

  const parentPointer = DEVICE.get(c, address, "parent");
  const parent = parentPointer === NULL ? null : modelDeviceAt(c, parentPointer);
  const place = placeOf(c, parent, DEVICE.get(c, address, "class"), bus);
  let error = kobject.add(place, parent?.kobject ?? null);
  if (error !== 0) return error;
  KOBJECT.set(c, address, { parent: parentPointer });

  const undo: (() => void)[] = [];
  c.state(makeUndoLists).set(device, undo);
  error = joinClass(c, device, parent, undo);
  if (error === 0) error = addOwnGroups(c, address, undo);
  if (error !== 0) {
    yield* deleteDevice(c, device);
    return error;
  }
  undo.push(yield* announce(c, device));
  if (bus === null) return 0;
  bus.list(device);
  yield* bus.attach(device);
  return 0;
}

export function* deleteDevice(c: HostCall, device: ModelDevice): Wait {
  const call = callName(c);
  c.host.core.gate.enterSleeping(call);
  const undo =
    c.state(makeUndoLists).get(device) ??
    c.raise(
      "bad-argument",
      `${call}: ${device.kobject.label} is not registered, or is the kernel's own`,
      "Remove a device once, and only if you added it. After an add that failed, only put it.",
    );
  c.state(makeUndoLists).delete(device);
  // Its own attributes go before its driver and its managed resources, which they may use.
  yield* removeAndDrain(device.kobject.directory as Directory, () => {
    for (const step of undo.reverse()) step();
  });
  if (device.bus !== null) yield* device.bus.removeDevice(device);
  if (device.hardware !== null) yield* c.k.device_release_driver(device.hardware);
  yield* device.kobject.delete(call);
}

export function* unregisterDevice(c: HostCall, device: ModelDevice): Wait {
  yield* deleteDevice(c, device);
  yield* device.kobject.put(callName(c));
}

function initialize(c: HostCall, address: Address): ModelDevice {
  c.reach(address, DEVICE_BYTES, "write");
  return initDevice(c, address, PLAIN_DEVICE);
}

function add(c: HostCall, device: ModelDevice): Wait<number> {
  const bus = DEVICE.get(c, device.address, "bus");
  return addDevice(c, device, bus === NULL ? null : busAt(c, bus), failsOnEntry(c));
}

function get(c: HostCall, address: Address): Address {
  if (address !== NULL) modelDeviceAt(c, address).kobject.get();
  return address;
}

function* put(c: HostCall, address: Address): Wait {
  if (address !== NULL) yield* modelDeviceAt(c, address).kobject.put(c.name);
}

function nameOf(c: HostCall, address: Address): Address {
  return DEVICE.get(c, address, "init_name") || KOBJECT.get(c, address, "name");
}

function* releaseDriver(c: HostCall, address: Address): Wait {
  const device = modelDeviceAt(c, address);
  if (device.bus !== null && device.driver !== null) yield* device.bus.unbind(device);
  else yield* c.k.device_release_driver(deviceAt(c, address));
}

function find(c: HostCall, nameAt: Address): Address {
  const name = decodeUtf8(c.string(nameAt));
  const hardware = c.host.core.machine.bus.devices.find((each) => each.name === name && isReal(c, each));
  return hardware === undefined ? NULL : pointerTo(c, hardware);
}

export const DEVICE_BINDINGS: BindingTable = {
  kmemu_find_device: bind("block", ["ptr"], find),
  kmemu_device_mmio: bind("uint", ["ptr"], (c, dev) => deviceAt(c, dev).mmio),
  kmemu_device_irq: bind("int", ["ptr"], (c, dev) => deviceAt(c, dev).irq),
  __kmemu_dev_is_on: bind(
    "int",
    ["ptr", "ptr"],
    (c, dev, bus) => findDevice(c, dev)?.bus?.directory.name === c.string(bus),
  ),
  dev_name: bind("ptr", ["ptr"], nameOf),
  __kmemu_dev_set_name: measuredCall("int", ["ptr"], setName),
  device_initialize: bind("void", ["ptr"], (c, dev) => void initialize(c, dev)),
  device_add: bind("int", ["ptr"], (c, dev) => add(c, modelDeviceAt(c, dev))),
  device_register: bind("int", ["ptr"], (c, dev) => add(c, initialize(c, dev))),
  device_del: bind("void", ["ptr"], (c, dev) => deleteDevice(c, modelDeviceAt(c, dev))),
  device_unregister: bind("void", ["ptr"], (c, dev) => unregisterDevice(c, modelDeviceAt(c, dev))),
  device_is_registered: bind("int", ["ptr"], (c, dev) => modelDeviceAt(c, dev).kobject.directory !== null),
  get_device: bind("first", ["ptr"], get),
  put_device: bind("void", ["ptr"], put),
  device_release_driver: bind("void", ["ptr"], releaseDriver),
};
