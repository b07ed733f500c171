// <linux/debugfs.h>. Linux's documentation says to ignore these calls' failures, so no sweep fails them.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../../hal/units.js";
import { EEXIST, EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { ERR_PTR, IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { FileNode } from "../../../kernel/file/node.js";
import { binaryNode } from "../../../kernel/model/binary-file.js";
import { Directory, type Entry } from "../../../kernel/model/directory.js";
import { FileEntry, holdName, relyOn, removeAndDrain } from "../../../kernel/model/file-entry.js";
import { TextNode } from "../../../kernel/model/text-file.js";
import { atOnce, type Wait } from "../../../kernel/task/process.js";
import { bytesOf, readInteger, writeInteger, writeString } from "../base/bytes.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { storeWord } from "../files/kernel-memory.js";
import { DENTRY, DENTRY_BYTES } from "../files/layout.js";
import { nodeOf } from "../files/nodes.js";
import { Struct } from "../struct.js";
import { parseNumber } from "./simple-attributes.js";
import { allocateRecord, callName, freeRecord, sysfsOf } from "./state.js";

const BLOB = new Struct("struct debugfs_blob_wrapper", ["data", "size"]);
const REGISTER_SET = new Struct("struct debugfs_regset32", ["regs", "nregs", "base"]);
const REGISTER = new Struct("struct debugfs_reg32", ["name", "offset"]);

export const DEBUGFS_CONSTANTS = { ...BLOB.constants, ...REGISTER_SET.constants, ...REGISTER.constants };

interface Dentry {
  readonly parent: Directory;
  readonly name: string;
  readonly entry: Entry;
  /** One for its name, and one for each `debugfs_lookup`. */
  references: number;
}

function makeTable(): Map<Address, Dentry> {
  return new Map();
}

function dentryAt(c: HostCall, address: Address): Dentry {
  c.host.core.transfers.check("read", address, DENTRY_BYTES);
  const cure = "Pass what debugfs_create_dir or debugfs_create_file returned.";
  const known = c.state(makeTable).get(address);
  return known ?? c.raise("bad-argument", `${callName(c)}: ${hex(address)} is not an entry of debugfs`, cure);
}

function directoryAt(c: HostCall, address: Address): Directory {
  const entry = address === NULL ? sysfsOf(c).kernel.subdirectory("debug") : dentryAt(c, address).entry;
  if (entry instanceof Directory) return entry;
  return c.raise("bad-argument", `${callName(c)}: the parent is a file`, "Pass what debugfs_create_dir returned.");
}

/** Makes a file of `node`, or without one a directory. `variable` is memory that the file reads. */
function create(c: HostCall, nameAt: Address, parentAt: Address, node?: FileNode, variable = NULL): Address {
  const { parts } = sysfsOf(c);
  parts.gate.enterReclaiming(callName(c));
  if (IS_ERR(parentAt)) return parentAt;
  const parent = directoryAt(c, parentAt);
  const name = c.string(nameAt);
  const path = `${parent.path}/${name}`;
  if (name === "" || name.includes("/")) return ERR_PTR(-EINVAL);
  if (parent.entries.has(name)) {
    parts.gate.log.print(`debugfs: ${path} exists already`);
    return ERR_PTR(-EEXIST);
  }
  const address = allocateRecord(c, "dentry", DENTRY_BYTES + name.length);
  if (address === NULL) return ERR_PTR(-ENOMEM);
  storeWord(c.host, address + DENTRY["d_name.len"], name.length);
  storeWord(c.host, address + DENTRY["d_name.name"], address + DENTRY.d_iname);
  parts.transfers.write(address + DENTRY.d_iname, bytesOf(name));

  const leakCure = "Call debugfs_remove on it, or on its directory, on every path out.";
  const endHold = holdName(parts, parent, { label: path, leakCure });
  const endTenancy = variable === NULL ? undefined : relyOn(parts, variable, "value", path, "debugfs_remove");
  function whenRemoved(): void {
    endHold();
    endTenancy?.();
    put(c, address);
  }
  const entry = node
    ? new FileEntry(parts, node, "debugfs", whenRemoved)
    : new Directory(name, parent, parts.context.module, whenRemoved);
  parent.add(name, entry);
  c.state(makeTable).set(address, { parent, name, entry, references: 1 });
  return address;
}

/** How a variable is shown, and how a text is stored in it. `store` returns false for one that it cannot read. */
interface Form {
  show(c: HostCall, variable: Address): string;
  store?(c: HostCall, variable: Address, text: string): boolean;
}

function integer(sizeBytes: number, style: "unsigned" | "signed" | "hex"): Form {
  return {
    show(c, variable) {
      const value = readInteger(c, variable, sizeBytes);
      if (style === "hex") return `0x${value.toString(16).padStart(2 * sizeBytes, "0")}\n`;
      return `${style === "signed" ? BigInt.asIntN(8 * sizeBytes, value) : value}\n`;
    },
    store(c, variable, text) {
      const value = parseNumber(text, style === "signed");
      if (value !== null) writeInteger(c, variable, sizeBytes, value);
      return value !== null;
    },
  };
}

const BOOLEAN: Form = {
  show: (c, variable) => (readInteger(c, variable, 1) === 0n ? "N\n" : "Y\n"),
  store(c, variable, text) {
    // As on Linux, a word that is neither is ignored.
    if (/^([1yt]|on)/i.test(text)) writeInteger(c, variable, 1, 1n);
    else if (/^([0nf]|of)/i.test(text)) writeInteger(c, variable, 1, 0n);
    return true;
  },
};

const STRING: Form = { show: (c, variable) => `${c.string(Number(readInteger(c, variable, 4)))}\n` };

const REGISTERS: Form = {
  show(c, set) {
    const lines = Array.from({ length: REGISTER_SET.get(c, set, "nregs") }, (_, index) => {
      const register = REGISTER_SET.get(c, set, "regs") + index * REGISTER.end;
      const value = c.k.readl(REGISTER_SET.get(c, set, "base") + REGISTER.get(c, register, "offset"));
      return `${c.string(REGISTER.get(c, register, "name"))} = 0x${value.toString(16).padStart(8, "0")}\n`;
    });
    return lines.join("");
  },
};

function variableFile({ show, store }: Form): Binding {
  return bind("void", ["ptr", "uint", "ptr", "ptr"], (c, name, mode, parent, variable) => {
    const [isReadable, isWritable] = [(mode & 0o444) !== 0 || (mode & 0o222) === 0, (mode & 0o222) !== 0];
    const source = {
      show: isReadable ? (page: Address) => atOnce(writeString(c, page, show(c, variable), PAGE_SIZE)) : undefined,
      store:
        isWritable && store !== undefined
          ? (text: Address, count: number) => atOnce(store(c, variable, c.string(text)) ? count : -EINVAL)
          : undefined,
    };
    create(c, name, parent, new TextNode(sysfsOf(c).parts, mode, source, false), variable);
  });
}

function createBlob(c: HostCall, name: Address, mode: number, parent: Address, blob: Address): Address {
  const source = {
    get sizeBytes() {
      return BLOB.get(c, blob, "size");
    },
    read(buffer: Address, offset: number, count: number) {
      if (source.sizeBytes === 0) return atOnce(0);
      c.host.core.transfers.copy(buffer, BLOB.get(c, blob, "data") + offset, count);
      return atOnce(count);
    },
    write: () => atOnce(-EINVAL),
    blame: <T>(work: () => T) => work(),
  };
  return create(c, name, parent, binaryNode(sysfsOf(c).parts, mode & 0o444, source, false), blob);
}

function* remove(c: HostCall, address: Address): Wait {
  c.host.core.gate.enterSleeping(c.name);
  if (address === NULL || IS_ERR(address)) return;
  const { parent, name, entry } = dentryAt(c, address);
  if (parent.entries.get(name) === entry) yield* removeAndDrain(parent, () => parent.remove(name));
}

function lookUp(c: HostCall, name: Address, parent: Address): Address {
  c.host.core.gate.enterSleeping(c.name);
  const entry = IS_ERR(parent) ? undefined : directoryAt(c, parent).entries.get(c.string(name));
  for (const [address, dentry] of c.state(makeTable)) {
    if (dentry.entry !== entry) continue;
    dentry.references++;
    return address;
  }
  return NULL;
}

function put(c: HostCall, address: Address): void {
  if (--dentryAt(c, address).references > 0) return;
  c.state(makeTable).delete(address);
  freeRecord(c, address);
}

const INTEGER_FILES = [8, 16, 32, 64].flatMap((bits) => [
  [`debugfs_create_u${bits}`, variableFile(integer(bits / 8, "unsigned"))],
  [`debugfs_create_x${bits}`, variableFile(integer(bits / 8, "hex"))],
]);

export const DEBUGFS_BINDINGS: BindingTable = {
  ...Object.fromEntries(INTEGER_FILES),
  debugfs_create_ulong: variableFile(integer(4, "unsigned")),
  debugfs_create_xul: variableFile(integer(4, "hex")),
  debugfs_create_size_t: variableFile(integer(4, "unsigned")),
  debugfs_create_atomic_t: variableFile(integer(4, "signed")),
  debugfs_create_bool: variableFile(BOOLEAN),
  debugfs_create_str: variableFile(STRING),
  debugfs_create_regset32: variableFile(REGISTERS),
  debugfs_create_blob: bind("block", ["ptr", "uint", "ptr", "ptr"], createBlob),
  debugfs_create_dir: bind("block", ["ptr", "ptr"], (c, name, parent) => create(c, name, parent)),
  __kmemu_debugfs_create_file: bind(
    "block",
    ["ptr", "uint", "ptr", "opaque", "ptr", "uint"],
    (c, name, mode, parent, data, operations, sizeBytes) =>
      create(c, name, parent, nodeOf(c, { mode, operations, data, sizeBytes })),
  ),
  debugfs_lookup: bind("block", ["ptr", "ptr"], lookUp),
  dput: bind("void", ["ptr"], (c, address) => {
    if (address !== NULL) put(c, address);
  }),
  debugfs_remove: bind("void", ["ptr"], remove),
  debugfs_remove_recursive: bind("void", ["ptr"], remove),
  debugfs_lookup_and_remove: bind("void", ["ptr", "ptr"], function* (c, name, parent) {
    c.host.core.gate.enterSleeping(c.name);
    if (IS_ERR(parent)) return;
    const directory = directoryAt(c, parent);
    yield* removeAndDrain(directory, () => directory.remove(c.string(name)));
  }),
};
