// The devm_ calls of <linux/interrupt.h>.
import { type Address, NULL } from "../../../hal/units.js";
import type { IrqHandler } from "../../../kernel/irq/calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { irqHandler, irqThreadFunction } from "../tasks/irq.js";
import { tieToModule } from "./managed-callbacks.js";

/** Null stands for the device's name. */
function nameAt(c: HostCall, name: Address): string | null {
  return name === NULL ? null : c.string(name) || null;
}

/** Passes on the result of a request. */
function requested(c: HostCall, dev: Address, fn: Address, result: number): number {
  if (result === 0) tieToModule(c, dev, "handler", fn);
  return result;
}

export const MANAGED_IRQ_BINDINGS: BindingTable = {
  devm_request_irq: bind(
    "int",
    ["ptr", "uint", "opaque", "uint", "ptr", "opaque"],
    (c, dev, irq, fn, flags, name, devId) => {
      const handler = irqHandler(c, fn) as IrqHandler<Address>;
      const result = c.k.devm_request_irq(deviceAt(c, dev), irq, handler, flags, nameAt(c, name), devId);
      return requested(c, dev, fn, result);
    },
  ),
  devm_request_threaded_irq: bind(
    "int",
    ["ptr", "uint", "opaque", "opaque", "uint", "ptr", "opaque"],
    (c, dev, irq, fn, threadFn, flags, name, devId) => {
      const [handler, thread] = [irqHandler(c, fn), irqThreadFunction(c, threadFn)];
      const result = c.k.devm_request_threaded_irq(
        deviceAt(c, dev),
        irq,
        handler,
        thread,
        flags,
        nameAt(c, name),
        devId,
      );
      return requested(c, dev, fn || threadFn, result);
    },
  ),
  devm_free_irq: bind("void", ["ptr", "uint", "opaque"], (c, dev, irq, devId) =>
    c.k.devm_free_irq(deviceAt(c, dev), irq, devId),
  ),
};
