// <linux/uaccess.h>. A user pointer is opaque: only the process's MMU judges it.
import { USER_END, USER_START } from "../../../hal/address-map.js";
import { type Address, NULL, PAGE_SIZE, WORD_BYTES } from "../../../hal/units.js";
import { EFAULT, EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { ERR_PTR, IS_ERR } from "../../../kernel/core/error-pointers.js";
import { __GFP_NOWARN, GFP_KERNEL } from "../../../kernel/core/gfp.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { read64, write64, writeWords } from "./arguments.js";
import { arePageFaultsDisabled, changePageFaultDepth, checkCount, copyFrom, copyTo } from "./user-copies.js";

/** As on Linux, it says only that the range is none of the kernel's. So `NULL` passes. */
function isUserRange(c: HostCall, address: Address, sizeBytes: number): boolean {
  const end = address + sizeBytes;
  if (end > USER_END) return false;
  const isInPartition = c.host.core.machine.mmu.registers.mode !== "paging" && c.host.scheduler.current.space !== null;
  return isInPartition || address >= USER_START || end <= PAGE_SIZE;
}

/** `to` has 8 bytes, and is zero after a fault. */
function getValue(c: HostCall, to: Address, from: Address, sizeBytes: number): number {
  if (arePageFaultsDisabled(c)) {
    writeWords(c, to, [0, 0]);
    return copyFrom(c, to, from, sizeBytes) === 0 ? 0 : -EFAULT;
  }
  checkCount(c, from, sizeBytes, false);
  const low = c.k.get_user(from, sizeBytes === 8 ? WORD_BYTES : sizeBytes);
  const high = sizeBytes === 8 && low >= 0 ? c.k.get_user(from + WORD_BYTES) : 0;
  const hasFaulted = low < 0 || high < 0;
  writeWords(c, to, hasFaulted ? [0, 0] : [low, high]);
  return hasFaulted ? -EFAULT : 0;
}

function putValue(c: HostCall, to: Address, from: Address, sizeBytes: number): number {
  if (sizeBytes > WORD_BYTES || arePageFaultsDisabled(c)) return copyTo(c, to, from, sizeBytes) === 0 ? 0 : -EFAULT;
  checkCount(c, to, sizeBytes, true);
  return c.k.put_user(c.host.core.transfers.load(from, sizeBytes), to, sizeBytes);
}

/** A string of the process's, with its zero if that comes within `maxBytes`. Null after a fault. */
function readString(c: HostCall, from: Address, maxBytes: number): number[] | null {
  const bytes: number[] = [];
  while (bytes.length < maxBytes && bytes.at(-1) !== 0) {
    const byte = c.k.get_user(from + bytes.length, 1);
    if (byte < 0) return null;
    bytes.push(byte);
  }
  return bytes;
}

function copyString(c: HostCall, to: Address, from: Address, maxBytes: number): number {
  const bytes = readString(c, from, maxBytes);
  if (bytes === null) return -EFAULT;
  c.reach(to, bytes.length, "write");
  c.k.writeBytes(to, bytes);
  return bytes.at(-1) === 0 ? bytes.length - 1 : bytes.length;
}

/** Counts the zero. Gives 0 after a fault, and more than `maxBytes` for a string that is too long. */
function measureString(c: HostCall, text: Address, maxBytes: number): number {
  const bytes = readString(c, text, maxBytes);
  if (bytes === null || bytes.length === 0) return 0;
  return bytes.at(-1) === 0 ? bytes.length : maxBytes + 1;
}

function duplicateString(c: HostCall, text: Address, maxBytes: number): Address {
  const sizeBytes = measureString(c, text, maxBytes);
  if (sizeBytes === 0) return ERR_PTR(-EFAULT);
  if (sizeBytes > maxBytes) return ERR_PTR(-EINVAL);
  const copy = c.k.memdup_user(text, sizeBytes);
  if (!IS_ERR(copy)) c.k.write8(copy + sizeBytes - 1, 0);
  return copy;
}

function duplicateWithZero(c: HostCall, from: Address, sizeBytes: number): Address {
  const copy = c.k.kmalloc(sizeBytes + 1, GFP_KERNEL | __GFP_NOWARN);
  if (copy === NULL) return ERR_PTR(-ENOMEM);
  let isCopied = false;
  try {
    isCopied = c.k.copy_from_user(copy, from, sizeBytes) === 0;
  } finally {
    // A fault that has to sleep unwinds the call, which then starts again.
    if (!isCopied) c.k.kfree(copy);
  }
  if (!isCopied) return ERR_PTR(-EFAULT);
  c.k.write8(copy + sizeBytes, 0);
  return copy;
}

/** Has `copy` move what a buffer has from a file's position on, and advances that. Gives what a read or write would. */
function atPosition(
  c: HostCall,
  position: Address,
  availableBytes: number,
  wantedBytes: number,
  copy: (offset: number, sizeBytes: number) => number,
): number {
  const offset = Number(BigInt.asIntN(64, read64(c, position)));
  if (offset < 0) return -EINVAL;
  const sizeBytes = Math.min(wantedBytes, availableBytes - offset);
  if (sizeBytes <= 0) return 0;
  const movedBytes = sizeBytes - copy(offset, sizeBytes);
  if (movedBytes === 0) return -EFAULT;
  write64(c, position, BigInt(offset + movedBytes));
  return movedBytes;
}

function readBuffer(c: HostCall, to: Address, count: number, position: Address, from: Address, size: number): number {
  return atPosition(c, position, size, count, (offset, length) => {
    c.reach(from, offset + length, "copy");
    checkCount(c, to, length, true);
    return c.k.copy_to_user(to, from + offset, length);
  });
}

function writeBuffer(c: HostCall, to: Address, size: number, position: Address, from: Address, count: number): number {
  return atPosition(c, position, size, count, (offset, length) => {
    c.reach(to, offset + length, "write");
    checkCount(c, from, length, false);
    return c.k.copy_from_user(to + offset, from, length);
  });
}

export const UACCESS_BINDINGS: BindingTable = {
  access_ok: bind("int", ["opaque", "uint"], isUserRange),
  copy_to_user: bind("uint", ["opaque", "ptr", "uint"], copyTo),
  copy_from_user: bind("uint", ["ptr", "opaque", "uint"], copyFrom),
  __copy_to_user_inatomic: bind("uint", ["opaque", "ptr", "uint"], (c, to, from, size) =>
    copyTo(c, to, from, size, true),
  ),
  __copy_from_user_inatomic: bind("uint", ["ptr", "opaque", "uint"], (c, to, from, size) =>
    copyFrom(c, to, from, size, true),
  ),
  pagefault_disable: bind("void", [], (c) => changePageFaultDepth(c, 1)),
  pagefault_enable: bind("void", [], (c) => changePageFaultDepth(c, -1)),
  pagefault_disabled: bind("int", [], arePageFaultsDisabled),
  clear_user: bind("uint", ["opaque", "uint"], (c, to, size) => {
    checkCount(c, to, size, true);
    return c.k.clear_user(to, size);
  }),
  __kmemu_get_user: bind("int", ["ptr", "opaque", "uint"], getValue),
  __kmemu_put_user: bind("int", ["opaque", "ptr", "uint"], putValue),
  strncpy_from_user: bind("int", ["ptr", "opaque", "int"], copyString),
  strnlen_user: bind("int", ["opaque", "int"], measureString),
  memdup_user: bind("block", ["opaque", "uint"], (c, from, size) => c.k.memdup_user(from, size)),
  memdup_user_nul: bind("block", ["opaque", "uint"], duplicateWithZero),
  strndup_user: bind("block", ["opaque", "int"], duplicateString),
  simple_read_from_buffer: bind("int", ["opaque", "uint", "ptr", "ptr", "uint"], readBuffer),
  simple_write_to_buffer: bind("int", ["ptr", "uint", "ptr", "opaque", "uint"], writeBuffer),
};
