import type { Device } from "../../../hal/device.js";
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
  private readonly histories = new Map<Device, DeviceHistory>();

  of(dev: Device): DeviceHistory {
    let history = this.histories.get(dev);
    if (history === undefined) {
      history = { startedAt: null, failure: null, maskSites: {} };
      this.histories.set(dev, history);
    }
    return history;
  }
}
