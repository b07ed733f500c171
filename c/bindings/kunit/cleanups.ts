// What a test leaves to KUnit to undo: memory, actions and resources.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EEXIST, EINVAL, ENOENT, ENOMEM } from "../../../kernel/core/errno.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { RESOURCE, RESOURCE_BYTES } from "./layout.js";
import { type Cleanup, testAt } from "./running.js";

/** Takes the newest cleanup that fits off the test's list. */
function take(
  c: HostCall,
  test: Address,
  kind: Cleanup["kind"],
  subject: Address,
  action?: Address,
): Cleanup | undefined {
  const { cleanups } = testAt(c, test);
  const index = cleanups.findLastIndex(
    (each) => each.kind === kind && each.subject === subject && each.action === action,
  );
  return index < 0 ? undefined : cleanups.splice(index, 1)[0];
}

function manage(c: HostCall, test: Address, allocate: () => Address): Address {
  const { cleanups } = testAt(c, test);
  const block = allocate();
  if (block !== NULL) cleanups.push({ kind: "memory", subject: block, run: () => void c.k.kfree(block) });
  return block;
}

function freeManaged(c: HostCall, test: Address, block: Address): void {
  if (block === NULL) return;
  if (take(c, test, "memory", block) === undefined) {
    const summary = `kunit_kfree: ${hex(block)} is not a block that this test has from kunit_kmalloc or its kin`;
    c.raise("invalid-free", summary, "Free each block once, with the call that matches the one that gave it.");
  }
  c.k.kfree(block);
}

function addAction(c: HostCall, test: Address, action: Address, subject: Address): number {
  const { cleanups } = testAt(c, test);
  const { gate } = c.host.core;
  if (action === NULL) c.raise("null-dereference", `${c.name}: the action is NULL`);
  gate.enterReclaiming(c.name);
  if (gate.injectsFault(c.name, 0, GFP_KERNEL)) return -ENOMEM;
  cleanups.push({ kind: "action", subject, action, run: () => c.code.call(action, subject) });
  return 0;
}

function field(c: HostCall, resource: Address, name: keyof typeof RESOURCE): number {
  return c.host.core.transfers.load(resource + RESOURCE[name], WORD_BYTES);
}

function setField(c: HostCall, resource: Address, name: keyof typeof RESOURCE, value: number): void {
  c.host.core.transfers.store(resource + RESOURCE[name], WORD_BYTES, value);
}

/** Changes the count of references, and gives the new one. */
function count(c: HostCall, resource: Address, change: number): number {
  const references = field(c, resource, "refcount");
  if (references === 0) c.raise("use-after-free", `the KUnit resource at ${hex(resource)} has been released`);
  setField(c, resource, "refcount", references + change);
  return references + change;
}

function* put(c: HostCall, resource: Address): Wait {
  if (count(c, resource, -1) > 0) return;
  // The function may free a struct that is the caller's own.
  const [free, isOurs] = [field(c, resource, "free"), field(c, resource, "should_kfree")];
  if (free !== NULL) yield* c.code.call(free, resource);
  if (isOurs) c.k.kfree(resource);
}

function* add(
  c: HostCall,
  test: Address,
  init: Address,
  free: Address,
  resource: Address,
  data: Address,
): Wait<number> {
  const { cleanups } = testAt(c, test);
  c.reach(resource, RESOURCE_BYTES, "write");
  setField(c, resource, "free", free);
  setField(c, resource, "refcount", 1);
  setField(c, resource, "should_kfree", 0);
  if (init === NULL) setField(c, resource, "data", data);
  const error = init === NULL ? 0 : (yield* c.code.call(init, resource, data)) | 0;
  if (error === 0) cleanups.push({ kind: "resource", subject: resource, run: () => put(c, resource) });
  return error;
}

function* allocate(
  c: HostCall,
  test: Address,
  init: Address,
  free: Address,
  gfp: number,
  data: Address,
): Wait<Address> {
  const resource = c.k.kzalloc(RESOURCE_BYTES, gfp);
  if (resource === NULL) return NULL;
  if ((yield* add(c, test, init, free, resource, data)) !== 0) {
    c.k.kfree(resource);
    return NULL;
  }
  setField(c, resource, "should_kfree", 1);
  return resource;
}

function newestResources(c: HostCall, test: Address): Address[] {
  return testAt(c, test)
    .cleanups.flatMap(({ kind, subject }) => (kind === "resource" ? [subject] : []))
    .reverse();
}

