// Managed resources of a driver's own making (devres_alloc and its kin), and groups of managed resources.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENOENT } from "../../../kernel/core/errno.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import type { Managed } from "../../../kernel/device/managed-table.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { deviceAt } from "../model/device-table.js";
import { actionOf } from "./managed.js";
import { tieToModule } from "./managed-callbacks.js";

/** What `devres_alloc` has given, and is not freed yet. */
interface Own {
  readonly data: Address;
  readonly release: Address;
  isAdded: boolean;
}

function makeTable(): Map<Address, Own> {
  return new Map();
}

function allocate(c: HostCall, release: Address, sizeBytes: number, gfp: Gfp): Address {
  const data = c.k.kzalloc(Math.max(sizeBytes, 1), gfp);
  if (data !== NULL) c.state(makeTable).set(data, { data, release, isAdded: false });
  return data;
}

/** One that no device has. */
function looseAt(c: HostCall, data: Address): Own {
  const own = c.state(makeTable).get(data);
  if (own === undefined) c.raise("bad-argument", `${c.name}: ${hex(data)} is not from devres_alloc`);
  if (own.isAdded) {
    const cure = "Leave it to the device, or take it back first with devres_remove.";
    c.raise("bad-argument", `${c.name}: ${hex(data)} belongs to a device, which will free it`, cure);
  }
  return own;
}

function free(c: HostCall, data: Address): void {
  if (data === NULL) return;
  c.state(makeTable).delete(looseAt(c, data).data);
  c.k.kfree(data);
}

function add(c: HostCall, dev: Address, data: Address): void {
  const own = looseAt(c, data);
  const callRelease = actionOf(c, own.release, dev, data);
  function* release(): Wait {
    yield* callRelease();
    own.isAdded = false;
    free(c, data);
  }
  own.isAdded = true;
  c.host.managed.add(deviceAt(c, dev), { kind: "own", key: own, call: "devres_alloc", release });
  tieToModule(c, dev, "action", own.release);
}

/** The arguments by which a resource is looked for. */
type Search = [dev: Address, release: Address, match: Address, matchData: Address];
const SEARCH = ["ptr", "ptr", "ptr", "opaque"] as const;

function find(c: HostCall, ...[dev, release, match, matchData]: Search): Managed | undefined {
  return c.host.managed.find(deviceAt(c, dev), ({ kind, key, isDoomed }) => {
    if (kind !== "own" || isDoomed || (key as Own).release !== release) return false;
    return match === NULL || c.code.callNow(match, dev, (key as Own).data, matchData) !== 0;
  });
}

function dataOf(resource: Managed | undefined): Address {
  return resource === undefined ? NULL : (resource.key as Own).data;
}

/** Takes it from its device, and neither releases nor frees it. */
function withdraw(c: HostCall, ...search: Search): Managed | undefined {
  const found = find(c, ...search);
  if (found === undefined) return undefined;
  c.host.managed.remove(c.name, deviceAt(c, search[0]), found, hex(dataOf(found)));
  (found.key as Own).isAdded = false;
  return found;
}

function findOrAdd(c: HostCall, dev: Address, data: Address, match: Address, matchData: Address): Address {
  const older = dataOf(find(c, dev, looseAt(c, data).release, match, matchData));
  if (older !== NULL) {
    free(c, data);
    return older;
  }
  add(c, dev, data);
  return data;
}

/** A group is what lies between two marks in a device's list. Their key is its id. */
function mark(c: HostCall, dev: Address, kind: "group-start" | "group-end", id: Address, block = NULL): void {
  c.host.managed.add(deviceAt(c, dev), { kind, key: id, call: c.name, release: () => c.k.kfree(block) });
}

function openGroup(c: HostCall, dev: Address, givenId: Address, gfp: Gfp): Address {
  // The block is the allocation that can fail, and its address is an id that no other group has.
  const block = c.host.managed.takeFor(() => c.k.kmalloc(1, gfp));
  if (block === NULL) return NULL;
  const id = givenId === NULL ? block : givenId;
  mark(c, dev, "group-start", id, block);
  return id;
}

/** A group's marks and all between them, oldest first. An id of NULL stands for the newest group that is open. */
function groupOf(c: HostCall, dev: Address, id: Address): readonly Managed[] {
  const all = c.host.managed.resourcesOf(deviceAt(c, dev));
  const endOf = (start: number): number =>
    all.findIndex(({ kind, key }, index) => index > start && kind === "group-end" && key === all[start].key);
  const start = all.findLastIndex(
    ({ kind, key }, index) => kind === "group-start" && (id === NULL ? endOf(index) === -1 : key === id),
  );
  if (start === -1) c.raise("bad-argument", `${c.name}: the device has no such group`, "Call devres_open_group first.");
  return all.slice(start, endOf(start) === -1 ? all.length : endOf(start) + 1);
}

function isMark({ kind }: Managed): boolean {
  return kind === "group-start" || kind === "group-end";
}

function removeGroup(c: HostCall, dev: Address, id: Address): void {
  const group = groupOf(c, dev, id);
  const marks = group.filter((each) => isMark(each) && each.key === group[0].key);
  for (const each of marks) {
    c.host.managed.remove(c.name, deviceAt(c, dev), each, "the group");
    each.release();
  }
}

function* releaseGroup(c: HostCall, dev: Address, id: Address): Wait<number> {
  const group = groupOf(c, dev, id);
  yield* c.host.managed.releaseSome(deviceAt(c, dev), group);
  return group.filter((each) => !isMark(each)).length;
}

export const DEVRES_BINDINGS: BindingTable = {
  devres_alloc: bind("block", ["ptr", "uint", "uint"], allocate),
  devres_free: bind("void", ["ptr"], free),
  devres_add: bind("void", ["ptr", "ptr"], add),
  devres_get: bind("block", ["ptr", "ptr", "ptr", "opaque"], findOrAdd),
  devres_find: bind("block", SEARCH, (c, ...search) => dataOf(find(c, ...search))),
  devres_remove: bind("block", SEARCH, (c, ...search) => dataOf(withdraw(c, ...search))),
  devres_destroy: bind("int", SEARCH, (c, ...search) => {
    const data = dataOf(withdraw(c, ...search));
    free(c, data);
    return data === NULL ? -ENOENT : 0;
  }),
  devres_release: bind("int", SEARCH, function* (c, ...search) {
    const found = withdraw(c, ...search);
    if (found === undefined) return -ENOENT;
    yield* found.release() as Wait;
    return 0;
  }),
  devres_open_group: bind("ptr", ["ptr", "opaque", "uint"], openGroup),
  devres_close_group: bind("void", ["ptr", "opaque"], (c, dev, id) =>
    mark(c, dev, "group-end", groupOf(c, dev, id)[0].key as Address),
  ),
  devres_remove_group: bind("void", ["ptr", "opaque"], removeGroup),
  devres_release_group: bind("int", ["ptr", "opaque"], releaseGroup),
};
