// <linux/kobject.h>
import { type Address, NULL } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import type { Kobject, KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import { measuredCall } from "../base/formatting-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { pointersAt } from "../struct.js";
import { addAttribute, addGroups, attributeOwner } from "./attributes.js";
import { initKobject, kobjectAt, nameKobject, setName } from "./kobject-table.js";
import { KOBJ_TYPE, KOBJECT } from "./layouts.js";
import { allocateRecord, callName, failsOnEntry, freeRecord, sysfsOf } from "./state.js";

const KIND: KobjectKind = { noun: "kobject", put: "kobject_put", unregister: "kobject_put", leavesByItself: true };
const KSET: KobjectKind = { ...KIND, noun: "kset", unregister: "kset_unregister" };
const KERNELS: KobjectKind = { ...KIND, unregister: "no kobject_put on the kernel's own", leavesByItself: false };

/** The kobjects of the kernel's own directories, by their paths. */
function makeWellKnown(): Map<string, Address> {
  return new Map();
}

function wellKnown(c: HostCall, path: string): Address {
  const known = c.state(makeWellKnown).get(path);
  if (known !== undefined) return known;
  const directory = path.split("/").reduce((above, name) => above.subdirectory(name), sysfsOf(c).root);
  const address = allocateRecord(c, "kobject", KOBJECT.end);
  if (address === NULL) return NULL;
  initKobject(c, address, KERNELS, function* () {}).directory = directory;
  nameKobject(c, address, directory.name);
  c.state(makeWellKnown).set(path, address);
  return address;
}

function init(c: HostCall, address: Address, ktype: Address): Kobject {
  c.reach(address, KOBJECT.end, "write");
  if (ktype === NULL)
    c.raise("null-dereference", `${callName(c)}: the kobj_type is NULL`, "Give it one, with a release.");
  KOBJECT.set(c, address, { ktype });
  return initKobject(c, address, KIND, function* () {
    const release = KOBJ_TYPE.get(c, ktype, "release");
    if (release !== NULL) yield* c.code.call(release, address);
  });
}

function addDefaults(c: HostCall, address: Address): number {
  const ktype = KOBJECT.get(c, address, "ktype");
  const owner = attributeOwner(c, address);
  for (const attribute of pointersAt(c, KOBJ_TYPE.optional(c, ktype, "default_attrs"))) {
    const error = addAttribute(c, owner, { attribute, isBinary: false });
    if (error !== 0) return error;
  }
  return addGroups(c, owner, KOBJ_TYPE.optional(c, ktype, "default_groups"), "kernel");
}

function* add(c: HostCall, name: string, address: Address, givenParent: Address): Wait<number> {
  const fails = failsOnEntry(c);
  const kobject = kobjectAt(c, address);
  if (kobject.directory !== null) {
    c.raise("bad-argument", `${callName(c)}: ${kobject.label} has been added already`, "Add a kobject only once.");
  }
  if (!nameKobject(c, address, name)) return -ENOMEM;
  kobject.hold();
  if (fails) return -ENOMEM;
  // A kset starts with its kobject.
  const parent = givenParent || KOBJECT.get(c, address, "kset");
  let error =
    parent === NULL
      ? kobject.add(sysfsOf(c).root, null)
      : kobject.add(attributeOwner(c, parent).directory, kobjectAt(c, parent));
  if (error !== 0) return error;
  KOBJECT.set(c, address, { parent });
  error = addDefaults(c, address);
  if (error !== 0) yield* kobject.delete(callName(c));
  return error;
}

function* createAndAdd(c: HostCall, kind: KobjectKind, name: Address, parent: Address): Wait<Address> {
  const address = allocateRecord(c, kind.noun, KOBJECT.end);
  if (address === NULL) return NULL;
  const kobject = initKobject(c, address, kind, function* () {
    freeRecord(c, address);
  });
  if ((yield* add(c, c.string(name), address, parent)) === 0) return address;
  yield* kobject.put(c.name);
  return NULL;
}

function get(c: HostCall, address: Address): Address {
  if (address !== NULL) kobjectAt(c, address).get();
  return address;
}

function* put(c: HostCall, address: Address): Wait {
  if (address !== NULL) yield* kobjectAt(c, address).put(c.name);
}

function* remove(c: HostCall, address: Address): Wait {
  c.host.core.gate.enterSleeping(c.name);
  if (address !== NULL) yield* kobjectAt(c, address).delete(c.name);
}

export const KOBJECT_BINDINGS: BindingTable = {
  __kmemu_kobject_at: bind("ptr", ["ptr"], (c, path) => wellKnown(c, c.string(path))),
  kobject_init: bind("void", ["ptr", "ptr"], init),
  __kmemu_kobject_set_name: measuredCall("int", ["ptr"], setName),
  __kmemu_kobject_add: measuredCall("int", ["ptr", "ptr"], add),
  __kmemu_kobject_init_and_add: measuredCall("int", ["ptr", "ptr", "ptr"], (c, name, address, ktype, parent) => {
    init(c, address, ktype);
    return add(c, name, address, parent);
  }),
  kobject_create_and_add: bind("block", ["ptr", "ptr"], (c, name, parent) => createAndAdd(c, KIND, name, parent)),
  kobject_get: bind("first", ["ptr"], get),
  kobject_put: bind("void", ["ptr"], put),
  kobject_del: bind("void", ["ptr"], remove),
  kset_create_and_add: bind("block", ["ptr", "ptr", "ptr"], (c, name, _events, parent) =>
    createAndAdd(c, KSET, name, parent),
  ),
  kset_unregister: bind("void", ["ptr"], function* (c, address) {
    yield* remove(c, address);
    yield* put(c, address);
  }),
};
