// <linux/cdev.h>, and the device numbers of <linux/fs.h>.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, overlaps } from "../../../hal/units.js";
import { EBUSY, EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Resource } from "../../../kernel/core/observer.js";
import { deviceNumber, majorOf, minorOf, type NumberRegion } from "../../../kernel/file/char-devices.js";
import type { Kobject, KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { writeWords } from "../memory/arguments.js";
import { initKobject, kobjectAt } from "../model/kobject-table.js";
import { KOBJECT } from "../model/layouts.js";
import { loadWord, storeWord } from "./kernel-memory.js";
import { CDEV, CDEV_BYTES } from "./layout.js";
import { nodeOf } from "./nodes.js";
import { forbidFree, holdRegistration } from "./registration.js";

/** What a cdev's `__state` holds. Any other value means that it was never initialised. */
const INITIALISED = 0x5ea1cde0;
const DELETED = 0x5ea1cde1;

const OPEN_CDEV_CURE =
  "An open file uses its cdev until after release has returned. Take the cdev from cdev_alloc; or add it with cdev_device_add, and free it in that device's release function.";

const CDEV_KIND: KobjectKind = {
  noun: "cdev",
  put: "cdev_del",
  unregister: "cdev_del",
  leavesByItself: true,
  freeCure: OPEN_CDEV_CURE,
};

const DEVICE_MODE = 0o600;

interface Claim extends NumberRegion, Resource {
  /** Removes the driver that `register_chrdev` has added with it. */
  readonly removeDriver?: () => void;
}

/** What takes each added cdev away again, by its address. */
function makeAdded(): Map<Address, () => void> {
  return new Map();
}

/** What is left to do for each cdev when its last reference goes. */
function makeEndings(): WeakMap<Kobject, { parent?: Kobject; vacate?: () => void }> {
  return new WeakMap();
}

function describeNumbers(first: number, count: number): string {
  return `${majorOf(first)}:${minorOf(first)}${count === 1 ? "" : ` to ${majorOf(first + count - 1)}:${minorOf(first + count - 1)}`}`;
}

/** With a major of 0, it chooses one. Gives the first number, or a negative error number. */
function claim(c: HostCall, first: number, count: number, name: Address, operations?: Address): number {
  const { devices } = c.host.files;
  const { gate } = c.host.core;
  gate.enterReclaiming(c.name);
  const text = c.string(name);
  if (gate.injectsFault(c.name)) return -ENOMEM;
  const major = majorOf(first) === 0 ? devices.freeMajor() : majorOf(first);
  if (major < 0) return major;
  const start = deviceNumber(major, minorOf(first));
  const range = { start, end: start + count, name: text };
  let removeDriver: (() => void) | undefined;
  const undo =
    operations === undefined ? "unregister_chrdev_region, with the same first number and count" : "unregister_chrdev";
  const region: Claim = {
    ...range,
    isWholeMajor: operations !== undefined,
    label: `character device region "${text}"`,
    leakCure: `Call ${undo}, in exit and on each error path.`,
    removeDriver: () => removeDriver?.(),
  };
  const error = devices.claim(region);
  if (error < 0) return error;
  if (operations !== undefined)
    removeDriver = devices.add({ ...range, node: nodeOf(c, { operations, mode: DEVICE_MODE }) });
  gate.observer?.acquired(region);
  return start;
}

function allocateNumbers(c: HostCall, result: Address, firstMinor: number, count: number, name: Address): number {
  if (firstMinor + count > deviceNumber(1, 0)) return -EINVAL;
  const first = claim(c, firstMinor, count, name);
  if (first < 0) return first;
  writeWords(c, result, [first]);
  return 0;
}

/** Gives the major if it chose one, or else 0. */
function registerMajor(
  c: HostCall,
  major: number,
  minor: number,
  count: number,
  name: Address,
  table: Address,
): number {
  const first = claim(c, deviceNumber(major, minor), count, name, table);
  if (first < 0) return first;
  return major === 0 ? majorOf(first) : 0;
}

/** Linux ignores numbers that are not exactly a region's. */
function release(c: HostCall, start: number, count: number, withDriver: boolean): void {
  const { regions } = c.host.files.devices;
  const { gate } = c.host.core;
  gate.enterSleeping(c.name);
  const given = { start, end: start + count };
  const region = [...regions].find((other) => overlaps(other, given)) as Claim | undefined;
  if (region === undefined) return;
  if (region.start !== start || region.end !== given.end) {
    const held = describeNumbers(region.start, region.end - region.start);
    gate.reports.hazard({
      rule: "chrdev-region-mismatch",
      kind: "bad-argument",
      summary: `${c.name} of ${describeNumbers(start, count)} does nothing, since ${region.label} is ${held}`,
      cure: "Give back the first number and the count that were registered, with the call that matches.",
    });
    return;
  }
  regions.delete(region);
  // The numbers are free, but the cdev that register_chrdev added stays, and is a leak.
  if (region.isWholeMajor && !withDriver) return;
  region.removeDriver?.();
  gate.observer?.released(region);
}

function initialise(c: HostCall, cdev: Address, operations: Address): void {
  if (c.state(makeAdded).has(cdev))
    c.raise(
      "bad-argument",
      `${c.name}: the cdev at ${hex(cdev)} is still added`,
      "Call cdev_del first, or use one cdev for each device.",
    );
  c.reach(cdev, CDEV_BYTES, "write");
  c.host.core.transfers.fill(cdev, 0, CDEV_BYTES);
  storeWord(c.host, cdev + CDEV.ops, operations);
  startLife(c, cdev, () => storeWord(c.host, cdev + CDEV.__state, DELETED));
}

function allocate(c: HostCall): Address {
  const cdev = c.k.kzalloc(CDEV_BYTES, GFP_KERNEL);
  if (cdev !== NULL) startLife(c, cdev, () => c.k.kfree(cdev));
  return cdev;
}

/** A cdev has one reference from its owner and one from each open file. Once added, it holds its parent until the last has gone. */
function startLife(c: HostCall, cdev: Address, end: () => void): void {
  storeWord(c.host, cdev + CDEV.__state, INITIALISED);
  const kobject = initKobject(c, cdev + CDEV.kobj, CDEV_KIND, function* (): Wait {
    const { parent, vacate } = c.state(makeEndings).get(kobject) ?? {};
    vacate?.();
    end();
    if (parent !== undefined) yield* parent.put("cdev_del");
  });
}

function kobjectOf(c: HostCall, cdev: Address): Kobject {
  c.reach(cdev, CDEV_BYTES, "write");
  const state = loadWord(c.host, cdev + CDEV.__state);
  if (state === DELETED) {
    const kind = c.name === "cdev_del" ? "double-free" : "use-after-free";
    c.raise(
      kind,
      `${c.name}: the cdev at ${hex(cdev)} has been deleted already`,
      "Call cdev_del once for each cdev_init.",
    );
  }
  if (state !== INITIALISED) {
    const summary = `${c.name}: the cdev at ${hex(cdev)} was never initialised, or has been cleared`;
    c.raise(
      "uninitialized-read",
      summary,
      "Use cdev_init first. On an error path, undo only the steps that were made.",
    );
  }
  return kobjectAt(c, cdev + CDEV.kobj);
}

function add(c: HostCall, cdev: Address, start: number, count: number): number {
  const { host } = c;
  const added = c.state(makeAdded);
  host.core.gate.enterReclaiming(c.name);
  const kobject = kobjectOf(c, cdev);
  if (added.has(cdev))
    c.raise(
      "bad-argument",
      `${c.name}: the cdev at ${hex(cdev)} has been added already`,
      "Use one cdev for each call, or add it once with a count.",
    );
  storeWord(host, cdev + CDEV.dev, start);
  storeWord(host, cdev + CDEV.count, count);
  if (start === 0) return -EBUSY;
  if (host.core.gate.injectsFault(c.name)) return -ENOMEM;
  const [operations, owner] = [loadWord(host, cdev + CDEV.ops), loadWord(host, cdev + CDEV.owner)];
  const node = nodeOf(c, { operations, owner, cdev, kobject, mode: DEVICE_MODE });
  const name = host.modules.at(operations)?.name ?? "cdev";
  const remove = host.files.devices.add({ start, end: start + count, name, node });
  const end = holdRegistration(c, cdev, `the cdev for ${describeNumbers(start, count)}`, "cdev_del");
  const parentPointer = KOBJECT.get(c, cdev + CDEV.kobj, "parent");
  if (parentPointer !== NULL) {
    const parent = kobjectAt(c, parentPointer);
    parent.get();
    c.state(makeEndings).set(kobject, { parent });
  }
  added.set(cdev, () => {
    remove();
    end();
  });
  return 0;
}

/** One that was initialised and never added may be deleted too. */
function* remove(c: HostCall, cdev: Address): Wait {
  const added = c.state(makeAdded);
  c.host.core.gate.enterSleeping(c.name);
  const kobject = kobjectOf(c, cdev);
  added.get(cdev)?.();
  added.delete(cdev);
  storeWord(c.host, cdev + CDEV.__state, DELETED);
  if (kobject.isInUse) {
    const endings = c.state(makeEndings);
    const vacate = forbidFree(c, cdev, "a cdev that an open file still uses", OPEN_CDEV_CURE);
    endings.set(kobject, { ...endings.get(kobject), vacate });
  }
  yield* kobject.put(c.name);
}

export const CHAR_DEVICE_BINDINGS: BindingTable = {
  alloc_chrdev_region: bind("int", ["ptr", "uint", "uint", "ptr"], allocateNumbers),
  register_chrdev_region: bind("int", ["uint", "uint", "ptr"], (c, first, count, name) =>
    Math.min(claim(c, first, count, name), 0),
  ),
  unregister_chrdev_region: bind("void", ["uint", "uint"], (c, first, count) => release(c, first, count, false)),
  register_chrdev: bind("int", ["uint", "ptr", "ptr"], (c, major, name, table) =>
    registerMajor(c, major, 0, 256, name, table),
  ),
  __register_chrdev: bind("int", ["uint", "uint", "uint", "ptr", "ptr"], registerMajor),
  unregister_chrdev: bind("void", ["uint", "opaque"], (c, major) => release(c, deviceNumber(major, 0), 256, true)),
  __unregister_chrdev: bind("void", ["uint", "uint", "uint", "opaque"], (c, major, minor, count) =>
    release(c, deviceNumber(major, minor), count, true),
  ),
  cdev_init: bind("void", ["ptr", "opaque"], initialise),
  cdev_alloc: bind("block", [], allocate),
  cdev_add: bind("int", ["ptr", "uint", "uint"], add),
  cdev_del: bind("void", ["ptr"], remove),
};
