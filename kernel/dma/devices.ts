import { type Bus, isDmaMask } from "../../hal/bus.js";
import type { Device, DeviceSpec } from "../../hal/device.js";
import { PAGE_SIZE } from "../../hal/units.js";
import { EIO } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { Handles } from "../core/handles.js";

/** Devices, and what their drivers say about them. Each mask starts as the device's own `dmaMask`. */
export interface DeviceCalls {
  /** Puts a device on the bus. */
  addDevice(spec: DeviceSpec): Device;
  /** Says what the device can reach with streaming mappings. Returns 0, or `-EIO` if that is no usable memory. */
  dma_set_mask(dev: Device, mask: number): number;
  /** Says what the device can reach with coherent memory. Returns 0 or `-EIO`. */
  dma_set_coherent_mask(dev: Device, mask: number): number;
  /** Sets both masks. Returns 0 or `-EIO`. */
  dma_set_mask_and_coherent(dev: Device, mask: number): number;
}

/** What the kernel believes that a device can reach. A driver can be wrong about it. */
export interface DmaMasks {
  streaming: number;
  coherent: number;
}

export class DeviceTable {
  private readonly masks: Handles<Device, DmaMasks>;

  constructor(gate: Gate) {
    this.masks = new Handles(gate, "device", "addDevice");
  }

  add(dev: Device): Device {
    this.masks.issue(dev, { streaming: dev.dmaMask, coherent: dev.dmaMask });
    return dev;
  }

  /** Also checks the `dev` argument of a call. */
  masksOf(call: string, dev: Device): DmaMasks {
    return this.masks.resolve(call, dev);
  }
}

/** `lowestUsable` is the lowest address of memory that a device could be given. */
export function deviceCalls(gate: Gate, bus: Bus, devices: DeviceTable, lowestUsable: number): DeviceCalls {
  function setMasks(call: string, dev: Device, mask: number, which: readonly (keyof DmaMasks)[]): number {
    gate.enter();
    const masks = devices.masksOf(call, dev);
    if (!isDmaMask(mask)) gate.refuse(call, "mask", "DMA_BIT_MASK(lines)", mask);
    if (mask < lowestUsable + PAGE_SIZE - 1) return -EIO;
    for (const name of which) masks[name] = mask;
    return 0;
  }

  return {
    addDevice(spec) {
      gate.enter();
      return devices.add(bus.attach(spec));
    },
    dma_set_mask: (dev, mask) => setMasks("dma_set_mask", dev, mask, ["streaming"]),
    dma_set_coherent_mask: (dev, mask) => setMasks("dma_set_coherent_mask", dev, mask, ["coherent"]),
    dma_set_mask_and_coherent: (dev, mask) =>
      setMasks("dma_set_mask_and_coherent", dev, mask, ["streaming", "coherent"]),
  };
}
