// <linux/kref.h>.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

export const KREF_CONSTANTS = { "sizeof(struct kref)": WORD_BYTES };

function reached(c: HostCall, kref: Address): Address {
  c.reach(kref, WORD_BYTES, "write");
  return kref;
}

/** A release function in C may sleep, so it is called here, once the kernel has said that it is due. */
function* put(c: HostCall, kref: Address, release: Address): Wait<number> {
  const wasLast = c.k.kref_put(reached(c, kref), () => {});
  if (wasLast === 1) yield* c.code.call(release, kref);
  return wasLast;
}

export const KREF_BINDINGS: BindingTable = {
  kref_init: bind("void", ["ptr"], (c, kref) => c.k.kref_init(reached(c, kref))),
  kref_get: bind("void", ["ptr"], (c, kref) => c.k.kref_get(reached(c, kref))),
  kref_get_unless_zero: bind("int", ["ptr"], (c, kref) => c.k.kref_get_unless_zero(reached(c, kref))),
  kref_put: bind("int", ["ptr", "ptr"], put),
  kref_read: bind("uint", ["ptr"], (c, kref) => c.k.kref_read(kref)),
};
