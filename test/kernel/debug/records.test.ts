import { GFP_KERNEL } from "kmemu";
import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { bugOf, start } from "../../support.js";
import { sourceAt } from "./cases.js";

const hex = (address) => `0x${address.toString(16)}`;

test("a freed block keeps its size and its lines while thousands of others come", () => {
  const k = start();
  const p = k.kmalloc(21, GFP_KERNEL); // first
  k.kfree(p); // second
  const others = Array.from({ length: 3000 }, (_, index) => k.kmalloc(1 + (index % 90), GFP_KERNEL));
  const { summary, sites } = bugOf(() => k.kfree(p));
  expect(summary).toBe(`kfree of the freed 21-byte kmalloc block at ${hex(p)}`);
  expect([sites.allocated, sites.freed].map(([frame]) => sourceAt(frame).split("// ")[1])).toEqual(["first", "second"]);
  others.forEach(k.kfree);
});

test("leaks are listed in their order, whichever of them the script has asked about", () => {
  const blocks = [];
  const { reports } = runScenario((k) => {
    for (const sizeBytes of [200, 8, 64]) blocks.push(k.kmalloc(sizeBytes, GFP_KERNEL));
    k.ksize(blocks[2]);
    k.ksize(blocks[1]);
  });
  expect(reports[0].message).toContain(`Address: ${blocks.map(hex).join(", ")}`);
});

test("a site has three of the user's frames, though builtins lie between them", () => {
  const k = start();
  const through = (work) => [0].map(work)[0];
  const inner = () => [24].map(k.kmalloc.bind(null, 24, GFP_KERNEL))[0];
  const p = through(inner);
  through(() => [p].forEach(k.kfree));
  const { sites } = bugOf(() => k.read8(p));
  expect([sites.allocated.length, sites.freed.length]).toEqual([3, 3]);
  expect(sites.allocated[1]).toContain("(through)");
});
