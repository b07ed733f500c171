// The ready-made operations of <linux/fs.h>, and what a driver's own operations call.
import { type Address, NULL } from "../../../hal/units.js";
import { EINVAL, ENXIO } from "../../../kernel/core/errno.js";
import { ERR_PTR } from "../../../kernel/core/error-pointers.js";
import { ENAMETOOLONG, SEEK_CUR, SEEK_DATA, SEEK_END, SEEK_HOLE, SEEK_SET } from "../../../kernel/file/constants.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { read64, write64 } from "../memory/arguments.js";
import { watchQueue } from "../tasks/wait-queues.js";
import { loadWord, MAX_OFFSET, storeWord } from "./kernel-memory.js";
import { FILE, FMODE_LSEEK, FMODE_PREAD, FMODE_PWRITE, FMODE_STREAM, INODE } from "./layout.js";
import { fileAt, fileRecordsOf } from "./nodes.js";

const SEEKING = FMODE_LSEEK | FMODE_PREAD | FMODE_PWRITE;

function positionOf(c: HostCall, file: Address): bigint {
  return BigInt.asIntN(64, read64(c, file + FILE.f_pos));
}

function sizeOf(c: HostCall, file: Address): bigint {
  return BigInt.asIntN(64, read64(c, loadWord(c.host, file + FILE.f_inode) + INODE.i_size));
}

function setPosition(c: HostCall, file: Address, position: bigint, max: bigint): bigint {
  if (position < 0n || position > max) return BigInt(-EINVAL);
  write64(c, file + FILE.f_pos, position);
  return position;
}

/** The file is taken to be data up to `end`, with no hole. */
function seek(c: HostCall, file: Address, offset: bigint, whence: number, max: bigint, end: bigint): bigint {
  if (whence === SEEK_CUR) return setPosition(c, file, positionOf(c, file) + offset, max);
  if (whence === SEEK_END) return setPosition(c, file, end + offset, max);
  if ((whence === SEEK_DATA || whence === SEEK_HOLE) && (offset < 0n || offset >= end)) return BigInt(-ENXIO);
  return setPosition(c, file, whence === SEEK_HOLE ? end : offset, max);
}

function seekByInode(c: HostCall, file: Address, offset: bigint, whence: number): bigint {
  return seek(c, file, offset, whence, MAX_OFFSET, sizeOf(c, file));
}

function seekInFixed(c: HostCall, file: Address, offset: bigint, whence: number, size: bigint): bigint {
  return [SEEK_SET, SEEK_CUR, SEEK_END].includes(whence) ? seek(c, file, offset, whence, size, size) : BigInt(-EINVAL);
}

function seekWithNoEnd(c: HostCall, file: Address, offset: bigint, whence: number, max: bigint): bigint {
  return [SEEK_SET, SEEK_CUR].includes(whence) ? seek(c, file, offset, whence, max, 0n) : BigInt(-EINVAL);
}

function forbidSeeking(c: HostCall, file: Address, moreModes: number): number {
  fileAt(c, file);
  storeWord(c.host, file + FILE.f_mode, (loadWord(c.host, file + FILE.f_mode) & ~SEEKING) | moreModes);
  return 0;
}

function openSimply(c: HostCall, inode: Address, file: Address): number {
  const data = loadWord(c.host, inode + INODE.i_private);
  if (data !== NULL) storeWord(c.host, file + FILE.private_data, data);
  return 0;
}

/** As on Linux, the path is put at the end of the buffer. */
function writePath(c: HostCall, file: Address, buffer: Address, sizeBytes: number): Address {
  const text = new TextEncoder().encode(`${fileAt(c, file).state.path}\0`);
  if (text.length > sizeBytes) return ERR_PTR(-ENAMETOOLONG);
  c.reach(buffer, sizeBytes, "write");
  c.host.core.transfers.write(buffer + sizeBytes - text.length, text);
  return buffer + sizeBytes - text.length;
}

function pollWait(c: HostCall, _file: Address, queue: Address, table: Address): void {
  const watcher = fileRecordsOf(c).pollTables.get(table);
  if (watcher !== undefined && queue !== NULL) watcher.undos.push(watchQueue(c, queue, watcher.wake));
}

function writeToPageCache(c: HostCall): never {
  const summary = `${c.name}: a device has no page cache, so Linux calls a NULL write_begin here`;
  return c.raise("null-dereference", summary, "Take the bytes with copy_from_iter.");
}

export const HELPER_BINDINGS: BindingTable = {
  default_llseek: bind("s64", ["ptr", "s64", "int"], seekByInode),
  generic_file_llseek: bind("s64", ["ptr", "s64", "int"], seekByInode),
  generic_file_llseek_size: bind("s64", ["ptr", "s64", "int", "s64", "s64"], seek),
  fixed_size_llseek: bind("s64", ["ptr", "s64", "int", "s64"], seekInFixed),
  no_seek_end_llseek: bind("s64", ["ptr", "s64", "int"], (c, file, offset, whence) =>
    seekWithNoEnd(c, file, offset, whence, MAX_OFFSET),
  ),
  no_seek_end_llseek_size: bind("s64", ["ptr", "s64", "int", "s64"], seekWithNoEnd),
  noop_llseek: bind("s64", ["ptr", "s64", "int"], positionOf),
  vfs_setpos: bind("s64", ["ptr", "s64", "s64"], setPosition),
  nonseekable_open: bind("int", ["opaque", "ptr"], (c, _inode, file) => forbidSeeking(c, file, 0)),
  stream_open: bind("int", ["opaque", "ptr"], (c, _inode, file) => forbidSeeking(c, file, FMODE_STREAM)),
  simple_open: bind("int", ["ptr", "ptr"], openSimply),
  file_path: bind("ptr", ["ptr", "ptr", "int"], writePath),
  poll_wait: bind("void", ["opaque", "ptr", "opaque"], pollWait),
  // A device's page cache is empty, so a read of it is at its end at once.
  generic_file_read_iter: bind("int", ["ptr", "ptr"], () => 0),
  generic_file_write_iter: bind("int", ["ptr", "ptr"], writeToPageCache),
};
