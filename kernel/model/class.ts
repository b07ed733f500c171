import { EEXIST } from "../core/errno.js";
import type { Resource } from "../core/observer.js";
import type { ModelDevice } from "./bus.js";
import { type Directory, Link } from "./directory.js";

/** A directory of /sys/class, with a link to each of its devices. */
export class DeviceClass implements Resource {
  readonly devices = new Set<ModelDevice>();
  readonly label: string;

  constructor(
    readonly directory: Directory,
    readonly leakCure: string,
  ) {
    this.label = `class "${directory.name}"`;
  }

  /** For a device that is in sysfs. Returns 0 or `-EEXIST`. */
  join(device: ModelDevice): number {
    const home = device.kobject.directory as Directory;
    if (!this.directory.add(home.name, new Link(home))) return -EEXIST;
    home.add("subsystem", new Link(this.directory));
    this.devices.add(device);
    return 0;
  }

  leave(device: ModelDevice): void {
    this.directory.remove((device.kobject.directory as Directory).name);
    this.devices.delete(device);
  }
}
