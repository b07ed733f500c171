// <linux/platform_device.h>: its drivers, and how they are matched with devices.
import { type Address, NULL } from "../../../hal/units.js";
import { ENODEV } from "../../../kernel/core/errno.js";
import type { ModelDevice } from "../../../kernel/model/bus.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { Struct } from "../struct.js";
import { modelDeviceAt } from "./device-table.js";
import { registerDriver, unregisterDriver } from "./drivers.js";
import { DEVICE, DRIVER } from "./layouts.js";
import { declareHardware, PLATFORM_DEVICE } from "./platform-devices.js";
import { callDriver, sysfsOf } from "./state.js";

const PLATFORM_DRIVER = new Struct("struct platform_driver", [
  "probe",
  "remove",
  "remove_new",
  "shutdown",
  "suspend",
  "resume",
  "id_table",
  "prevent_deferred_probe",
]);

/** Where the name lies in each entry of a table that ends in an empty one. */
const ID_TABLE = { nameOffset: 0, entryBytes: 24 };
const OF_TABLE = { nameOffset: 64, entryBytes: 196 };
const OF_DATA_OFFSET = 192;

export const PLATFORM_CONSTANTS = {
  ...PLATFORM_DRIVER.constants,
  "offsetof(struct platform_driver, driver)": PLATFORM_DRIVER.end,
  "offsetof(struct platform_device_id, name)": ID_TABLE.nameOffset,
  "sizeof(struct platform_device_id)": ID_TABLE.entryBytes,
  "offsetof(struct of_device_id, compatible)": OF_TABLE.nameOffset,
  "offsetof(struct of_device_id, data)": OF_DATA_OFFSET,
  "sizeof(struct of_device_id)": OF_TABLE.entryBytes,
};

/** The address of each entry, by its name. */
function entriesOf(c: HostCall, table: Address, { nameOffset, entryBytes }: typeof ID_TABLE): Map<string, Address> {
  const entries = new Map<string, Address>();
  for (let entry = table; entry !== NULL; entry += entryBytes) {
    const name = c.string(entry + nameOffset);
    if (name === "") break;
    if (!entries.has(name)) entries.set(name, entry);
  }
  return entries;
}

function compatibles(c: HostCall, driver: Address): Map<string, Address> {
  return entriesOf(c, DRIVER.optional(c, driver, "of_match_table"), OF_TABLE);
}

function outer(device: ModelDevice): Address {
  return device.address - PLATFORM_DEVICE.end;
}

function nameOf(c: HostCall, device: ModelDevice): string {
  return c.string(PLATFORM_DEVICE.get(c, outer(device), "name"));
}

/** The driver is offered devices for as long as `takesDevices` holds. */
function* register(c: HostCall, address: Address, takesDevices = (): boolean => true): Wait<number> {
  const driver = address + PLATFORM_DRIVER.end;
  const ownName = DRIVER.get(c, driver, "name") === NULL ? "" : c.string(DRIVER.get(c, driver, "name"));
  const table = PLATFORM_DRIVER.get(c, address, "id_table");
  const ids = entriesOf(c, table, ID_TABLE);
  // As in Linux, a driver that has a table of ids does not match by its own name.
  const names = [...compatibles(c, driver).keys(), ...(table === NULL ? [ownName] : ids.keys())];
  declareHardware(c, names);
  return yield* registerDriver(c, driver, {
    bus: "platform",
    unregister: "platform_driver_unregister",
    matches(device) {
      if (!takesDevices()) return false;
      const override = PLATFORM_DEVICE.get(c, outer(device), "driver_override");
      return override === NULL ? names.includes(nameOf(c, device)) : c.string(override) === ownName;
    },
    *probe(device) {
      PLATFORM_DEVICE.set(c, outer(device), { id_entry: ids.get(nameOf(c, device)) ?? NULL });
      const probe = PLATFORM_DRIVER.get(c, address, "probe");
      return probe === NULL ? 0 : yield* callDriver(c, probe, outer(device));
    },
    *remove(device) {
      const remove = PLATFORM_DRIVER.get(c, address, "remove_new") || PLATFORM_DRIVER.get(c, address, "remove");
      if (remove !== NULL) yield* c.code.call(remove, outer(device));
    },
  });
}

function unregister(c: HostCall, address: Address): Wait {
  return unregisterDriver(c, address + PLATFORM_DRIVER.end);
}

/** Registers a driver for devices that are there already. */
function* probeOnce(c: HostCall, address: Address, probe: Address): Wait<number> {
  PLATFORM_DRIVER.set(c, address, { probe });
  let isRegistering = true;
  const error = yield* register(c, address, () => isRegistering);
  isRegistering = false;
  if (error !== 0) return error;
  const isBound = (device: ModelDevice): boolean =>
    DEVICE.get(c, device.address, "driver") === address + PLATFORM_DRIVER.end;
  if ([...sysfsOf(c).bus("platform").devices].some(isBound)) return 0;
  yield* unregister(c, address);
  return -ENODEV;
}

function matchData(c: HostCall, dev: Address): Address {
  const device = modelDeviceAt(c, dev);
  if (device.bus !== sysfsOf(c).bus("platform")) return NULL;
  const entry = compatibles(c, DEVICE.get(c, dev, "driver")).get(nameOf(c, device));
  return entry === undefined ? NULL : c.host.core.transfers.load(entry + OF_DATA_OFFSET, 4);
}

export const PLATFORM_BINDINGS: BindingTable = {
  platform_driver_register: bind("int", ["ptr"], (c, address) => register(c, address)),
  platform_driver_unregister: bind("void", ["ptr"], unregister),
  platform_driver_probe: bind("int", ["ptr", "ptr"], probeOnce),
  device_get_match_data: bind("ptr", ["ptr"], matchData),
};
