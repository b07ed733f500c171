// <kmemu/members.h>
import { plural } from "../../../hal/format.js";
import { type BindingTable, bind } from "../binding.js";

export const MEMBER_BINDINGS: BindingTable = {
  __kmemu_check_member: bind("void", ["opaque", "uint", "uint"], (c, name, roomBytes, sizeBytes) => {
    if (sizeBytes <= roomBytes || c.host.core.checker === null) return;
    const summary = `a write of ${plural(sizeBytes, "byte")} runs past the end of the ${roomBytes}-byte array ${c.string(name)}`;
    c.raise(
      "out-of-bounds",
      summary,
      "Check the length against the size of that array, or write through the whole struct.",
    );
  }),
};
