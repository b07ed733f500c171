// <linux/sprintf.h>
import type { BindingTable, HostCall } from "../binding.js";
import { writeString } from "./bytes.js";
import { formattingCalls } from "./formatting-calls.js";

export const SPRINTF_BINDINGS: BindingTable = {
  ...formattingCalls(["sprintf", "vsprintf"], "int", ["ptr"], (c, text, to) => writeString(c, to, text)),
  ...formattingCalls(["scnprintf", "vscnprintf"], "int", ["ptr", "uint"], (c, text, to, size) =>
    writeString(c, to, text, checkedSize(c, size)),
  ),
  ...formattingCalls(["snprintf", "vsnprintf"], "int", ["ptr", "uint"], (c, text, to, size) => {
    writeString(c, to, text, checkedSize(c, size));
    return text.length;
  }),
  ...formattingCalls(["kasprintf", "kvasprintf"], "block", ["uint"], (c, text, gfp) => {
    const block = c.k.kmalloc(text.length + 1, gfp);
    if (block !== 0) writeString(c, block, text);
    return block;
  }),
};

/** Linux refuses a size above INT_MAX, which is what a subtraction that went below 0 gives. */
function checkedSize(c: HostCall, size: number): number {
  if ((size | 0) >= 0) return size;
  return c.raise(
    "bad-argument",
    `the size of the buffer to format into is negative: ${size | 0}`,
    "snprintf returns the length that it wanted, which can be more than there was room for. Add up scnprintf's results.",
  );
}
