import { expect, test } from "vitest";
import { kmemu } from "./support.js";

const session = (...lines) => kmemu(["monitor"], { input: `${lines.join("\n")}\n` });

test("the monitor has calls and constants in scope, and prints addresses in hex", () => {
  const { status, stdout } = session(
    "p = kmalloc(16, GFP_KERNEL)",
    "writeBytes(p, [72, 105])",
    "hexdump(p, 4)",
    "inspect.memlist()",
    "map()",
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /> 0x400000 .*00400000 {2}48 69 00 00 +\|Hi\.\.\|.*address: 0xc00000, length: 4194304.*0x00400000 S\.{63} NORMAL/s,
  );
});

test("a bug prints its report once, thrown or not, and the prompt comes back", () => {
  const { status, stdout } = session(
    "p = kmalloc(16, GFP_KERNEL)",
    "read8(p + 16)",
    "freemem(minheap, 8)",
    "roundmb(9)",
  );
  expect([status, stdout.match(/out-of-bounds|invalid-free|kmemu> 16/g)]).toEqual([
    0,
    ["out-of-bounds", "invalid-free", "kmemu> 16"],
  ]);
});
