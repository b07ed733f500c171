// <linux/miscdevice.h>: a device of one minor under major 10, which gets its path and its struct device in one call.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EBUSY, EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import { deviceNumber } from "../../../kernel/file/char-devices.js";
import type { ModelDevice } from "../../../kernel/model/bus.js";
import { DeviceClass } from "../../../kernel/model/class.js";
import type { KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { classesOf } from "../model/class-table.js";
import { createDevice } from "../model/classes.js";
import { modelDeviceAt } from "../model/device-table.js";
import { unregisterDevice } from "../model/devices.js";
import { CLASS } from "../model/layouts.js";
import { allocateText, sysfsOf } from "../model/state.js";
import { allocateRecord, loadWord, storeWord } from "./kernel-memory.js";
import { MISC, MISC_BYTES } from "./layout.js";
import { nodeOf } from "./nodes.js";
import { forbidFree } from "./registration.js";

export const MISC_MAJOR = 10;
export const MISC_DYNAMIC_MINOR = 255;
const HIGHEST_DYNAMIC_MINOR = 127;

const MISC_DEVICE: KobjectKind = {
  noun: "misc device",
  put: "put_device",
  unregister: "misc_deregister",
  leavesByItself: false,
};

interface Registered {
  readonly minor: number;
  readonly device: ModelDevice;
  withdraw(): void;
}

/** By the address of each `struct miscdevice`. */
function makeTable(): Map<Address, Registered> {
  return new Map();
}

/** The class `misc`, which is made when it is first needed. `NULL` if there is no memory for it. */
function miscClass(c: HostCall): Address {
  const known = [...classesOf(c)].find(([, { directory }]) => directory.name === "misc");
  if (known !== undefined) return known[0];
  const address = allocateRecord(c.host, CLASS.end, "a class");
  if (address === NULL) return NULL;
  CLASS.set(c, address, { name: allocateText(c, "misc") });
  classesOf(c).set(address, new DeviceClass(sysfsOf(c).classes.subdirectory("misc"), ""));
  return address;
}

function chooseMinor(c: HostCall, wanted: number): number {
  const taken = [...c.state(makeTable).values()].map(({ minor }) => minor);
  if (wanted !== MISC_DYNAMIC_MINOR) return taken.includes(wanted) ? -EBUSY : wanted;
  for (let minor = HIGHEST_DYNAMIC_MINOR; minor >= 0; minor--) if (!taken.includes(minor)) return minor;
  return -EBUSY;
}

function* deviceFor(c: HostCall, misc: Address, name: string, devt: number): Wait<ModelDevice | number> {
  const { host } = c;
  const owner = miscClass(c);
  if (owner === NULL) return -ENOMEM;
  const [parent, groups] = [loadWord(host, misc + MISC.parent), loadWord(host, misc + MISC.groups)];
  const address = yield* createDevice(c, name, { class: owner, devt, parent, groups, driver_data: misc }, MISC_DEVICE);
  return IS_ERR(address) ? address | 0 : modelDeviceAt(c, address);
}

function* register(c: HostCall, misc: Address): Wait<number> {
  const { host } = c;
  const table = c.state(makeTable);
  const field = (name: keyof typeof MISC): number => loadWord(host, misc + MISC[name]);
  host.core.gate.enterReclaiming(c.name);
  c.reach(misc, MISC_BYTES, "write");
  if (table.has(misc)) {
    const summary = `${c.name}: the miscdevice at ${hex(misc)} is registered already`;
    c.raise("bad-argument", summary, "Give each device a struct miscdevice of its own.");
  }
  if (field("name") === NULL) return -EINVAL;
  const name = c.string(field("name"));
  const minor = chooseMinor(c, field("minor"));
  if (minor < 0) return minor;
  if (host.core.gate.injectsFault(c.name)) return -ENOMEM;
  const start = deviceNumber(MISC_MAJOR, minor);
  const device = yield* deviceFor(c, misc, name, start);
  if (typeof device === "number") return device;
  storeWord(host, misc + MISC.minor, minor);
  storeWord(host, misc + MISC.this_device, device.address);

  const mode = host.core.transfers.load(misc + MISC.mode, 2) || 0o600;
  const node = nodeOf(c, { operations: field("fops"), privateData: misc, mode });
  const path = `/dev/${field("nodename") === NULL ? name : c.string(field("nodename"))}`;
  const removeDriver = host.files.devices.add({ start, end: start + 1, name, node });
  host.files.remove(`/dev/${name}`, start);
  host.files.add(path, start);
  const vacate = forbidFree(c, misc, `misc device "${name}", still registered`, "Call misc_deregister first.");
  const withdraw = (): void => {
    host.files.remove(path, start);
    removeDriver();
    vacate();
  };
  table.set(misc, { minor, device, withdraw });
  return 0;
}

function* deregister(c: HostCall, misc: Address): Wait {
  const table = c.state(makeTable);
  c.host.core.gate.enterSleeping(c.name);
  c.reach(misc, MISC_BYTES, "write");
  const registered =
    table.get(misc) ??
    c.raise(
      "bad-argument",
      `${c.name}: the miscdevice at ${hex(misc)} is not registered`,
      "Call it once, and only after a misc_register that has succeeded.",
    );
  table.delete(misc);
  registered.withdraw();
  yield* unregisterDevice(c, registered.device);
}

export const MISC_BINDINGS: BindingTable = {
  misc_register: bind("int", ["ptr"], register),
  misc_deregister: bind("void", ["ptr"], deregister),
};
