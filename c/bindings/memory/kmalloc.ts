// <linux/slab.h>: the kmalloc family, and copies in new blocks.
import { type Address, NULL } from "../../../hal/units.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { arrayBytes } from "./arguments.js";

function krealloc(c: HostCall, block: Address, sizeBytes: number, gfp: Gfp): Address {
  const oldBytes = c.host.core.checker?.blocks.startingAt(block)?.sizeBytes ?? 0;
  const resized = c.k.krealloc(block, sizeBytes, gfp);
  if (resized !== NULL && resized !== block) c.copied(resized, block, Math.min(oldBytes, sizeBytes));
  return resized;
}

function kmemdup(c: HostCall, source: Address, sizeBytes: number, gfp: Gfp): Address {
  c.reach(source, sizeBytes, "copy");
  const copy = c.k.kmemdup(source, sizeBytes, gfp);
  if (copy !== NULL) c.copied(copy, source, sizeBytes);
  return copy;
}

function kstrdup(c: HostCall, source: Address, gfp: Gfp): Address {
  // Reading it here checks it against the block that the pointer came from.
  if (source !== NULL) c.string(source);
  return c.k.kstrdup(source, gfp);
}

/** Copies `length` bytes, and puts a zero after them. */
function duplicateText(c: HostCall, source: Address, length: number, gfp: Gfp): Address {
  if (source === NULL) return NULL;
  c.reach(source, length, "copy");
  const copy = c.k.kmalloc(length + 1, gfp);
  if (copy === NULL) return NULL;
  c.k.memcpy(copy, source, length);
  c.k.write8(copy + length, 0);
  return copy;
}

export const KMALLOC_BINDINGS: BindingTable = {
  kmalloc: bind("block", ["uint", "uint"], (c, size, gfp) => c.k.kmalloc(size, gfp)),
  kzalloc: bind("block", ["uint", "uint"], (c, size, gfp) => c.k.kzalloc(size, gfp)),
  kmalloc_array: bind("block", ["uint", "uint", "uint"], (c, count, size, gfp) => c.k.kmalloc_array(count, size, gfp)),
  kcalloc: bind("block", ["uint", "uint", "uint"], (c, count, size, gfp) => c.k.kcalloc(count, size, gfp)),
  krealloc: bind("block", ["ptr", "uint", "uint"], krealloc),
  krealloc_array: bind("block", ["ptr", "uint", "uint", "uint"], (c, block, count, size, gfp) =>
    krealloc(c, block, arrayBytes(count, size), gfp),
  ),
  kfree: bind("void", ["ptr"], (c, block) => c.k.kfree(block)),
  kfree_sensitive: bind("void", ["ptr"], (c, block) => c.k.kfree_sensitive(block)),
  ksize: bind("uint", ["ptr"], (c, block) => c.k.ksize(block)),
  kmemdup: bind("block", ["ptr", "uint", "uint"], kmemdup),
  kmemdup_nul: bind("block", ["ptr", "uint", "uint"], duplicateText),
  kstrdup: bind("block", ["ptr", "uint"], kstrdup),
  kstrndup: bind("block", ["ptr", "uint", "uint"], (c, source, maxLength, gfp) =>
    source === NULL ? NULL : duplicateText(c, source, c.string(source, maxLength).length, gfp),
  ),
};
