// What every bus does with a `struct device_driver`.

import { type Address, NULL } from "../../../hal/units.js";
import { EBUSY, ENOMEM } from "../../../kernel/core/errno.js";
import type { Driver, DriverBus, ModelDevice } from "../../../kernel/model/bus.js";
import type { Directory } from "../../../kernel/model/directory.js";
import { removeAndDrain } from "../../../kernel/model/file-entry.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { type AttributeOwner, addGroups, attributeOwner, removeGroups } from "./attributes.js";
import { DEVICE, DRIVER } from "./layouts.js";
import { callName, failsOnEntry, sysfsOf } from "./state.js";

/** What a bus knows about its own kind of driver. A device's `address` is that of its `struct device`. */
export interface BusDriver {
  /** As in `pci`. */
  readonly bus: string;
  /** The call that undoes the registration, for a cure. */
  readonly unregister: string;
  matches(device: ModelDevice): boolean | Wait<boolean>;
  /** Gives 0 or a negative error number. */
  probe(device: ModelDevice): Wait<number>;
  remove(device: ModelDevice): Wait;
  /** Runs after `remove` or a failed `probe`, once the managed resources have gone. */
  unbound?(device: ModelDevice): void;
}

interface Registration {
  readonly bus: DriverBus;
  readonly driver: Driver;
  readonly home: Directory;
  readonly endTenancy: () => void;
}

function makeTable(): Map<Address, Registration> {
  return new Map();
}

function adapt(c: HostCall, address: Address, own: BusDriver): Driver {
  const name = c.string(DRIVER.get(c, address, "name"));
  const groups = DRIVER.get(c, address, "dev_groups");
  return {
    name,
    label: `${own.bus} driver "${name}"`,
    leakCure: `Call ${own.unregister} in the module's exit, and when its init fails after this call.`,
    *matches(device) {
      const answer = own.matches(device);
      return typeof answer === "boolean" ? answer : yield* answer;
    },
    *probe(device) {
      DEVICE.set(c, device.address, { driver: address });
      const error = yield* own.probe(device);
      if (error !== 0) return error;
      const groupsError = addGroups(c, attributeOwner(c, device.address), groups, "kernel");
      if (groupsError !== 0) yield* own.remove(device);
      return groupsError;
    },
    *remove(device) {
      const owner = attributeOwner(c, device.address);
      yield* removeAndDrain(owner.directory, () => removeGroups(c, owner, groups));
      yield* own.remove(device);
    },
    forget(device) {
      DEVICE.set(c, device.address, { driver: NULL, driver_data: NULL });
      own.unbound?.(device);
    },
  };
}

/** Registers the `struct device_driver` at `address`, and probes the bus. Gives 0, `-EBUSY` or `-ENOMEM`. */
export function* registerDriver(c: HostCall, address: Address, own: BusDriver): Wait<number> {
  if (failsOnEntry(c)) return -ENOMEM;
  if (DRIVER.get(c, address, "name") === NULL) {
    c.raise("null-dereference", `${callName(c)}: the driver's name is NULL`, "Give the driver a name.");
  }
  const sysfs = sysfsOf(c);
  const bus = sysfs.bus(own.bus);
  const driver = adapt(c, address, own);
  const home = bus.addDriver(driver);
  if (typeof home === "number") return -EBUSY;
  const tenant = { label: `holds ${driver.label}, still registered`, cure: `Call ${own.unregister} first.` };
  const endTenancy = sysfs.parts.occupy(address, { role: "object", ...tenant });
  c.state(makeTable).set(address, { bus, driver, home, endTenancy });
  yield* bus.attachDriver(driver);
  const error = addGroups(c, driverOwner(c, address), DRIVER.get(c, address, "groups"), "kernel");
  if (error !== 0) yield* withdraw(c, address);
  return error;
}

function registrationAt(c: HostCall, address: Address): Registration {
  const cure = "Use a driver only after its registration has returned 0, and unregister it once.";
  return (
    c.state(makeTable).get(address) ?? c.raise("bad-argument", `${callName(c)}: the driver is not registered`, cure)
  );
}

export function driverOwner(c: HostCall, address: Address): AttributeOwner {
  return { address, directory: registrationAt(c, address).home, style: "driver" };
}

/** Its own attributes go first, so that none is in use while its devices are removed. */
export function* unregisterDriver(c: HostCall, address: Address): Wait {
  c.host.core.gate.enterSleeping(callName(c));
  const owner = driverOwner(c, address);
  yield* removeAndDrain(owner.directory, () => removeGroups(c, owner, DRIVER.get(c, address, "groups")));
  yield* withdraw(c, address);
}

/** Removes the driver from each of its devices, and then from its bus. */
function* withdraw(c: HostCall, address: Address): Wait {
  const { bus, driver, endTenancy } = registrationAt(c, address);
  c.state(makeTable).delete(address);
  yield* bus.removeDriver(driver);
  endTenancy();
}
