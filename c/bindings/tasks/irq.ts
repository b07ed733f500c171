import { type Address, NULL } from "../../../hal/units.js";
import type { IrqHandler } from "../../../kernel/irq/calls.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

/** A C function as a handler, whose `dev_id` is an address. NULL gives null. */
export function irqHandler({ code }: HostCall, fn: Address): IrqHandler<Address> | null {
  return fn === NULL ? null : (irq, devId) => code.callNow(fn, irq, devId);
}

/** A C function as the thread function of a handler. */
export function irqThreadFunction({ code }: HostCall, fn: Address): IrqHandler<Address> | null {
  return fn === NULL ? null : (irq, devId) => code.call(fn, irq, devId);
}

/** The name that each handler was given, by its irq and `dev_id`, for `free_irq` to return. */
function makeNames(): Map<string, Address> {
  return new Map();
}

function request(c: HostCall, irq: number, name: Address, devId: Address, install: (name: string) => number): number {
  const result = install((name === NULL ? "" : c.string(name)) || "unnamed");
  if (result === 0) c.state(makeNames).set(`${irq}:${devId}`, name);
  return result;
}

function requestIrq(c: HostCall, irq: number, fn: Address, flags: number, name: Address, devId: Address): number {
  const handler = irqHandler(c, fn) as IrqHandler<Address>;
  return request(c, irq, name, devId, (text) => c.k.request_irq(irq, handler, flags, text, devId));
}

function* freeIrq(c: HostCall, irq: number, devId: Address): Wait<Address> {
  yield* c.k.free_irq(irq, devId);
  return c.state(makeNames).get(`${irq}:${devId}`) ?? NULL;
}

export const IRQ_BINDINGS: BindingTable = {
  request_irq: bind("int", ["uint", "opaque", "uint", "ptr", "opaque"], requestIrq),
  request_threaded_irq: bind(
    "int",
    ["uint", "opaque", "opaque", "uint", "ptr", "opaque"],
    (c, irq, fn, threadFn, flags, name, devId) =>
      request(c, irq, name, devId, (text) =>
        c.k.request_threaded_irq(irq, irqHandler(c, fn), irqThreadFunction(c, threadFn), flags, text, devId),
      ),
  ),
  free_irq: bind("ptr", ["uint", "opaque"], freeIrq),
  disable_irq: bind("void", ["uint"], ({ k }, irq) => k.disable_irq(irq)),
  disable_irq_nosync: bind("void", ["uint"], ({ k }, irq) => k.disable_irq_nosync(irq)),
  enable_irq: bind("void", ["uint"], ({ k }, irq) => k.enable_irq(irq)),
  synchronize_irq: bind("void", ["uint"], ({ k }, irq) => k.synchronize_irq(irq)),
};
