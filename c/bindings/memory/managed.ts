// The devm_ calls. Those for DMA are beside their plain twins.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT } from "../../../hal/units.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import type { Managed } from "../../../kernel/device/managed-table.js";
import { ZERO_SIZE_PTR } from "../../../kernel/slab/limits.js";
import type { Wait } from "../../../kernel/task/process.js";
import { writeString } from "../base/bytes.js";
import { measuredCall } from "../base/formatting-calls.js";
import { kernelFormat } from "../base/kernel-formats.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { arrayBytes } from "./arguments.js";
import { RELEASE_CURE, tieToModule } from "./managed-callbacks.js";

/** Runs a C function with its data. Each is a function of its own, by which the kernel knows it. */
type Action = (() => Wait) & { readonly fn: Address; readonly data: Address };

export function actionOf(c: HostCall, fn: Address, data: Address, ...more: Address[]): Action {
  if (fn === NULL) c.raise("null-dereference", `${c.name}: the action is NULL`);
  const name = c.code.nameOf(fn);
  function* run(): Wait {
    if (c.code.nameOf(fn) !== name) {
      c.raise("page-fault", `managed action "${name}" is due, but its module has been unloaded`, RELEASE_CURE);
    }
    yield* c.code.call(fn, data, ...more);
  }
  return Object.assign(run, { fn, data });
}

function addAction(c: HostCall, dev: Address, fn: Address, data: Address): number {
  const result = c.k.devm_add_action(deviceAt(c, dev), actionOf(c, fn, data));
  if (result === 0) tieToModule(c, dev, "action", fn);
  return result;
}

function* addActionOrReset(c: HostCall, dev: Address, fn: Address, data: Address): Wait<number> {
  const result = yield* c.k.devm_add_action_or_reset(deviceAt(c, dev), actionOf(c, fn, data));
  if (result === 0) tieToModule(c, dev, "action", fn);
  return result;
}

/** Ends the management of the resource that fits, and gives it. */
function withdraw(c: HostCall, dev: Address, description: string, fits: (resource: Managed) => boolean): Managed {
  const hardware = deviceAt(c, dev);
  const found = c.host.managed.find(hardware, fits);
  // The table refuses one that it does not have.
  c.host.managed.remove(c.name, hardware, found ?? { kind: "action", key: null }, description);
  return found as Managed;
}

function withdrawAction(c: HostCall, dev: Address, fn: Address, data: Address): Action {
  const fits = ({ kind, key }: Managed): boolean =>
    kind === "action" && (key as Action).fn === fn && (key as Action).data === data;
  return withdraw(c, dev, `the action ${c.code.nameOf(fn)}, with this data,`, fits).key as Action;
}

function getPages(c: HostCall, dev: Address, gfp: Gfp, order: number): Address {
  const { managed } = c.host;
  const hardware = deviceAt(c, dev);
  const address = managed.takeFor(() => c.k.__get_free_pages(gfp, order));
  if (address === NULL) return NULL;
  managed.add(hardware, { kind: "pages", key: address, call: c.name, release: () => c.k.free_pages(address, order) });
  return address;
}

function freePages(c: HostCall, dev: Address, address: Address): void {
  withdraw(c, dev, hex(address), ({ kind, key }) => kind === "pages" && key === address).release();
}

function unmap(c: HostCall, dev: Address, mapping: Address): void {
  const fits = ({ kind, key }: Managed): boolean =>
    kind === "window" && (key as { address: Address }).address >>> PAGE_SHIFT === mapping >>> PAGE_SHIFT;
  withdraw(c, dev, hex(mapping), fits).release();
}

function print(c: HostCall, text: string, dev: Address, gfp: Gfp): Address {
  const block = c.k.devm_kmalloc(deviceAt(c, dev), text.length + 1, gfp);
  if (block !== NULL) writeString(c, block, text);
  return block;
}

/** It always moves the block, which keeps its place in the order of release. */
function resize(c: HostCall, dev: Address, block: Address, sizeBytes: number, gfp: Gfp): Address {
  const hardware = deviceAt(c, dev);
  if (block === NULL || block === ZERO_SIZE_PTR) return c.k.devm_kmalloc(hardware, sizeBytes, gfp);
  const { gate, objects } = c.host.core;
  const oldBytes = gate.observer?.resizing(c.name, "managed", block) ?? objects.ksize(block);
  const moved = c.k.devm_kmalloc(hardware, sizeBytes, gfp);
  if (moved === NULL) return NULL;
  const keptBytes = Math.min(oldBytes, sizeBytes);
  if (keptBytes > 0) {
    c.k.memcpy(moved, block, keptBytes);
    c.copied(moved, block, keptBytes);
    c.host.managed.moveNewestBefore(hardware, { kind: "memory", key: block });
  }
  c.k.devm_kfree(hardware, block);
  return moved;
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
  devm_krealloc: bind("block", ["ptr", "ptr", "uint", "uint"], resize),
  __kmemu_devm_kasprintf: measuredCall("block", ["ptr", "uint"], print),
  devm_kvasprintf: bind("block", ["ptr", "uint", "ptr", "ptr"], (c, dev, gfp, format, list) =>
    print(c, kernelFormat(c, format, c.vaList(list)), dev, gfp),
  ),
  devm_get_free_pages: bind("block", ["ptr", "uint", "uint"], getPages),
  devm_free_pages: bind("void", ["ptr", "ptr"], freePages),
  devm_iounmap: bind("void", ["ptr", "opaque"], unmap),
  devm_remove_action: bind("void", ["ptr", "ptr", "opaque"], withdrawAction),
  devm_release_action: bind("void", ["ptr", "ptr", "opaque"], (c, dev, fn, data) => withdrawAction(c, dev, fn, data)()),
  devm_kfree: bind("void", ["ptr", "ptr"], (c, dev, block) => c.k.devm_kfree(deviceAt(c, dev), block)),
  devm_ioremap: bind("ptr", ["ptr", "uint", "uint"], (c, dev, physical, size) =>
    c.k.devm_ioremap(deviceAt(c, dev), physical, size),
  ),
  devm_add_action: bind("int", ["ptr", "ptr", "opaque"], addAction),
  devm_add_action_or_reset: bind("int", ["ptr", "ptr", "opaque"], addActionOrReset),
};
