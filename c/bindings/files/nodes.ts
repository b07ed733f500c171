// Turns a driver's struct file_operations into a node for the kernel's table of files.

import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENODEV, ENOMEM } from "../../../kernel/core/errno.js";
import { lineHere } from "../../../kernel/core/gate.js";
import type { FileNode, FileOperations, FileState } from "../../../kernel/file/node.js";
import type { Kobject } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { type Driver, DriverFile, type FileRecords } from "./driver-file.js";
import { Inode, type InodeSpec } from "./inodes.js";
import { allocateRecord, loadWord } from "./kernel-memory.js";
import { FILE_BYTES, FILE_OPERATIONS } from "./layout.js";

export interface NodeSpec extends InodeSpec {
  /** The `struct file_operations`. */
  readonly operations: Address;
  /** For a table of another shape, such as `struct proc_ops`: where it has each function. */
  readonly offsets?: Driver["offsets"];
  /** What `private_data` holds before `open`. */
  readonly privateData?: Address;
  /** A `struct module` that an open file keeps loaded, besides the table's `owner`. */
  readonly owner?: Address;
  /** One to which each open file holds a reference. */
  readonly kobject?: Kobject;
}

function makeRecords(): FileRecords {
  return { files: new Map(), pollTables: new Map(), inodeCount: 0 };
}

export function fileRecordsOf(c: HostCall): FileRecords {
  return c.state(makeRecords);
}

/** The open file that a `struct file *` argument names. */
export function fileAt(c: HostCall, address: Address): DriverFile {
  c.reach(address, FILE_BYTES, "read");
  c.host.core.transfers.check("read", address, FILE_BYTES);
  const file = fileRecordsOf(c).files.get(address);
  const cure = "Pass the struct file that the operation was given.";
  return file ?? c.raise("bad-argument", `${c.name}: ${hex(address)} is not an open file`, cure);
}

/** Give it a path with `c.host.files.add`. */
export function nodeOf(c: HostCall, spec: NodeSpec): FileNode {
  const { host, code } = c;
  const { operations, offsets = FILE_OPERATIONS } = spec;
  const records = fileRecordsOf(c);
  const driver: Driver = {
    host,
    code,
    registration: c,
    registeredAt: lineHere(host.core.gate),
    records,
    offsets,
    module: host.modules.at(operations),
    kobject: spec.kobject,
  };
  /** By device number. */
  const inodes = new Map<number, Inode>();

  function* open(state: FileState): Wait<FileOperations | number> {
    if (operations === NULL || driver.module?.isLoaded === false) return -ENODEV;
    const tablesOwner = offsets.owner === undefined ? NULL : loadWord(host, operations + offsets.owner);
    const owners = [tablesOwner, spec.owner ?? NULL].flatMap((owner) => host.modules.at(owner) ?? []);
    if (owners.some(({ isGoing }) => isGoing)) return -ENODEV;
    const inode = inodes.get(state.device) ?? new Inode(host, spec, ++records.inodeCount);
    inodes.set(state.device, inode);
    if (!inode.get(state)) return -ENOMEM;
    const address = allocateRecord(host, FILE_BYTES, `the struct file of ${state.path}`);
    if (address === NULL) {
      inode.put();
      return -ENOMEM;
    }
    const file = new DriverFile(driver, state, address, inode, owners);
    const error = yield* file.open(operations, spec.privateData ?? NULL);
    return error < 0 ? error : file;
  }

  return { mode: spec.mode, open };
}
