import { readFileSync } from "node:fs";
import { boards, GFP_KERNEL } from "kmemu";
import { expect, test } from "vitest";
import { kindOf, start } from "../../support.js";

const linux = (name) => readFileSync(new URL(`../../fixtures/proc/${name}`, import.meta.url), "utf8").split("\n");
/** A line's layout: where each right-aligned number ends, and all the text between. */
const columns = (line) => line.replace(/ *\d+/g, (number) => "0".padStart(number.length));

test.each(["buddyinfo", "meminfo"])("each line of %s has the columns of one of Linux's", (name) => {
  const lines = start({ board: boards.pc32 }).proc(name).split("\n");
  expect(lines.length).toBeGreaterThan(3);
  for (const line of lines) expect(linux(name).map(columns)).toContain(columns(line));
});

test("each line of zoneinfo reads like one of Linux's", () => {
  const shape = (line) => line.replace(/\(.*\)/, "()").replace(/\d+/g, "0");
  const text = start({ board: boards.pc32 }).proc("zoneinfo");
  for (const line of text.split("\n")) expect(linux("zoneinfo").map(shape)).toContain(shape(line));
  expect(text).toContain("spanned  4095\n        present  3999\n        managed  3743");
});

test("slabinfo gives Linux's very lines for the same state", () => {
  const k = start({ debug: false });
  for (let count = 0; count < 104; count++) k.kmalloc(192, GFP_KERNEL);
  const wanted = (line) => /^(slabinfo|#|dma-kmalloc|kmalloc-192)/.test(line);
  expect(k.proc("slabinfo").split("\n").filter(wanted)).toEqual(linux("slabinfo").filter(wanted));
});

test("a cache's name stays one field of slabinfo", () => {
  const k = start();
  k.kmem_cache_create("# my\ncache", 8, 0, 0);
  expect(k.proc("slabinfo").split("\n")[2]).toMatch(/^__my_cache +0 /);
});

test("iomem nests the kernel in RAM, and lists devices", () => {
  const k = start();
  k.addDevice({ name: "uart" });
  expect(k.proc("iomem").split("\n")).toEqual([
    "00000000-00000fff : Reserved",
    "00001000-00ffffff : System RAM",
    "  00001000-0000ffff : Kernel code",
    "  00010000-00013fff : Kernel data",
    "  00014000-00060fff : Kernel bss",
    "  00100000-0013ffff : Bounce buffers",
    "  00c00000-00ffffff : Xinu heap",
    "70000000-70000fff : uart",
    "",
  ]);
});

test("meminfo follows what is allocated", () => {
  const k = start({ debug: false });
  k.kmalloc(64, GFP_KERNEL);
  k.vmalloc(8192);
  expect(k.proc("meminfo")).toMatch(
    /MemFree: +10992 kB[\s\S]*Slab: +4 kB[\s\S]*PageTables: +4 kB[\s\S]*VmallocUsed: +8 kB/,
  );
  expect(kindOf(() => k.proc("cpuinfo"))).toBe("bad-argument");
});

test("inspect.address says what lives where", () => {
  const k = start();
  const p = k.kmalloc(100, GFP_KERNEL);
  expect(k.inspect.address(p + 5)).toMatchObject({
    kind: "slab",
    cache: "kmalloc-128",
    start: p,
    free: false,
    block: { sizeBytes: 100, live: true },
  });
  k.kfree(p);
  expect(k.inspect.address(p)).toMatchObject({ free: true, block: { live: false } });
  const kinds = [k.etext - 1, k.edata, 0x800000, k.getmem(8), 2 ** 32].map(
    (address) => k.inspect.address(address).kind,
  );
  expect(kinds).toEqual(["text", "table", "free", "xinu-heap", "unmapped"]);
});

test("the map shows even a small block, and has colour codes only when asked", () => {
  const k = start();
  k.kmalloc(8, GFP_KERNEL);
  k.getstk(8);
  const rows = k.inspect.map().split("\n");
  expect(rows[0]).toBe(`0x00000000 KKKKKK##########BBBB${".".repeat(44)} DMA`);
  expect([rows[1].slice(11, 13), rows[3].slice(-2)]).toEqual(["S.", "-X"]);
  expect([k.inspect.map(), k.inspect.map({ colour: true })].map((text) => text.includes("\x1b["))).toEqual([
    false,
    true,
  ]);
});
