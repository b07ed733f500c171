import type { Bus } from "../../hal/bus.js";
import { hex } from "../../hal/format.js";
import type { IoWindow, IoWindows } from "../../hal/io-windows.js";
import { type Address, NULL, PAGE_SHIFT, type PhysicalAddress } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { reportHopeless, ZERO_SIZE_CURE } from "../core/hopeless.js";
import type { Resource } from "../core/observer.js";

/** Mapping a device's registers, as a Linux driver must. Both calls may sleep. */
export interface IoremapCalls {
  /** Maps `sizeBytes` of registers, from `dev.mmio` or an offset past it, for `readl` and its kin. Or returns `NULL`. */
  ioremap(physical: PhysicalAddress, sizeBytes: number): Address;
  /** Ends a mapping from `ioremap`. `NULL` is ignored. */
  iounmap(address: Address): void;
}

/** Each method does all the work of the public call that it is told of. */
export class RegisterWindows {
  /** What the checker knows each open window as. Made on first use. */
  private resources: Map<IoWindow, Resource> | null = null;

  constructor(
    private readonly gate: Gate,
    private readonly windows: IoWindows,
    private readonly bus: Bus,
  ) {}

  map(call: string, physical: PhysicalAddress, sizeBytes: number): Address {
    const { gate } = this;
    gate.enterReclaiming(call);
    gate.requireCount(call, "address", physical);
    gate.requireCount(call, "size", sizeBytes);
    const dev = this.bus.deviceAt(physical);
    if (dev === undefined)
      return gate.raise("bad-argument", `${call}: no device has registers at ${hex(physical)}; pass dev.mmio`);
    const roomBytes = dev.mmio + this.bus.sizeOf(dev) - physical;
    if (sizeBytes === 0) {
      reportHopeless(gate, call, "the size is 0", ZERO_SIZE_CURE);
      return NULL;
    }
    if (sizeBytes > roomBytes)
      gate.refuse(call, "size", `from 1 to ${roomBytes}, where ${dev.name}'s registers end`, sizeBytes);
    const window = gate.injectsFault(call) ? null : this.windows.open(physical, sizeBytes);
    if (window === null) return NULL;
    const resource = { label: `${call} of ${dev.name}'s registers` };
    this.resources ??= new Map();
    this.resources.set(window, resource);
    gate.observer?.acquired(resource);
    gate.observer?.dma.windowChanged(window);
    return window.address;
  }

  unmap(call: string, address: Address): void {
    const gate: Gate = this.gate;
    gate.enter();
    gate.requirePointer(call, address);
    if (address === NULL) return;
    gate.observer?.locks.mightSleep(call);
    const window = this.windowAt(address);
    if (window === undefined)
      gate.raise("invalid-free", `${call}: ${hex(address)} is not an address that ioremap returned`, address);
    const resource = this.resources?.get(window);
    if (resource === undefined)
      gate.raise("double-free", `${call}: ${hex(address)} has been unmapped already`, address);
    window.isOpen = false;
    this.resources?.delete(window);
    gate.observer?.released(resource);
    gate.observer?.dma.windowChanged(window);
  }

  /** As on Linux, any address in a window's page names it. */
  windowAt(address: Address): IoWindow | undefined {
    const window = this.windows.near(address);
    return window !== undefined && window.address >> PAGE_SHIFT === address >> PAGE_SHIFT ? window : undefined;
  }
}
