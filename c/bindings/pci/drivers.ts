// How C comes by a PCI device: a driver's id table, or a search.

import { type Address, NULL } from "../../../hal/units.js";
import { lineHere } from "../../../kernel/core/gate.js";
import { fitsPattern, type Identity, type IdPattern } from "../../../kernel/pci/ids.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { modelDeviceAt } from "../model/device-table.js";
import { registerDriver, unregisterDriver } from "../model/drivers.js";
import { DRIVER } from "../model/layouts.js";
import { callDriver, callName } from "../model/state.js";
import { cardAt, scanBus, showState } from "./cards.js";
import { PCI_DEV, PCI_DRIVER, PCI_ID } from "./layouts.js";

function patternAt(c: HostCall, row: Address): IdPattern {
  c.reach(row, PCI_ID.end, "read");
  return {
    vendor: PCI_ID.get(c, row, "vendor"),
    device: PCI_ID.get(c, row, "device"),
    subvendor: PCI_ID.get(c, row, "subvendor"),
    subdevice: PCI_ID.get(c, row, "subdevice"),
    class: PCI_ID.get(c, row, "class"),
    classMask: PCI_ID.get(c, row, "class_mask"),
  };
}

/** The first row of an id table that fits, or `NULL`. */
function findRow(c: HostCall, table: Address, identity: Identity): Address {
  if (table === NULL) return NULL;
  for (let row = table; ; row += PCI_ID.end) {
    const pattern = patternAt(c, row);
    if (pattern.vendor === 0 && pattern.subvendor === 0 && pattern.classMask === 0) return NULL;
    if (fitsPattern(identity, pattern)) return row;
  }
}

function* register(c: HostCall, driver: Address): Wait<number> {
  c.reach(driver, PCI_DRIVER.end, "read");
  const { gate } = c.host.core;
  const registeredAt = lineHere(gate);
  const member = (name: Parameters<typeof PCI_DRIVER.offset>[0]): Address => PCI_DRIVER.get(c, driver, name);
  const rowFor = (identity: Identity): Address => findRow(c, member("id_table"), identity);
  const base = driver + PCI_DRIVER.offset("driver");
  DRIVER.set(c, base, { name: member("name"), groups: member("groups"), dev_groups: member("dev_groups") });
  scanBus(c, (identity) => rowFor(identity) !== NULL);
  return yield* registerDriver(c, base, {
    bus: "pci",
    unregister: "pci_unregister_driver",
    matches: ({ address }) => rowFor(cardAt(c, address).device.identity) !== NULL,
    *probe({ address }) {
      const card = cardAt(c, address);
      card.device.bind();
      showState(c, card);
      PCI_DEV.set(c, address, { driver });
      if (member("probe") === NULL) return 0;
      const result = yield* callDriver(c, member("probe"), address, rowFor(card.device.identity));
      // As on Linux, only a negative result is a failure.
      if (result > 0) {
        gate.reports.hazard({
          rule: "probe-positive",
          kind: "bad-argument",
          summary: `the probe of ${c.string(member("name"))} returned ${result}: Linux warns, takes that for success, and later calls remove`,
          cure: "Return 0, or a negative error number. Take PTR_ERR only of the pointer that IS_ERR was true of.",
        });
      }
      return Math.min(result, 0);
    },
    *remove({ address }) {
      if (member("remove") !== NULL) yield* c.code.call(member("remove"), address);
    },
    unbound({ address }) {
      const card = cardAt(c, address);
      card.device.unbind(registeredAt);
      PCI_DEV.set(c, address, { driver: NULL });
      showState(c, card);
    },
  });
}

function get(c: HostCall, address: Address): Address {
  if (address !== NULL) modelDeviceAt(c, cardAt(c, address).address).kobject.get();
  return address;
}

function* put(c: HostCall, address: Address): Wait {
  if (address !== NULL) yield* modelDeviceAt(c, cardAt(c, address).address).kobject.put(callName(c));
}

/** The next device after `from` that fits. The reference to `from` is dropped, and one to the result taken. */
function* search(c: HostCall, pattern: IdPattern, from: Address): Wait<Address> {
  c.host.core.gate.enter();
  const cards = scanBus(c, (identity) => fitsPattern(identity, pattern));
  const rest = from === NULL ? cards : cards.slice(cards.indexOf(cardAt(c, from)) + 1);
  const found = get(c, rest.find(({ device }) => fitsPattern(device.identity, pattern))?.address ?? NULL);
  yield* put(c, from);
  return found;
}

function inSlot(c: HostCall, domain: number, bus: number, devfn: number): Address {
  if (domain !== 0 || bus !== 0) return NULL;
  const card = scanBus(c, () => false).find(({ address }) => PCI_DEV.get(c, address, "devfn") === devfn);
  return get(c, card?.address ?? NULL);
}

function isPresent(c: HostCall, table: Address): boolean {
  const isWanted = (identity: Identity): boolean => findRow(c, table, identity) !== NULL;
  return scanBus(c, isWanted).some(({ device }) => isWanted(device.identity));
}

export const PCI_DRIVER_BINDINGS: BindingTable = {
  pci_register_driver: bind("int", ["ptr"], register),
  pci_unregister_driver: bind("void", ["ptr"], (c, driver) =>
    unregisterDriver(c, driver + PCI_DRIVER.offset("driver")),
  ),
  pci_match_id: bind("first", ["ptr", "ptr"], (c, table, pdev) => findRow(c, table, cardAt(c, pdev).device.identity)),
  pci_dev_present: bind("int", ["ptr"], isPresent),
  pci_dev_get: bind("first", ["ptr"], get),
  pci_dev_put: bind("void", ["ptr"], put),
  pci_get_domain_bus_and_slot: bind("block", ["int", "uint", "uint"], inSlot),
  __kmemu_pci_get_device: bind(
    "block",
    ["uint", "uint", "uint", "uint", "uint", "uint", "ptr"],
    (c, vendor, device, subvendor, subdevice, code, classMask, from) =>
      search(c, { vendor, device, subvendor, subdevice, class: code, classMask }, from),
  ),
};
