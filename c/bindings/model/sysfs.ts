// <linux/sysfs.h>, and the calls of <linux/device.h> that make and remove files.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import { Link } from "../../../kernel/model/directory.js";
import { FileEntry, removeAndDrain } from "../../../kernel/model/file-entry.js";
import { TextNode } from "../../../kernel/model/text-file.js";
import { writeString } from "../base/bytes.js";
import { measuredCall } from "../base/formatting-calls.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { pointersAt } from "../struct.js";
import {
  type AttributeOwner,
  addAttribute,
  addGroup,
  addGroups,
  attributeName,
  attributeOwner,
  refuseTwin,
  removeGroup,
  removeGroups,
} from "./attributes.js";
import { busOwner } from "./buses.js";
import { classOwner } from "./class-table.js";
import { deviceAt } from "./device-table.js";
import { driverOwner } from "./drivers.js";
import { kobjectAt } from "./kobject-table.js";
import { failsOnEntry, warn } from "./state.js";

type FindOwner = (c: HostCall, address: Address) => AttributeOwner;

function creating(find: FindOwner, add: (c: HostCall, owner: AttributeOwner, thing: Address) => number): Binding {
  return bind("int", ["ptr", "ptr"], (c, address, thing) => {
    const fails = failsOnEntry(c);
    const owner = find(c, address);
    return fails ? -ENOMEM : add(c, owner, thing);
  });
}

function removing(find: FindOwner, remove: (c: HostCall, owner: AttributeOwner, thing: Address) => void): Binding {
  return bind("void", ["ptr", "ptr"], (c, address, thing) => {
    c.host.core.gate.enterSleeping(c.name);
    const owner = find(c, address);
    return removeAndDrain(owner.directory, () => remove(c, owner, thing));
  });
}

function addFile(c: HostCall, owner: AttributeOwner, attribute: Address, isBinary = false): number {
  const leak = {
    label: `file ${owner.directory.path}/${attributeName(c, attribute)}`,
    leakCure: `Call ${c.name.replace("create", "remove")} on every path out, error paths included.`,
  };
  return addAttribute(c, owner, { attribute, isBinary, leak });
}

function removeFile(c: HostCall, { directory }: AttributeOwner, attribute: Address): void {
  directory.remove(attributeName(c, attribute));
}

function addFiles(c: HostCall, owner: AttributeOwner, array: Address): number {
  const all = pointersAt(c, array);
  for (const [index, attribute] of all.entries()) {
    const error = addFile(c, owner, attribute);
    if (error === 0) continue;
    for (const added of all.slice(0, index)) removeFile(c, owner, added);
    return error;
  }
  return 0;
}

function removeFiles(c: HostCall, owner: AttributeOwner, array: Address): void {
  for (const attribute of pointersAt(c, array)) removeFile(c, owner, attribute);
}

/** The pair of calls that make and remove one file, as in `device_create_file`. */
function fileCalls(prefix: string, find: FindOwner, noun: "file" | "bin_file"): BindingTable {
  return {
    [`${prefix}_create_${noun}`]: creating(find, (c, owner, file) => addFile(c, owner, file, noun === "bin_file")),
    [`${prefix}_remove_${noun}`]: removing(find, removeFile),
  };
}

function managing(add: typeof addGroup, remove: typeof removeGroup): Binding {
  return bind("int", ["ptr", "ptr"], function* (c, dev, thing) {
    const owner = attributeOwner(c, dev);
    const error = add(c, owner, thing, "module");
    if (error !== 0) return error;
    return yield* c.k.devm_add_action_or_reset(deviceAt(c, dev), function* () {
      yield* removeAndDrain(owner.directory, () => remove(c, owner, thing));
    });
  });
}

function createLink(c: HostCall, from: Address, to: Address, nameAt: Address): number {
  if (failsOnEntry(c)) return -ENOMEM;
  const { directory } = attributeOwner(c, from);
  const name = c.string(nameAt);
  return directory.add(name, new Link(attributeOwner(c, to).directory)) ? 0 : refuseTwin(c, directory, name);
}

function notify(c: HostCall, kobj: Address, group: Address, name: Address): void {
  const entry = kobjectAt(c, kobj).directory?.find(`${group === NULL ? "" : c.string(group)}/${c.string(name)}`);
  if (entry instanceof FileEntry && entry.node instanceof TextNode) entry.node.notify();
}

function isPage(c: HostCall, address: Address): boolean {
  if (address % PAGE_SIZE === 0) return address !== NULL;
  // A red zone may push the kernel's own buffer off the start of a page.
  const { checker, machine } = c.host.core;
  const block = checker?.blocks.liveAt(machine.mmu.translate(address, 1, true));
  return block?.kind === "record" && block.address === address;
}

function emit(c: HostCall, text: string, page: Address, offset: number): number {
  if (offset < PAGE_SIZE && isPage(c, page)) return writeString(c, page, text, PAGE_SIZE - offset, offset);
  const cure = "Pass the buffer that show was given. To append, use sysfs_emit_at with the length so far.";
  warn(c, `${hex(page)}, with an offset of ${offset | 0}, is not the start of a page and a place in it`, cure);
  return 0;
}

export const SYSFS_BINDINGS: BindingTable = {
  ...fileCalls("sysfs", attributeOwner, "file"),
  ...fileCalls("sysfs", attributeOwner, "bin_file"),
  ...fileCalls("device", attributeOwner, "file"),
  ...fileCalls("device", attributeOwner, "bin_file"),
  ...fileCalls("class", classOwner, "file"),
  ...fileCalls("driver", driverOwner, "file"),
  ...fileCalls("bus", busOwner, "file"),
  sysfs_create_files: creating(attributeOwner, addFiles),
  sysfs_remove_files: removing(attributeOwner, removeFiles),
  sysfs_create_group: creating(attributeOwner, (c, owner, group) => addGroup(c, owner, group, "module")),
  sysfs_remove_group: removing(attributeOwner, removeGroup),
  sysfs_create_groups: creating(attributeOwner, (c, owner, groups) => addGroups(c, owner, groups, "module")),
  sysfs_remove_groups: removing(attributeOwner, removeGroups),
  devm_device_add_group: managing(addGroup, removeGroup),
  devm_device_add_groups: managing(addGroups, removeGroups),
  sysfs_create_link: bind("int", ["ptr", "ptr", "ptr"], createLink),
  sysfs_remove_link: removing(attributeOwner, (c, { directory }, name) => directory.remove(c.string(name))),
  sysfs_notify: bind("void", ["ptr", "ptr", "ptr"], notify),
  __kmemu_sysfs_emit: measuredCall("int", ["ptr"], (c, text, page) => emit(c, text, page, 0)),
  __kmemu_sysfs_emit_at: measuredCall("int", ["ptr", "uint"], emit),
};
