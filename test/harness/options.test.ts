import { GFP_KERNEL, InputError, NULL } from "kmemu";
import { runScenario } from "kmemu/harness";
import { scenario } from "kmemu/vitest";
import { expect, test } from "vitest";

test.each(["t0", "p3r0", "r1", "i1", "t1-f1", "m-1", "e1", "t1e0"])("%s is no token", (replay) => {
  expect(() => runScenario(() => {}, { replay })).toThrow(InputError);
});

test.each(["t9", "p9", "m1", "x1"])("the token %s gives a warning if the run has no such moment", (replay) => {
  expect(runScenario((k) => k.udelay(1), { replay }).warning).toContain("never reached");
});

const seen = [];
scenario.each([
  [8, 8],
  [100, 128],
])(
  "kmalloc of %i bytes has room for %i",
  (k, size, room) => {
    const block = k.kmalloc(size, GFP_KERNEL);
    if (block !== NULL) expect(k.ksize(block)).toBe(room);
    k.kfree(block);
    seen.push(size);
  },
  { failures: true },
);
test("scenario.each runs every case", () => expect([...new Set(seen)]).toEqual([8, 100]));