function findBy(c: HostCall, test: Address, match: Address, wanted: Address): Address {
  return newestResources(c, test).find((each) => c.code.callNow(match, test, each, wanted) !== 0) ?? NULL;
}

function findNamed(c: HostCall, test: Address, name: Address): Address {
  const hasName = (each: Address): boolean =>
    field(c, each, "name") !== NULL && c.string(field(c, each, "name")) === c.string(name);
  return newestResources(c, test).find(hasName) ?? NULL;
}

function hold(c: HostCall, resource: Address): Address {
  if (resource !== NULL) count(c, resource, 1);
  return resource;
}

function* remove(c: HostCall, test: Address, resource: Address): Wait<number> {
  if (take(c, test, "resource", resource) === undefined) return -ENOENT;
  yield* put(c, resource);
  return 0;
}

const ACTION = ["opaque", "opaque", "opaque"] as const;
/** The test, and a resource's two functions. */
const MAKING = ["opaque", "opaque", "opaque"] as const;

export const CLEANUP_BINDINGS: BindingTable = {
  kunit_kmalloc: bind("block", ["opaque", "uint", "uint"], (c, test, size, gfp) =>
    manage(c, test, () => c.k.kmalloc(size, gfp)),
  ),
  kunit_kzalloc: bind("block", ["opaque", "uint", "uint"], (c, test, size, gfp) =>
    manage(c, test, () => c.k.kzalloc(size, gfp)),
  ),
  kunit_kmalloc_array: bind("block", ["opaque", "uint", "uint", "uint"], (c, test, items, size, gfp) =>
    manage(c, test, () => c.k.kmalloc_array(items, size, gfp)),
  ),
  kunit_kcalloc: bind("block", ["opaque", "uint", "uint", "uint"], (c, test, items, size, gfp) =>
    manage(c, test, () => c.k.kcalloc(items, size, gfp)),
  ),
  kunit_kfree: bind("void", ["opaque", "ptr"], freeManaged),

  kunit_add_action: bind("int", ACTION, addAction),
  kunit_add_action_or_reset: bind("int", ACTION, function* (c, test, action, subject) {
    const error = addAction(c, test, action, subject);
    if (error !== 0) yield* c.code.call(action, subject);
    return error;
  }),
  kunit_remove_action: bind("void", ACTION, (c, test, action, subject) => take(c, test, "action", subject, action)),
  kunit_release_action: bind("void", ACTION, (c, test, action, subject) =>
    take(c, test, "action", subject, action)?.run(),
  ),

  kunit_add_resource: bind("int", [...MAKING, "ptr", "opaque"], add),
  kunit_add_named_resource: bind(
    "int",
    [...MAKING, "ptr", "ptr", "opaque"],
    (c, test, init, free, resource, name, data) => {
      if (name === NULL) return -EINVAL;
      if (findNamed(c, test, name) !== NULL) return -EEXIST;
      c.reach(resource, RESOURCE_BYTES, "write");
      setField(c, resource, "name", name);
      return add(c, test, init, free, resource, data);
    },
  ),
  kunit_alloc_resource: bind("block", [...MAKING, "uint", "opaque"], function* (c, ...args) {
    const resource = yield* allocate(c, ...args);
    return resource === NULL ? NULL : field(c, resource, "data");
  }),
  kunit_alloc_and_get_resource: bind("block", [...MAKING, "uint", "opaque"], function* (c, ...args) {
    return hold(c, yield* allocate(c, ...args));
  }),
  kunit_find_resource: bind("ptr", ["opaque", "opaque", "opaque"], (c, ...args) => hold(c, findBy(c, ...args))),
  kunit_find_named_resource: bind("ptr", ["opaque", "ptr"], (c, test, name) => hold(c, findNamed(c, test, name))),
  kunit_destroy_resource: bind("int", ["opaque", "opaque", "opaque"], (c, test, match, wanted) =>
    remove(c, test, findBy(c, test, match, wanted)),
  ),
  kunit_destroy_named_resource: bind("int", ["opaque", "ptr"], (c, test, name) =>
    remove(c, test, findNamed(c, test, name)),
  ),
  kunit_remove_resource: bind("void", ["opaque", "ptr"], remove),
  kunit_get_resource: bind("void", ["ptr"], (c, resource) => count(c, resource, 1)),
  kunit_put_resource: bind("void", ["ptr"], put),
};
