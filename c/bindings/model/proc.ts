// <linux/proc_fs.h>
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { ENOENT, ENOMEM } from "../../../kernel/core/errno.js";
import { Directory, type Entry } from "../../../kernel/model/directory.js";
import { FileEntry, filesUnder, holdName, mountOf } from "../../../kernel/model/file-entry.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { FILE_OPERATIONS } from "../files/layout.js";
import { fileAt, type NodeSpec, nodeOf } from "../files/nodes.js";
import { OPAQUE_BYTES } from "../memory/records.js";
import { Struct } from "../struct.js";
import { openSequence, openWithState } from "./seq-files.js";
import { allocateRecord, callName, failsOnEntry, freeRecord, sysfsOf, warn } from "./state.js";

const PROC_OPS = new Struct("struct proc_ops", [
  "proc_flags",
  "proc_open",
  "proc_read",
  "proc_read_iter",
  "proc_write",
  "proc_lseek",
  "proc_release",
  "proc_poll",
  "proc_ioctl",
  "proc_mmap",
]);
const PROC_OFFSETS: NodeSpec["offsets"] = {
  open: PROC_OPS.offset("proc_open"),
  read: PROC_OPS.offset("proc_read"),
  read_iter: PROC_OPS.offset("proc_read_iter"),
  write: PROC_OPS.offset("proc_write"),
  llseek: PROC_OPS.offset("proc_lseek"),
  release: PROC_OPS.offset("proc_release"),
  poll: PROC_OPS.offset("proc_poll"),
  unlocked_ioctl: PROC_OPS.offset("proc_ioctl"),
  mmap: PROC_OPS.offset("proc_mmap"),
};
/** In /proc, an open file does not keep its module loaded. */
const OLD_OFFSETS: NodeSpec["offsets"] = { ...FILE_OPERATIONS, owner: undefined };
const STANDING_DIRECTORIES = ["bus", "driver", "fs", "net"];

export const PROC_CONSTANTS = PROC_OPS.constants;

/** A `struct proc_dir_entry`. */
interface ProcEntry {
  readonly parent: Directory;
  readonly name: string;
  readonly entry: Entry;
  /** For a file whose `open` is the kernel's. */
  readonly open?: (c: HostCall, file: Address) => number;
}

function makeProc(host: CodeHost): { root: Directory; entries: Map<Address, ProcEntry> } {
  const root = new Directory("/proc", null);
  for (const name of STANDING_DIRECTORIES) root.subdirectory(name);
  host.files.mounts.push(mountOf(root));
  return { root, entries: new Map() };
}

function entryAt(c: HostCall, address: Address): ProcEntry {
  c.host.core.transfers.check("read", address, OPAQUE_BYTES);
  const cure = "Pass what proc_create or proc_mkdir returned.";
  const known = c.state(makeProc).entries.get(address);
  return known ?? c.raise("bad-argument", `${callName(c)}: ${hex(address)} is not an entry of /proc`, cure);
}

/** The directory that a name leads into, if there is one, and the name's last part. */
function locate(c: HostCall, nameAt: Address, parentAt: Address): { parent: Directory | null; name: string } {
  const start = parentAt === NULL ? c.state(makeProc).root : entryAt(c, parentAt).entry;
  const path = c.string(nameAt);
  const cut = path.lastIndexOf("/") + 1;
  const parent = start instanceof Directory ? start.find(path.slice(0, cut)) : undefined;
  return { parent: parent instanceof Directory ? parent : null, name: path.slice(cut) };
}

type MakeEntry = (parent: Directory, name: string, whenRemoved: () => void) => Entry;

function create(c: HostCall, nameAt: Address, parentAt: Address, make: MakeEntry, open?: ProcEntry["open"]): Address {
  if (failsOnEntry(c)) return NULL;
  const { parent, name } = locate(c, nameAt, parentAt);
  if (parent === null || name === "") {
    warn(c, `"${c.string(nameAt)}" is not a name in a directory that exists`, "Make the directory with proc_mkdir.");
    return NULL;
  }
  if (parent.entries.has(name)) {
    warn(c, `${parent.path}/${name} exists already`, "Remove the old one first, or choose another name.");
    return NULL;
  }
  const address = allocateRecord(c, "proc_dir_entry", OPAQUE_BYTES);
  if (address === NULL) return NULL;
  const { entries } = c.state(makeProc);
  const leakCure = "Call proc_remove or remove_proc_entry on every path out, error paths included.";
  const endHold = holdName(sysfsOf(c).parts, parent, { label: `${parent.path}/${name}`, leakCure });
  const entry = make(parent, name, () => {
    endHold();
    entries.delete(address);
    freeRecord(c, address);
  });
  parent.add(name, entry);
  entries.set(address, { parent, name, entry, open });
  return address;
}

