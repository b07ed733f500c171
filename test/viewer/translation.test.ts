import { boot, GFP_KERNEL, PROT_READ, PROT_WRITE, record } from "kmemu";
import { expect, test } from "vitest";
import { dataOf, lastWhy } from "./support.js";

const hex = (value) => `0x${value.toString(16)}`;
const translated = (recording) => dataOf(recording).calls.filter(({ translation }) => translation !== undefined);

function recorded(options) {
  const k = boot(options);
  return [k, record(k)];
}

test.each([true, false])("a vmalloc address misses the TLB and then hits it, with debug %s", (debug) => {
  const [k, recording] = recorded({ debug });
  const address = k.vmalloc(8192) + 4100;
  k.write32(address, 1);
  k.read32(address);
  const [miss, hit] = translated(recording);
  const { physical } = k.inspect.translate(address);
  const frame = hex(physical >>> 12);
  expect(miss.why).toEqual([
    `TLB miss for page 0x60002: directory entry 384 leads to a page table, whose entry 2 gives frame ${frame}.`,
    `Frame ${frame} and offset 0x4 make ${hex(physical)}.`,
  ]);
  expect(hit.why[0]).toBe(`TLB hit: page 0x60002 is in frame ${frame}, with no need to look it up.`);
});

test("an access to low memory is no step", () => {
  const [k, recording] = recorded();
  k.read32(k.kzalloc(8, GFP_KERNEL));
  expect([dataOf(recording).stepCount, translated(recording)]).toEqual([2, []]);
});

test("a page fault says whether the kernel mended it", () => {
  const [k, recording] = recorded();
  const space = k.createAddressSpace("app");
  const page = k.mmap(space, 4096, PROT_READ);
  k.runIn(space, () => k.read32(page));
  expect(lastWhy(recording)).toContain("Page fault: page 0x40000 had no frame, so the kernel found it one");
  expect(() => k.runIn(space, () => k.write32(page, 1))).toThrow();
  expect(() => k.runIn(space, () => k.read32(0x50000000))).toThrow();
  const [, readOnly, unmapped] = translated(recording);
  expect(readOnly.why).toContain("A protection fault: the page is read-only.");
  expect(unmapped.why[0]).toBe("TLB miss for page 0x50000: directory entry 320 has no page table.");
});

test.each([
  ["relocation", 346, "346 is below the limit, 1000, so the MMU adds the relocation register: 14000 + 346 = 14346."],
  ["relocation", 1000, "1000 is not below the limit, 1000, so the MMU traps"],
  ["base-limit", 13999, "13999 is below the base, 14000, so the MMU traps"],
  ["base-limit", 14999, "so it goes to memory unchanged."],
  ["base-limit", 15000, "15000 is not below base + limit, 15000, so the MMU traps"],
])("under %s, inspect.translate(%i) is a step with its reason", (mode, address, reason) => {
  const [k, recording] = recorded();
  k.inspect.translate(address, { space: { mode, base: 14000, limit: 1000 } });
  expect(lastWhy(recording)).toContain(reason);
});

test("a long run gives steps only to its first accesses and its faults, says so, and counts as it would unwatched", () => {
  function work(k) {
    const space = k.createAddressSpace("app");
    const start = k.mmap(space, 8192, PROT_WRITE);
    k.runIn(space, () => {
      for (let count = 0; count < 5000; count++) k.write32(start, count);
      k.write32(start + 4096, 1);
    });
    return k.inspect.tlb();
  }
  const [k, recording] = recorded();
  expect(work(k)).toEqual(work(boot()));
  expect(translated(recording)).toHaveLength(201);
  expect(lastWhy(recording)).toContain("Page fault: page 0x40001");
  expect(dataOf(recording).notices).toEqual([expect.stringContaining("first 200 address translations")]);
});

test("only the first write through a cached entry is said to set the dirty bit", () => {
  const [k, recording] = recorded({ debug: false });
  const address = k.vmalloc(4096);
  k.read32(address);
  k.write32(address, 1);
  k.write32(address, 2);
  expect(translated(recording).map(({ why }) => why.join().includes("dirty bit"))).toEqual([false, true, false]);
});
