// The devm_ calls of <linux/interrupt.h>.
import { type Address, NULL } from "../../../hal/units.js";
import type { IrqHandler } from "../../../kernel/irq/calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { irqHandler, irqThreadFunction } from "../tasks/irq.js";
import { deviceAt } from "./devices.js";

/** Null stands for the device's name. */
function nameAt(c: HostCall, name: Address): string | null {
  return name === NULL ? null : c.string(name) || null;
}

export const MANAGED_IRQ_BINDINGS: BindingTable = {
  devm_request_irq: bind(
    "int",
    ["ptr", "uint", "opaque", "uint", "ptr", "opaque"],
    (c, dev, irq, fn, flags, name, devId) =>
      c.k.devm_request_irq(
        deviceAt(c, dev),
        irq,
        irqHandler(c, fn) as IrqHandler<Address>,
        flags,
        nameAt(c, name),
        devId,
      ),
  ),
  devm_request_threaded_irq: bind(
    "int",
    ["ptr", "uint", "opaque", "opaque", "uint", "ptr", "opaque"],
    (c, dev, irq, fn, threadFn, flags, name, devId) =>
      c.k.devm_request_threaded_irq(
        deviceAt(c, dev),
        irq,
        irqHandler(c, fn),
        irqThreadFunction(c, threadFn),
        flags,
        nameAt(c, name),
        devId,
      ),
  ),
  devm_free_irq: bind("void", ["ptr", "uint", "opaque"], (c, dev, irq, devId) =>
    c.k.devm_free_irq(deviceAt(c, dev), irq, devId),
  ),
};
