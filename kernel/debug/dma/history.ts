import type { Device } from "../../../hal/device.js";
import { PAGE_OFFSET_MASK, type PhysicalAddress } from "../../../hal/units.js";
import type { MaskName } from "../../core/dma-observer.js";
import type { Site } from "../sites.js";

/** What a driver has lately done to one device. */
export interface DeviceHistory {
  /** Its last write to a register. */
  startedAt: Site;
  /** Its last mapping call that failed. */
  failure: { readonly call: string; readonly site: Site } | null;
  /** Where it last set each mask. */
  readonly maskSites: Partial<Record<MaskName, Site>>;
}

export class DeviceHistories {
  /** By the address of each device's page of registers. */
  private readonly histories = new Map<PhysicalAddress, DeviceHistory>();

  of(dev: Device): DeviceHistory {
    return this.ofRegister(dev.mmio);
  }

  ofRegister(physical: PhysicalAddress): DeviceHistory {
    const page = physical & ~PAGE_OFFSET_MASK;
    let history = this.histories.get(page);
    if (history === undefined) {
      history = { startedAt: null, failure: null, maskSites: {} };
      this.histories.set(page, history);
    }
    return history;
  }
}
