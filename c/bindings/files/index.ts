import * as constants from "../../../kernel/file/constants.js";
import type { BindingTable } from "../binding.js";
import { CHAR_DEVICE_BINDINGS } from "./char-devices.js";
import { HELPER_BINDINGS } from "./helpers.js";
import { ITERATOR_BINDINGS } from "./iterators.js";
import * as layout from "./layout.js";
import { MISC_BINDINGS, MISC_DYNAMIC_MINOR, MISC_MAJOR } from "./misc.js";
import { MODULE_REFERENCE_BINDINGS } from "./module-references.js";
import { _NSIG, SIGIO, SIGNAL_BINDINGS } from "./signals.js";

const { layoutOf } = layout;

export const FILE_BINDINGS: BindingTable = {
  ...CHAR_DEVICE_BINDINGS,
  ...HELPER_BINDINGS,
  ...ITERATOR_BINDINGS,
  ...MISC_BINDINGS,
  ...SIGNAL_BINDINGS,
  ...MODULE_REFERENCE_BINDINGS,
};

const MODE_BITS = Object.entries(layout).filter(([name]) => /^(FMODE|IOCB|S)_/.test(name));

/** What these bindings and the kernel take the headers to say, by C expression. */
export const FILE_CONSTANTS: Readonly<Record<string, number>> = {
  ...constants,
  ...(Object.fromEntries(MODE_BITS) as Record<string, number>),
  ...layoutOf("file", layout.FILE, layout.FILE_BYTES),
  ...layoutOf("inode", layout.INODE, layout.INODE_BYTES),
  ...layoutOf("dentry", layout.DENTRY, layout.DENTRY_BYTES),
  ...layoutOf("file_operations", layout.FILE_OPERATIONS),
  ...layoutOf("cdev", layout.CDEV, layout.CDEV_BYTES),
  MISC_MAJOR,
  MISC_DYNAMIC_MINOR,
  SIGIO,
  _NSIG,
  ...layoutOf("miscdevice", layout.MISC, layout.MISC_BYTES),
  ...layoutOf("fasync_struct", layout.FASYNC_ENTRY, layout.FASYNC_BYTES),
  ...layoutOf("kiocb", layout.KIOCB, layout.KIOCB_BYTES),
  ...layoutOf("iov_iter", layout.IOV_ITER, layout.IOV_ITER_BYTES),
  ...layoutOf("poll_table_struct", layout.POLL_TABLE, layout.POLL_TABLE_BYTES),
};
