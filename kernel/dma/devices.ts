import { type Bus, isDmaMask } from "../../hal/bus.js";
import type { Device, DeviceSpec } from "../../hal/device.js";
import { pciFunctionOf } from "../../hal/pci/function.js";
import { PAGE_SIZE } from "../../hal/units.js";
import type { MaskName } from "../core/dma-observer.js";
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

/** What a driver has said that its device can reach. It can be wrong about that. */
type DmaMasks = Partial<Record<MaskName, number>>;

export class DeviceTable {
  private readonly masks: Handles<Device, DmaMasks>;
  /** PCI devices whose driver has been told to set a mask. One call in its probe mends every use. */
  private readonly warned = new Set<Device>();

  constructor(
    private readonly gate: Gate,
    /** How many address lines the board gives a device. */
    private readonly boardLines: number,
  ) {
    this.masks = new Handles(gate, "device", "addDevice");
  }

  add(dev: Device): Device {
    this.masks.issue(dev, {});
    return dev;
  }

  /** Checks the `dev` argument of a call, which may not have entered the kernel yet. */
  require(call: string, dev: Device): void {
    this.gate.cpu.checkRunning();
    this.masks.resolve(call, dev);
  }

  setMask(call: string, dev: Device, name: MaskName, mask: number): void {
    this.masks.resolve(call, dev)[name] = mask;
    this.gate.observer?.dma.maskSet(dev, name);
    if (mask <= dev.dmaMask) return;
    this.gate.reports.hazard({
      rule: "dma-mask-too-wide",
      kind: "dma-unreachable",
      summary: `${call} claims ${linesOf(mask)} address lines, but ${dev.name} has ${linesOf(dev.dmaMask)}: it may be given memory that it cannot reach`,
      cure: `Set the mask to DMA_BIT_MASK(${linesOf(dev.dmaMask)}).`,
    });
  }

  /** The mask by which `call` is about to find memory for a device. */
  maskInUse(call: string, dev: Device, name: MaskName): number {
    const mask = this.masks.resolve(call, dev)[name];
    if (mask !== undefined) return mask;
    const lines = linesOf(dev.dmaMask);
    // A limit that the whole board has is the platform's to declare, not the driver's. A PCI card may be on any board.
    const isPlatforms = lines >= this.boardLines && !pciFunctionOf(dev)?.wasHandedOver;
    if (lines < LINUX_DEFAULT_LINES && !isPlatforms && !this.warned.has(dev)) {
      if (pciFunctionOf(dev)?.wasHandedOver) this.warned.add(dev);
      this.gate.reports.hazard({
        rule: "dma-mask-unset",
        kind: "dma-unreachable",
        summary: `${call}: ${dev.name} has ${lines} address lines, but its driver has set no ${name} mask, so Linux would assume ${LINUX_DEFAULT_LINES}`,
        cure: `Call dma_set_mask_and_coherent(dev, DMA_BIT_MASK(${lines})) first.`,
      });
    }
    return dev.dmaMask;
  }
}

const LINUX_DEFAULT_LINES = 32;

function linesOf(mask: number): number {
  return Math.log2(mask + 1);
}

/** `lowestUsable` is the lowest address of memory that a device could be given. */
export function deviceCalls(gate: Gate, bus: Bus, devices: DeviceTable, lowestUsable: number): DeviceCalls {
  function setMasks(call: string, dev: Device, mask: number, which: readonly MaskName[]): number {
    gate.enter();
    devices.require(call, dev);
    if (!isDmaMask(mask)) gate.refuse(call, "mask", "DMA_BIT_MASK(lines)", mask);
    if (mask < lowestUsable + PAGE_SIZE - 1) return -EIO;
    for (const name of which) devices.setMask(call, dev, name, mask);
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
