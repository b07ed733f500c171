// A bus offers each of its devices to each of its drivers, whichever comes first.

import type { Device } from "../../hal/device.js";
import type { Address } from "../../hal/units.js";
import { EBUSY, ENODEV, ENXIO, EPROBE_DEFER } from "../core/errno.js";
import type { Resource } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import { Directory, Link } from "./directory.js";
import { removeAndDrain } from "./file-entry.js";
import type { Kobject } from "./kobject.js";
import type { ModelParts } from "./parts.js";

/** The kernel's side of a `struct device`. */
export interface ModelDevice {
  readonly address: Address;
  readonly kobject: Kobject;
  /** What DMA and managed resources are for. A device that is only software has none until it needs some. */
  hardware: Device | null;
  bus: DriverBus | null;
  driver: Driver | null;
}

export interface Driver extends Resource {
  readonly name: string;
  matches(device: ModelDevice): Wait<boolean>;
  /** Gives 0 or a negative error number. */
  probe(device: ModelDevice): Wait<number>;
  remove(device: ModelDevice): Wait;
  /** Runs last, after `remove` or a failed `probe`, when the managed resources have gone. */
  forget(device: ModelDevice): void;
}

export class DriverBus {
  readonly devices = new Set<ModelDevice>();
  private readonly drivers = new Map<Driver, Directory>();
  /** Those whose probe asked to be tried again. */
  private readonly deferred = new Set<ModelDevice>();

  constructor(
    private readonly parts: ModelParts,
    /** As in /sys/bus/pci. */
    readonly directory: Directory,
  ) {}

  get isEmpty(): boolean {
    return this.devices.size === 0 && this.drivers.size === 0;
  }

  /** Lists a device that is in sysfs, and probes nothing. */
  list(device: ModelDevice): void {
    const home = device.kobject.directory as Directory;
    device.bus = this;
    this.devices.add(device);
    this.directory.subdirectory("devices").add(home.name, new Link(home));
    home.add("subsystem", new Link(this.directory));
  }

  /** Looks for a driver for a listed device. */
  *attach(device: ModelDevice): Wait {
    for (const driver of this.drivers.keys()) yield* this.offer(device, driver);
  }

  *removeDevice(device: ModelDevice): Wait {
    yield* this.unbind(device);
    this.devices.delete(device);
    this.deferred.delete(device);
    this.directory.subdirectory("devices").remove((device.kobject.directory as Directory).name);
    device.bus = null;
  }

  /** Gives the driver a directory, and probes nothing. Returns that, or `-EBUSY` if its name is taken. */
  addDriver(driver: Driver): Directory | number {
    const { gate, context } = this.parts;
    const all = this.directory.subdirectory("drivers");
    const home = new Directory(driver.name, all, context.module);
    if (!all.add(driver.name, home)) return -EBUSY;
    this.drivers.set(driver, home);
    gate.observer?.acquired(driver);
    return home;
  }

  /** Offers a driver each device that has none. */
  *attachDriver(driver: Driver): Wait {
    for (const device of this.devices) yield* this.offer(device, driver);
  }

  *removeDriver(driver: Driver): Wait {
    const home = this.drivers.get(driver);
    this.drivers.delete(driver);
    for (const device of [...this.devices].reverse()) if (device.driver === driver) yield* this.unbind(device);
    if (home !== undefined) yield* removeAndDrain(home, () => home.detach());
    this.parts.gate.observer?.released(driver);
  }

  *unbind(device: ModelDevice): Wait {
    const { driver } = device;
    if (driver === null) return;
    yield* driver.remove(device);
    yield* this.cleanUp(device, driver);
  }

  /** A probe that fails is no failure of the caller's. */
  private *offer(device: ModelDevice, driver: Driver): Wait {
    if (device.driver !== null || !(yield* driver.matches(device))) return;
    const home = device.kobject.directory as Directory;
    const driversHome = this.drivers.get(driver) as Directory;
    device.driver = driver;
    home.add("driver", new Link(driversHome));
    driversHome.add(home.name, new Link(home));
    const error = yield* driver.probe(device);
    if (error === 0) return yield* this.retryDeferred();
    if (error === -EPROBE_DEFER) this.deferred.add(device);
    else if (error !== -ENODEV && error !== -ENXIO) {
      this.parts.gate.log.print(`${driver.name}: probe of ${device.kobject.name} failed with error ${error}`);
    }
    yield* this.cleanUp(device, driver);
  }

  private *retryDeferred(): Wait {
    const due = [...this.deferred];
    this.deferred.clear();
    for (const device of due) yield* this.attach(device);
  }

  private *cleanUp(device: ModelDevice, driver: Driver): Wait {
    if (device.hardware !== null) yield* this.parts.releaseManaged(device.hardware);
    const home = device.kobject.directory as Directory;
    home.remove("driver");
    this.drivers.get(driver)?.remove(home.name);
    driver.forget(device);
    device.driver = null;
  }
}
