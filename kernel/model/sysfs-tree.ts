import { DriverBus } from "./bus.js";
import { Directory } from "./directory.js";
import type { ModelParts } from "./parts.js";

/** The top of /sys, and the buses in it. */
export class SysfsTree {
  readonly root = new Directory("/sys", null);
  readonly devices = this.root.subdirectory("devices");
  readonly classes = this.root.subdirectory("class");
  readonly kernel = this.root.subdirectory("kernel");
  private readonly buses = new Map<string, DriverBus>();

  constructor(readonly parts: ModelParts) {}

  /** The bus of this name, which is made if there is none. */
  bus(name: string): DriverBus {
    const bus = this.buses.get(name) ?? new DriverBus(this.parts, this.root.subdirectory("bus").subdirectory(name));
    this.buses.set(name, bus);
    return bus;
  }

  hasBus(name: string): boolean {
    return this.buses.has(name);
  }

  removeBus(name: string): void {
    this.buses.get(name)?.directory.detach();
    this.buses.delete(name);
  }
}
