// What every bus does with a `struct device_driver`.
import { type Address, NULL } from "../../../hal/units.js";
import { EBUSY, ENOMEM } from "../../../kernel/core/errno.js";
import type { Driver, DriverBus, ModelDevice } from "../../../kernel/model/bus.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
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
  readonly endTenancy: () => void;
}

function makeTable(): Map<Address, Registration> {
  return new Map();
}

function adapt(c: HostCall, address: Address, own: BusDriver): Driver {
  const name = c.string(DRIVER.get(c, address, "name"));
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
      return yield* own.probe(device);
    },
    *remove(device) {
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
  c.state(makeTable).set(address, { bus, driver, endTenancy });
  yield* bus.attachDriver(driver);
  return 0;
}

/** Removes the driver from each of its devices, and then from its bus. */
export function* unregisterDriver(c: HostCall, address: Address): Wait {
  c.host.core.gate.enterSleeping(callName(c));
  const { bus, driver, endTenancy } =
    c.state(makeTable).get(address) ??
    c.raise(
      "bad-argument",
      `${callName(c)}: the driver is not registered`,
      "Unregister a driver once, and only if its registration returned 0.",
    );
  c.state(makeTable).delete(address);
  yield* bus.removeDriver(driver);
  endTenancy();
}
