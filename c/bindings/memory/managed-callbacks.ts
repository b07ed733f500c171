// A managed handler or action belongs to its device, but its code belongs to a module, and goes with that.
import type { Address } from "../../../hal/units.js";
import type { HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";

export const RELEASE_CURE =
  "Its code goes with the module. Call device_release_driver in the module's exit, and when its init fails.";

/** Makes the callback that the device has just taken a leak of its module's, until the device gives it back. */
export function tieToModule(c: HostCall, dev: Address, noun: "handler" | "action", fn: Address): void {
  const { observer } = c.host.core.gate;
  const callback = { label: `managed ${noun} "${c.code.nameOf(fn)}"`, leakCure: RELEASE_CURE };
  observer?.acquired(callback);
  c.host.managed.afterNewest(deviceAt(c, dev), () => observer?.released(callback));
}