function fileMaker(c: HostCall, spec: NodeSpec): MakeEntry {
  if (spec.operations === NULL) c.raise("null-dereference", `${callName(c)}: the proc_ops are NULL`);
  const mode = (spec.mode & 0o777) === 0 ? 0o444 : spec.mode & 0o777;
  return (_parent, _name, whenRemoved) =>
    new FileEntry(sysfsOf(c).parts, nodeOf(c, { ...spec, mode }), "proc", whenRemoved);
}

function makeDirectory(c: HostCall, nameAt: Address, parentAt: Address): Address {
  const { module } = c.host.core.context;
  return create(c, nameAt, parentAt, (parent, name, whenRemoved) => new Directory(name, parent, module, whenRemoved));
}

function openOwn(c: HostCall, file: Address): number {
  const { root, entries } = c.state(makeProc);
  const entry = root.find(fileAt(c, file).state.path.slice(root.path.length));
  return [...entries.values()].find((each) => each.entry === entry)?.open?.(c, file) ?? -ENOENT;
}

function* removeTree(parent: Directory, name: string): Wait {
  const entry = parent.entries.get(name);
  const files = entry instanceof Directory ? filesUnder(entry) : [];
  if (entry instanceof FileEntry) files.push([`${parent.path}/${name}`, entry]);
  parent.remove(name);
  for (const [path, file] of files) {
    yield* file.drain(path);
    yield* file.releaseAll(path);
  }
}

function* removeEntry(c: HostCall, nameAt: Address, parentAt: Address): Wait {
  c.host.core.gate.enterSleeping(c.name);
  const { parent, name } = locate(c, nameAt, parentAt);
  const entry = parent?.entries.get(name);
  if (parent === null || entry === undefined) {
    const cure = "Give the name and the parent that it was made with, once, and only if it was made.";
    return warn(c, `there is no "${c.string(nameAt)}" in ${parent?.path ?? "/proc"}`, cure);
  }
  if (entry instanceof Directory && entry.entries.size > 0) {
    c.host.core.gate.reports.add({
      kind: "leak",
      summary: `${c.name}: ${entry.path} still holds ${[...entry.entries.keys()].join(", ")}`,
      cure: "Remove those first, or all at once with proc_remove or remove_proc_subtree.",
    });
  }
  yield* removeTree(parent, name);
}

function* removeSubtree(c: HostCall, nameAt: Address, parentAt: Address): Wait<number> {
  c.host.core.gate.enterSleeping(c.name);
  const { parent, name } = locate(c, nameAt, parentAt);
  if (!parent?.entries.has(name)) return -ENOENT;
  yield* removeTree(parent, name);
  return 0;
}

export const PROC_BINDINGS: BindingTable = {
  __kmemu_proc_create: bind(
    "block",
    ["ptr", "uint", "ptr", "ptr", "opaque", "int"],
    (c, name, mode, parent, operations, data, isOld) =>
      create(c, name, parent, fileMaker(c, { mode, operations, data, offsets: isOld ? OLD_OFFSETS : PROC_OFFSETS })),
  ),
  __kmemu_proc_create_single: bind(
    "block",
    ["ptr", "uint", "ptr", "ptr", "ptr", "opaque"],
    (c, name, mode, parent, operations, show, data) =>
      create(c, name, parent, fileMaker(c, { mode, operations, data, offsets: PROC_OFFSETS }), (opening, file) =>
        openSequence(opening, file, { show, data }),
      ),
  ),
  __kmemu_proc_create_seq: bind(
    "block",
    ["ptr", "uint", "ptr", "ptr", "ptr", "uint", "opaque"],
    (c, name, mode, parent, operations, sequence, stateBytes, data) =>
      create(c, name, parent, fileMaker(c, { mode, operations, data, offsets: PROC_OFFSETS }), (opening, file) => {
        if (stateBytes === 0) return openSequence(opening, file, { operations: sequence });
        return openWithState(opening, file, sequence, stateBytes) === NULL ? -ENOMEM : 0;
      }),
  ),
  __kmemu_proc_open: bind("int", ["ptr", "ptr"], (c, _inode, file) => openOwn(c, file)),
  __kmemu_proc_check: bind("void", ["ptr"], entryAt),
  proc_mkdir: bind("block", ["ptr", "ptr"], makeDirectory),
  remove_proc_entry: bind("void", ["ptr", "ptr"], removeEntry),
  remove_proc_subtree: bind("int", ["ptr", "ptr"], removeSubtree),
  proc_remove: bind("void", ["ptr"], function* (c, address) {
    c.host.core.gate.enterSleeping(c.name);
    if (address === NULL) return;
    const { parent, name } = entryAt(c, address);
    yield* removeTree(parent, name);
  }),
};
