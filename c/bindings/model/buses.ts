// <linux/device.h>: a bus of a module's own.

import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EEXIST, ENOMEM } from "../../../kernel/core/errno.js";
import type { Resource } from "../../../kernel/core/observer.js";
import type { DriverBus } from "../../../kernel/model/bus.js";
import { removeAndDrain } from "../../../kernel/model/file-entry.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { type AttributeOwner, addGroups } from "./attributes.js";
import { registerDriver, unregisterDriver } from "./drivers.js";
import { BUS_TYPE, DRIVER } from "./layouts.js";
import { callDriver, failsOnEntry, sysfsOf } from "./state.js";

function makeTable(): Map<Address, Resource & { readonly bus: DriverBus }> {
  return new Map();
}

export function busAt(c: HostCall, address: Address): DriverBus {
  const cure = "Call bus_register before the bus's devices and drivers, and bus_unregister once, after them.";
  const known = c.state(makeTable).get(address);
  return known?.bus ?? c.raise("bad-argument", `${c.name}: the bus at ${hex(address)} is not registered`, cure);
}

export function busOwner(c: HostCall, address: Address): AttributeOwner {
  return { address, directory: busAt(c, address).directory, style: "driver" };
}

function register(c: HostCall, address: Address): number {
  if (failsOnEntry(c)) return -ENOMEM;
  const name = c.string(BUS_TYPE.get(c, address, "name"));
  if (sysfsOf(c).hasBus(name) || name === "pci" || name === "platform") return -EEXIST;
  const held = {
    label: `bus "${name}"`,
    leakCure: "Call bus_unregister on every path out.",
    bus: sysfsOf(c).bus(name),
  };
  c.state(makeTable).set(address, held);
  c.host.core.gate.observer?.acquired(held);
  const error = addGroups(c, busOwner(c, address), BUS_TYPE.get(c, address, "bus_groups"), "kernel");
  if (error !== 0) unregister(c, address);
  return error;
}

function unregister(c: HostCall, address: Address): void {
  const { directory, isEmpty } = busAt(c, address);
  if (!isEmpty) {
    c.raise(
      "use-after-free",
      `${c.name}: bus "${directory.name}" still has devices or drivers`,
      "Unregister those first.",
    );
  }
  c.host.core.gate.observer?.released(c.state(makeTable).get(address) as Resource);
  c.state(makeTable).delete(address);
  sysfsOf(c).removeBus(directory.name);
}

function registerOwnDriver(c: HostCall, driver: Address): Wait<number> {
  const type = DRIVER.get(c, driver, "bus");
  const functionFor = (name: "probe" | "remove"): Address => BUS_TYPE.get(c, type, name) || DRIVER.get(c, driver, name);
  return registerDriver(c, driver, {
    bus: busAt(c, type).directory.name,
    unregister: "driver_unregister",
    *matches({ address }) {
      const match = BUS_TYPE.get(c, type, "match");
      return match === NULL || (yield* callDriver(c, match, address, driver)) > 0;
    },
    *probe({ address }) {
      return functionFor("probe") === NULL ? 0 : yield* callDriver(c, functionFor("probe"), address);
    },
    *remove({ address }) {
      if (functionFor("remove") !== NULL) yield* c.code.call(functionFor("remove"), address);
    },
  });
}

export const BUS_BINDINGS: BindingTable = {
  bus_register: bind("int", ["ptr"], register),
  bus_unregister: bind("void", ["ptr"], (c, address) => {
    c.host.core.gate.enterSleeping(c.name);
    return removeAndDrain(busAt(c, address).directory, () => unregister(c, address));
  }),
  driver_register: bind("int", ["ptr"], registerOwnDriver),
  driver_unregister: bind("void", ["ptr"], unregisterDriver),
};
