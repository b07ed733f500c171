// The devm_ calls. Those for DMA are beside their plain twins.
import { type Address, NULL } from "../../../hal/units.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { arrayBytes } from "./arguments.js";
import { RELEASE_CURE, tieToModule } from "./managed-callbacks.js";

interface Action {
  readonly c: HostCall;
  readonly name: string;
  readonly fn: Address;
  readonly data: Address;
}

function* runAction({ c, name, fn, data }: Action): Wait {
  if (c.code.nameOf(fn) !== name) {
    c.raise("page-fault", `managed action "${name}" is due, but its module has been unloaded`, RELEASE_CURE);
  }
  yield* c.code.call(fn, data);
}

function actionOf(c: HostCall, fn: Address, data: Address): Action {
  if (fn === NULL) c.raise("null-dereference", `${c.name}: the action is NULL`);
  return { c, name: c.code.nameOf(fn), fn, data };
}

function addAction(c: HostCall, dev: Address, fn: Address, data: Address): number {
  const result = c.k.devm_add_action(deviceAt(c, dev), runAction, actionOf(c, fn, data));
  if (result === 0) tieToModule(c, dev, "action", fn);
  return result;
}

function* addActionOrReset(c: HostCall, dev: Address, fn: Address, data: Address): Wait<number> {
  const result = yield* c.k.devm_add_action_or_reset(deviceAt(c, dev), runAction, actionOf(c, fn, data));
  if (result === 0) tieToModule(c, dev, "action", fn);
  return result;
}

function duplicate(c: HostCall, dev: Address, source: Address, sizeBytes: number, gfp: Gfp): Address {
  c.reach(source, sizeBytes, "copy");
  const copy = c.k.devm_kmalloc(deviceAt(c, dev), sizeBytes, gfp);
  if (copy === NULL) return NULL;
  c.k.memcpy(copy, source, sizeBytes);
  c.copied(copy, source, sizeBytes);
  return copy;
}

export const MANAGED_BINDINGS: BindingTable = {
  devm_kmalloc: bind("block", ["ptr", "uint", "uint"], (c, dev, size, gfp) =>
    c.k.devm_kmalloc(deviceAt(c, dev), size, gfp),
  ),
  devm_kzalloc: bind("block", ["ptr", "uint", "uint"], (c, dev, size, gfp) =>
    c.k.devm_kzalloc(deviceAt(c, dev), size, gfp),
  ),
  devm_kmalloc_array: bind("block", ["ptr", "uint", "uint", "uint"], (c, dev, count, size, gfp) =>
    c.k.devm_kmalloc(deviceAt(c, dev), arrayBytes(count, size), gfp),
  ),
  devm_kcalloc: bind("block", ["ptr", "uint", "uint", "uint"], (c, dev, count, size, gfp) =>
    c.k.devm_kcalloc(deviceAt(c, dev), count, size, gfp),
  ),
  devm_kmemdup: bind("block", ["ptr", "ptr", "uint", "uint"], duplicate),
  devm_kstrdup: bind("block", ["ptr", "ptr", "uint"], (c, dev, source, gfp) =>
    source === NULL ? NULL : duplicate(c, dev, source, c.string(source).length + 1, gfp),
  ),
  devm_kfree: bind("void", ["ptr", "ptr"], (c, dev, block) => c.k.devm_kfree(deviceAt(c, dev), block)),
  devm_ioremap: bind("ptr", ["ptr", "uint", "uint"], (c, dev, physical, size) =>
    c.k.devm_ioremap(deviceAt(c, dev), physical, size),
  ),
  devm_add_action: bind("int", ["ptr", "ptr", "opaque"], addAction),
  devm_add_action_or_reset: bind("int", ["ptr", "ptr", "opaque"], addActionOrReset),
};
