import type { PciSpec } from "../../hal/device.js";
import { CONFIG, ConfigSpace } from "../../hal/pci/config-space.js";
import type { PciFunction } from "../../hal/pci/function.js";

export const PCI_ANY_ID = 0xffffffff;

/** What a device says that it is. */
export interface Identity {
  readonly vendor: number;
  readonly device: number;
  readonly subvendor: number;
  readonly subdevice: number;
  readonly class: number;
}

/** One row of a driver's id table. Each id may be `PCI_ANY_ID`, and only the class's bits in the mask count. */
export interface IdPattern extends Identity {
  readonly classMask: number;
}

const IDS = ["vendor", "device", "subvendor", "subdevice"] as const;

export function fitsPattern(identity: Identity, pattern: IdPattern): boolean {
  const hasIds = IDS.every((id) => pattern[id] === PCI_ANY_ID || pattern[id] === identity[id]);
  return hasIds && ((identity.class ^ pattern.class) & pattern.classMask) === 0;
}

export function identityOf(source: Pick<PciFunction, "readConfig">): Identity {
  return {
    vendor: source.readConfig(CONFIG.VENDOR, 2),
    device: source.readConfig(CONFIG.DEVICE, 2),
    subvendor: source.readConfig(CONFIG.SUBSYSTEM_VENDOR, 2),
    subdevice: source.readConfig(CONFIG.SUBSYSTEM_DEVICE, 2),
    class: source.readConfig(CONFIG.CLASS_REVISION, 4) >>> 8,
  };
}

/** What a device would say, if it were added. */
export function identityOfSpec(spec: PciSpec): Identity {
  const config = new ConfigSpace(spec, 0, 0);
  return identityOf({ readConfig: (offset, sizeBytes) => config.read(offset, sizeBytes) });
}
