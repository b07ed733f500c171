// The copies of <linux/uio.h>. Each gives the number of bytes that it has moved.
import type { Address } from "../../../hal/units.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { copyFrom, copyTo } from "../memory/user-copies.js";
import { loadWord, storeWord } from "./kernel-memory.js";
import { IOV_ITER, IOV_ITER_BYTES } from "./layout.js";

/** `copy` gives how many bytes it could not reach. */
function advance(
  c: HostCall,
  iterator: Address,
  isSource: boolean,
  wantedBytes: number,
  copy: (user: Address, sizeBytes: number) => number,
): number {
  const { host } = c;
  c.reach(iterator, IOV_ITER_BYTES, "write");
  if ((loadWord(host, iterator + IOV_ITER.data_source) !== 0) !== isSource) {
    const summary = `${c.name}: the iov_iter is that of a ${isSource ? "read" : "write"}`;
    c.raise("bad-argument", summary, "Use copy_to_iter in read_iter, and copy_from_iter in write_iter.");
  }
  const [offset, count] = [loadWord(host, iterator + IOV_ITER.iov_offset), loadWord(host, iterator + IOV_ITER.count)];
  const sizeBytes = Math.min(wantedBytes, count);
  const movedBytes = sizeBytes - copy(loadWord(host, iterator + IOV_ITER.ubuf) + offset, sizeBytes);
  storeWord(host, iterator + IOV_ITER.iov_offset, offset + movedBytes);
  storeWord(host, iterator + IOV_ITER.count, count - movedBytes);
  return movedBytes;
}

export const ITERATOR_BINDINGS: BindingTable = {
  copy_to_iter: bind("uint", ["ptr", "uint", "ptr"], (c, from, size, iterator) =>
    advance(c, iterator, false, size, (user, length) => copyTo(c, user, from, length)),
  ),
  copy_from_iter: bind("uint", ["ptr", "uint", "ptr"], (c, to, size, iterator) =>
    advance(c, iterator, true, size, (user, length) => copyFrom(c, to, user, length)),
  ),
  iov_iter_zero: bind("uint", ["uint", "ptr"], (c, size, iterator) =>
    advance(c, iterator, false, size, (user, length) => c.k.clear_user(user, length)),
  ),
};
