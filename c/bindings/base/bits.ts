// The atomic operations of <linux/bitops.h>. They are the host's, so that no interrupt can split one.
import type { Address } from "../../../hal/units.js";
import type { Access } from "../../../kernel/core/observer.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { enterPoint } from "../tasks/points.js";

function changing(name: string, change: (byte: number, mask: number) => number): BindingTable {
  function apply(c: HostCall, bit: number, words: Address, access: Access): boolean {
    const { transfers } = c.host.core;
    const [offset, mask] = [bit >>> 3, 1 << (bit & 7)];
    enterPoint(c, words + offset);
    c.reach(words, offset + 1, "write");
    const [byte] = transfers.read(words + offset, 1, access);
    transfers.store(words + offset, 1, change(byte, mask));
    return (byte & mask) !== 0;
  }
  return {
    // Where the old bit is not asked for, it need not have been written.
    [name]: bind("void", ["uint", "ptr"], (c, bit, words) => apply(c, bit, words, "copy")),
    [`test_and_${name}`]: bind("int", ["uint", "ptr"], (c, bit, words) => apply(c, bit, words, "read")),
  };
}

export const BIT_BINDINGS: BindingTable = {
  ...changing("set_bit", (byte, mask) => byte | mask),
  ...changing("clear_bit", (byte, mask) => byte & ~mask),
  ...changing("change_bit", (byte, mask) => byte ^ mask),
};
