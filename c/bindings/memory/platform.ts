// The platform bus: devices that a module declares itself, each bound to the driver of the same name.
//
//   a platform_device:  | name | id | struct device, and its name | the text of `name` |
//   a platform_driver:  | probe | remove | remove_new | name | owner |
import { type Device, DMA_BIT_MASK } from "../../../hal/device.js";
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EBUSY, EEXIST } from "../../../kernel/core/errno.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Resource } from "../../../kernel/core/observer.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { readWords, writeWords } from "./arguments.js";
import { adoptDevice, bytesForDevice } from "./devices.js";

const PLATFORM_DEVID_NONE = -1;
const DEV_OFFSET = 8;

export const PLATFORM_CONSTANTS = {
  PLATFORM_DEVID_NONE,
  "offsetof(struct platform_device, name)": 0,
  "offsetof(struct platform_device, id)": 4,
  "offsetof(struct platform_device, dev)": DEV_OFFSET,
  "sizeof(struct platform_device) - sizeof(struct device)": DEV_OFFSET,
  "offsetof(struct platform_driver, probe)": 0,
  "offsetof(struct platform_driver, remove)": 4,
  "offsetof(struct platform_driver, remove_new)": 8,
  "offsetof(struct platform_driver, driver.name)": 12,
};

interface PlatformDriver extends Resource {
  readonly name: string;
  readonly probe: Address;
  readonly remove: Address;
}

interface PlatformDevice {
  readonly address: Address;
  /** That of its driver. */
  readonly name: string;
  readonly dev: Device;
  readonly forget: () => void;
  isAdded: boolean;
  driver: PlatformDriver | null;
}

function makeBus(): { devices: Map<Address, PlatformDevice>; drivers: Map<Address, PlatformDriver> } {
  return { devices: new Map(), drivers: new Map() };
}

function deviceAt(c: HostCall, address: Address): PlatformDevice {
  c.reach(address, DEV_OFFSET, "read");
  c.host.core.transfers.check("read", address, DEV_OFFSET);
  return (
    c.state(makeBus).devices.get(address) ??
    c.raise("bad-argument", `${c.name}: ${hex(address)} is not from platform_device_alloc`)
  );
}

function allocate(c: HostCall, nameAt: Address, id: number): Address {
  const name = c.string(nameAt);
  const fullName = id === PLATFORM_DEVID_NONE ? name : `${name}.${id}`;
  const nameOffset = DEV_OFFSET + bytesForDevice(fullName);
  const address = c.k.kzalloc(nameOffset + name.length + 1, GFP_KERNEL);
  if (address === NULL) return NULL;
  writeWords(c, address, [address + nameOffset, id]);
  c.host.core.transfers.write(address + nameOffset, Buffer.from(name, "latin1"));
  // Hardware of this name that the scenario has added is what the device stands for.
  const dev =
    c.host.core.machine.bus.devices.find((each) => each.name === fullName) ??
    c.k.addDevice({ name: fullName, dmaMask: DMA_BIT_MASK(32) });
  const forget = adoptDevice(c, address + DEV_OFFSET, dev);
  c.state(makeBus).devices.set(address, { address, name, dev, forget, isAdded: false, driver: null });
  return address;
}

function put(c: HostCall, address: Address): void {
  if (address === NULL) return;
  const device = deviceAt(c, address);
  if (device.isAdded) {
    const summary = `${c.name} would free ${device.dev.name}, which is still on the bus`;
    c.raise("use-after-free", summary, "Call platform_device_unregister once the device has been added.");
  }
  device.forget();
  c.state(makeBus).devices.delete(address);
  c.k.kfree(address);
}

/** Probes a device, if the driver is the one for it. A probe that fails is no failure of the caller's. */
function* offer(c: HostCall, device: PlatformDevice, driver: PlatformDriver): Wait {
  if (!device.isAdded || device.driver !== null || device.name !== driver.name) return;
  device.driver = driver;
  const error = driver.probe === NULL ? 0 : (yield* c.code.call(driver.probe, device.address)) | 0;
  if (error === 0) return;
  c.k.printk(`${driver.name}: probe of ${device.dev.name} failed with error ${error}`);
  yield* c.k.device_release_driver(device.dev);
  device.driver = null;
}

function* unbind(c: HostCall, device: PlatformDevice): Wait {
  if (device.driver === null) return;
  if (device.driver.remove !== NULL) yield* c.code.call(device.driver.remove, device.address);
  yield* c.k.device_release_driver(device.dev);
  device.driver = null;
}

function* add(c: HostCall, address: Address): Wait<number> {
  c.host.core.gate.enterSleeping(c.name);
  const { devices, drivers } = c.state(makeBus);
  const device = deviceAt(c, address);
  if ([...devices.values()].some(({ dev, isAdded }) => isAdded && dev === device.dev)) return -EEXIST;
  device.isAdded = true;
  for (const driver of drivers.values()) yield* offer(c, device, driver);
  return 0;
}

function* remove(c: HostCall, address: Address): Wait {
  c.host.core.gate.enterSleeping(c.name);
  if (address === NULL) return;
  const device = deviceAt(c, address);
  yield* unbind(c, device);
  device.isAdded = false;
}

function* registerDriver(c: HostCall, address: Address): Wait<number> {
  const { gate } = c.host.core;
  gate.enterSleeping(c.name);
  const { devices, drivers } = c.state(makeBus);
  const [probe, oldRemove, newRemove, nameAt] = readWords(c, address, 4);
  const name = c.string(nameAt);
  if ([...drivers.values()].some((each) => each.name === name)) return -EBUSY;
  const leakCure = "Call platform_driver_unregister in the module's exit.";
  const driver = { label: `platform driver "${name}"`, leakCure, name, probe, remove: newRemove || oldRemove };
  drivers.set(address, driver);
  gate.observer?.acquired(driver);
  for (const device of devices.values()) yield* offer(c, device, driver);
  return 0;
}

function* unregisterDriver(c: HostCall, address: Address): Wait {
  const { gate } = c.host.core;
  gate.enterSleeping(c.name);
  const { devices, drivers } = c.state(makeBus);
  const driver = drivers.get(address) ?? c.raise("bad-argument", `${c.name}: the driver is not registered`);
  drivers.delete(address);
  for (const device of devices.values()) if (device.driver === driver) yield* unbind(c, device);
  gate.observer?.released(driver);
}

export const PLATFORM_BINDINGS: BindingTable = {
  platform_device_alloc: bind("block", ["ptr", "int"], allocate),
  platform_device_put: bind("void", ["ptr"], put),
  platform_device_add: bind("int", ["ptr"], add),
  platform_device_del: bind("void", ["ptr"], remove),
  platform_driver_register: bind("int", ["ptr"], registerDriver),
  platform_driver_unregister: bind("void", ["ptr"], unregisterDriver),
};
