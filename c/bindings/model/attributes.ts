// Makes files in sysfs of C's attributes and their groups.
import { type Address, NULL } from "../../../hal/units.js";
import { EEXIST, EINVAL, EIO } from "../../../kernel/core/errno.js";
import type { Resource } from "../../../kernel/core/observer.js";
import type { FileNode } from "../../../kernel/file/node.js";
import { binaryNode } from "../../../kernel/model/binary-file.js";
import { Directory } from "../../../kernel/model/directory.js";
import { FileEntry, holdName, relyOn } from "../../../kernel/model/file-entry.js";
import { TextNode } from "../../../kernel/model/text-file.js";
import { atOnce, type Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { wordsOfOffset } from "../files/kernel-memory.js";
import { pointersAt, Struct } from "../struct.js";
import { kobjectAt } from "./kobject-table.js";
import { KOBJ_TYPE, KOBJECT } from "./layouts.js";
import { callDriver, callName, sysfsOf, warn } from "./state.js";

const ATTRIBUTE = new Struct("struct attribute", ["name", "mode"]);
/** The attributes of devices, classes, buses and drivers are laid out alike. */
const TEXT_ATTRIBUTE = new Struct("struct kobj_attribute", ["show", "store"], ATTRIBUTE.end);
const BIN_ATTRIBUTE = new Struct("struct bin_attribute", ["size", "private", "read", "write"], ATTRIBUTE.end);
const SYSFS_OPS = new Struct("struct sysfs_ops", ["show", "store"]);
const GROUP = new Struct("struct attribute_group", ["name", "is_visible", "is_bin_visible", "attrs", "bin_attrs"]);
const PERMISSIONS = 0o777;

export const ATTRIBUTE_CONSTANTS = {
  ...ATTRIBUTE.constants,
  ...TEXT_ATTRIBUTE.constants,
  ...BIN_ATTRIBUTE.constants,
  ...SYSFS_OPS.constants,
  ...GROUP.constants,
};

export interface AttributeOwner {
  /** The first argument of `show` and `store`. */
  readonly address: Address;
  readonly directory: Directory;
  /** Whose they are: the attribute's own; those too, but not told which attribute; or the kobject's type's. */
  readonly style: "own" | "driver" | "type";
}

/** Who removes a file. One that its module must remove is a leak until then. */
export type Keeper = "kernel" | "module";

/** A kobject or a device, which must be in sysfs. */
export function attributeOwner(c: HostCall, address: Address): AttributeOwner {
  const { directory, label } = kobjectAt(c, address);
  if (directory === null) {
    const cure = "Make its files after it has been added, and remove them before it is.";
    c.raise("bad-argument", `${callName(c)}: ${label} is not in sysfs`, cure);
  }
  return { address, directory, style: KOBJECT.get(c, address, "ktype") === NULL ? "own" : "type" };
}

export function attributeName(c: HostCall, attribute: Address): string {
  return c.string(ATTRIBUTE.get(c, attribute, "name"));
}

function modeOf(c: HostCall, attribute: Address): number {
  return c.host.core.transfers.load(attribute + ATTRIBUTE.offset("mode"), 2);
}

function textNode(c: HostCall, { address, style }: AttributeOwner, attribute: Address, mode: number): FileNode {
  function functionFor(name: "show" | "store"): Address {
    if (style !== "type") return TEXT_ATTRIBUTE.get(c, attribute, name);
    return SYSFS_OPS.optional(c, KOBJ_TYPE.get(c, KOBJECT.get(c, address, "ktype"), "sysfs_ops"), name);
  }
  function run(name: "show" | "store", ...args: number[]): Wait<number> {
    const fn = functionFor(name);
    return fn === NULL ? atOnce(-EIO) : callDriver(c, fn, address, ...(style === "driver" ? [] : [attribute]), ...args);
  }
  const source = {
    show: (page: Address) => run("show", page),
    store: (text: Address, count: number) => run("store", text, count),
    blame: <T>(work: () => T) => c.code.blaming(functionFor("show"), work),
  };
  return new TextNode(sysfsOf(c).parts, mode, source, true);
}

function bytesNode(c: HostCall, { address }: AttributeOwner, attribute: Address, mode: number): FileNode {
  const transfer = (name: "read" | "write") => (buffer: Address, offset: number, count: number) => {
    const fn = BIN_ATTRIBUTE.get(c, attribute, name);
    return fn === NULL
      ? atOnce(-EIO)
      : callDriver(c, fn, NULL, address, attribute, buffer, ...wordsOfOffset(offset), count);
  };
  const source = {
    sizeBytes: BIN_ATTRIBUTE.get(c, attribute, "size"),
    read: transfer("read"),
    write: transfer("write"),
    blame: <T>(work: () => T) => c.code.blaming(BIN_ATTRIBUTE.get(c, attribute, "read"), work),
  };
  return binaryNode(sysfsOf(c).parts, mode, source, true);
}

export function refuseTwin(c: HostCall, directory: Directory, name: string): number {
  warn(c, `${directory.path}/${name} exists already`, "Remove the old one first, or choose another name.");
  return -EEXIST;
}

export interface AttributeSpec {
  readonly attribute: Address;
  readonly isBinary: boolean;
  /** Default: the attribute's own. */
  readonly mode?: number;
  /** What is left behind if the file is never removed. */
  readonly leak?: Resource;
}

/** Returns 0 or `-EEXIST`. */
export function addAttribute(c: HostCall, owner: AttributeOwner, spec: AttributeSpec): number {
  const { attribute, isBinary, mode = modeOf(c, attribute), leak } = spec;
  const { directory } = owner;
  const { parts } = sysfsOf(c);
  const name = attributeName(c, attribute);
  if (directory.entries.has(name)) return refuseTwin(c, directory, name);
  const node = (isBinary ? bytesNode : textNode)(c, owner, attribute, mode & PERMISSIONS);
  const endTenancy = relyOn(parts, attribute, "attribute", `${directory.path}/${name}`, "sysfs_remove_file or its kin");
  const endHold = leak === undefined ? undefined : holdName(parts, directory, leak);
  const entry = new FileEntry(parts, node, "sysfs", () => {
    endTenancy();
    endHold?.();
  });
  directory.add(name, entry);
  return 0;
}

/** A group's attributes. With `owner`, only those that it is to show. */
function membersOf(c: HostCall, group: Address, owner?: AttributeOwner): AttributeSpec[] {
  return [false, true].flatMap((isBinary) => {
    const isVisible = GROUP.get(c, group, isBinary ? "is_bin_visible" : "is_visible");
    return pointersAt(c, GROUP.get(c, group, isBinary ? "bin_attrs" : "attrs")).flatMap((attribute, index) => {
      if (owner === undefined || isVisible === NULL) return [{ attribute, isBinary }];
      const mode = c.code.callNow(isVisible, owner.address, attribute, index) & PERMISSIONS;
      return mode === 0 ? [] : [{ attribute, isBinary, mode }];
    });
  });
}

function groupName(c: HostCall, group: Address): string | null {
  const name = GROUP.get(c, group, "name");
  return name === NULL ? null : c.string(name);
}

/** Adds all of a group's files, or none. */
export function addGroup(c: HostCall, owner: AttributeOwner, group: Address, keeper: Keeper): number {
  const name = groupName(c, group);
  if (GROUP.get(c, group, "attrs") === NULL && GROUP.get(c, group, "bin_attrs") === NULL) {
    warn(c, "the group has neither attrs nor bin_attrs", "Give it an array of attributes that ends in NULL.");
    return -EINVAL;
  }
  const members = membersOf(c, group, owner);
  const directory = name === null ? owner.directory : new Directory(name, owner.directory);
  if (name !== null && !owner.directory.add(name, directory)) return refuseTwin(c, owner.directory, name);
  const isGoneWithOwner = owner.directory.maker !== null && owner.directory.maker === c.host.core.context.module;
  const leak = {
    label: `group of attributes in ${directory.path}`,
    leakCure: "Call sysfs_remove_group on every path out, or list the group in the driver's dev_groups.",
  };
  for (const [index, member] of members.entries()) {
    // The first file stands for the whole group.
    const isHeld = index === 0 && keeper === "module" && !isGoneWithOwner;
    const error = addAttribute(c, { ...owner, directory }, isHeld ? { ...member, leak } : member);
    if (error === 0) continue;
    for (const { attribute } of members.slice(0, index)) directory.remove(attributeName(c, attribute));
    if (name !== null) directory.detach();
    return error;
  }
  return 0;
}

export function removeGroup(c: HostCall, { directory }: AttributeOwner, group: Address): void {
  const name = groupName(c, group);
  if (name === null) for (const { attribute } of membersOf(c, group)) directory.remove(attributeName(c, attribute));
  else if (directory.entries.has(name)) directory.remove(name);
  else warn(c, `${directory.path} has no group "${name}"`, "Remove a group once, and only if it was made.");
}

/** `groups` is an array that ends in NULL, or is NULL. Adds all of them, or none. */
export function addGroups(c: HostCall, owner: AttributeOwner, groups: Address, keeper: Keeper): number {
  const all = pointersAt(c, groups);
  for (const [index, group] of all.entries()) {
    const error = addGroup(c, owner, group, keeper);
    if (error === 0) continue;
    for (const added of all.slice(0, index)) removeGroup(c, owner, added);
    return error;
  }
  return 0;
}

export function removeGroups(c: HostCall, owner: AttributeOwner, groups: Address): void {
  for (const group of pointersAt(c, groups)) removeGroup(c, owner, group);
}
