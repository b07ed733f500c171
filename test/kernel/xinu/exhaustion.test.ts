import { MiB, SYSERR } from "kmemu";
import { expect, test } from "vitest";
import { start } from "../../support.js";

test.each([
  ["than is free", 4 * MiB, /getmem: .* no free block/],
  ["than the heap holds", 64 * MiB, /getmem: .* needs 67108864 bytes, and the whole heap has 4194304/],
])("a getmem of more %s gives SYSERR, and the log says why", (_, sizeBytes, reason) => {
  const k = start();
  const bootLog = k.dmesg();
  k.getmem(64);
  expect(k.dmesg()).toBe(bootLog);
  expect(k.getmem(sizeBytes)).toBe(SYSERR);
  expect(k.dmesg()).toMatch(reason);
  expect(k.reports).toEqual([]);
});
