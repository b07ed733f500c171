// <linux/device.h>: classes, and the devices that the kernel makes in them.

import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENODEV, ENOMEM } from "../../../kernel/core/errno.js";
import { ERR_PTR, IS_ERR } from "../../../kernel/core/error-pointers.js";
import { DeviceClass } from "../../../kernel/model/class.js";
import { Directory } from "../../../kernel/model/directory.js";
import { removeAndDrain } from "../../../kernel/model/file-entry.js";
import type { KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import { measuredCall } from "../base/formatting-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { addGroups, refuseTwin } from "./attributes.js";
import { classAt, classesOf, classOwner } from "./class-table.js";
import { initDevice, PLAIN_DEVICE } from "./device-table.js";
import { addDevice, unregisterDevice } from "./devices.js";
import { nameKobject } from "./kobject-table.js";
import { CLASS, DEVICE, DEVICE_BYTES } from "./layouts.js";
import { allocateRecord, failsOnEntry, freeRecord, sysfsOf } from "./state.js";

const CREATED_DEVICE: KobjectKind = { ...PLAIN_DEVICE, unregister: "device_destroy" };

/** The addresses that `class_create` has given, and whether the class is still there. */
function makeCreated(): Map<Address, boolean> {
  return new Map();
}

function register(c: HostCall, address: Address, remover: string): number {
  const { classes, parts } = sysfsOf(c);
  const name = c.string(CLASS.get(c, address, "name"));
  if (classes.entries.has(name)) return refuseTwin(c, classes, name);
  const label = `holds class "${name}", still registered`;
  const endTenancy = parts.occupy(address, { role: "object", label, cure: `Call ${remover} to remove it.` });
  const directory = new Directory(name, classes, parts.context.module, endTenancy);
  classes.add(name, directory);
  const made = new DeviceClass(directory, `Call ${remover} on every path out, error paths included.`);
  classesOf(c).set(address, made);
  parts.gate.observer?.acquired(made);
  const error = addGroups(c, classOwner(c, address), CLASS.get(c, address, "class_groups"), "kernel");
  if (error !== 0) withdraw(c, address, made);
  return error;
}

function withdraw(c: HostCall, address: Address, gone: DeviceClass): void {
  gone.directory.detach();
  classesOf(c).delete(address);
  c.host.core.gate.observer?.released(gone);
}

function create(c: HostCall, name: Address): Address {
  const address = failsOnEntry(c) ? NULL : allocateRecord(c, "class", CLASS.end);
  if (address === NULL) return ERR_PTR(-ENOMEM);
  CLASS.set(c, address, { name });
  const error = register(c, address, "class_destroy");
  if (error !== 0) {
    freeRecord(c, address);
    return ERR_PTR(error);
  }
  c.state(makeCreated).set(address, true);
  return address;
}

function* unregister(c: HostCall, address: Address): Wait {
  const { gate } = c.host.core;
  gate.enterSleeping(c.name);
  const created = c.state(makeCreated);
  if (created.get(address) === false && !classesOf(c).has(address)) {
    gate.reports.hazard({
      rule: "class-removed-twice",
      kind: "use-after-free",
      summary: `${c.name}: the class at ${hex(address)} has been freed already, and Linux before 6.4 would use it`,
      cure: "Call class_destroy alone, and once: it unregisters the class too.",
    });
    return;
  }
  const gone = classAt(c, address);
  if (gone.devices.size > 0) {
    const [{ kobject }] = gone.devices;
    const summary = `${c.name}: ${gone.label} still has ${kobject.label}, which would point at it`;
    c.raise("use-after-free", summary, "Call device_destroy or device_unregister for each of its devices first.");
  }
  yield* removeAndDrain(gone.directory, () => withdraw(c, address, gone));
  if (created.get(address)) {
    created.set(address, false);
    freeRecord(c, address);
    return;
  }
  const release = CLASS.get(c, address, "class_release");
  if (release !== NULL) yield* c.code.call(release, address);
}

/** The members of a `struct device` that its maker chooses. */
export interface DeviceMembers {
  readonly class: Address;
  readonly parent: Address;
  readonly devt: number;
  readonly driver_data: Address;
  readonly groups: Address;
}

/** Makes a device and adds it. Gives its address, or an error pointer. */
export function* createDevice(c: HostCall, name: string, members: DeviceMembers, kind = CREATED_DEVICE): Wait<Address> {
  const address = allocateRecord(c, "device", DEVICE_BYTES);
  if (address === NULL) return ERR_PTR(-ENOMEM);
  DEVICE.set(c, address, members);
  const device = initDevice(c, address, kind, () => freeRecord(c, address));
  const error = nameKobject(c, address, name) ? yield* addDevice(c, device, null, false) : -ENOMEM;
  if (error === 0) return address;
  yield* device.kobject.put(c.name);
  return ERR_PTR(error);
}

function* createInClass(c: HostCall, name: string, members: DeviceMembers): Wait<Address> {
  if (members.class === NULL || IS_ERR(members.class)) return ERR_PTR(-ENODEV);
  return failsOnEntry(c) ? ERR_PTR(-ENOMEM) : yield* createDevice(c, name, members);
}

/** As on Linux, a class or a number that leads to no device is no error. */
function* destroyDevice(c: HostCall, classPointer: Address, number: number): Wait {
  c.host.core.gate.enterSleeping(c.name);
  const devices = [...(classesOf(c).get(classPointer)?.devices ?? [])];
  const device = devices.find(({ address }) => DEVICE.get(c, address, "devt") === number);
  if (device !== undefined) yield* unregisterDevice(c, device);
}

export const CLASS_BINDINGS: BindingTable = {
  __kmemu_class_create: bind("block", ["ptr"], create),
  class_register: bind("int", ["ptr"], (c, address) =>
    failsOnEntry(c) ? -ENOMEM : register(c, address, "class_unregister"),
  ),
  class_unregister: bind("void", ["opaque"], unregister),
  class_destroy: bind("void", ["opaque"], function* (c, address) {
    if (address !== NULL && !IS_ERR(address)) yield* unregister(c, address);
  }),
  __kmemu_device_create: measuredCall(
    "block",
    ["ptr", "ptr", "uint", "opaque", "ptr"],
    (c, name, classPointer, parent, devt, data, groups) =>
      createInClass(c, name, { class: classPointer, parent, devt, driver_data: data, groups }),
  ),
  device_destroy: bind("void", ["ptr", "uint"], destroyDevice),
};
