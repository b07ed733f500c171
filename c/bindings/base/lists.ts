// The mistakes that the helpers of <linux/list.h> notice.
import { hex } from "../../../hal/format.js";
import { type BindingTable, bind } from "../binding.js";

export const LIST_BINDINGS: BindingTable = {
  __kmemu_list_deleted_twice: bind("void", ["opaque"], (c, node) =>
    c.raise(
      "bad-argument",
      `the list node at ${hex(node)} has been deleted already`,
      "Delete it once, under the list's lock. If two paths may both delete it, use list_del_init or hlist_del_init.",
    ),
  ),
  __kmemu_list_added_twice: bind("void", ["opaque"], (c, node) =>
    c.raise(
      "bad-argument",
      `the list node at ${hex(node)} is being added to a list that it is on already`,
      "Delete it first, or use list_move. Check that the new node is the first argument.",
    ),
  ),
};
