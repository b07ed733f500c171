import { boards, GFP_ATOMIC, GFP_HIGHUSER, GFP_KERNEL, MiB, NULL, PAGE_SIZE } from "kmemu";
import { expect, test } from "vitest";
import { expectAllBack, kindOf, pattern, start } from "../../support.js";

test("vmalloc'd memory reads and copies as one block, between guard pages", () => {
  const k = start({ debug: false });
  const p = k.vzalloc(3 * PAGE_SIZE);
  k.vmalloc(1);
  k.writeBytes(p + 1, pattern(9000));
  k.memmove(p + 3000, p + 1, 9000);
  expect(k.readBytes(p + 3000, 9000)).toEqual(pattern(9000));
  expect([() => k.read8(p - 1), () => k.memset(p, 1, 3 * PAGE_SIZE + 1)].map(kindOf)).toEqual([
    "page-fault",
    "page-fault",
  ]);
  expect(k.read8(p)).toBe(0);
  expect(k.proc("vmallocinfo").split("\n")[0]).toBe("0x60001000-0x60005000   16384 vzalloc pages=3 vmalloc");
  k.vfree(p);
  expect(kindOf(() => k.read8(p))).toBe("page-fault");
});

test("a vmalloc that fails halfway holds nothing", () => {
  const k = start();
  expect([0, 2750 * PAGE_SIZE, 2 ** 32].map(k.vmalloc)).toEqual([NULL, NULL, NULL]);
  expect(k.dmesg()).toContain("vmalloc: allocation failure");
  expectAllBack(k);
});

test("the vmalloc area's addresses are reused once they run out", () => {
  const k = start({ debug: false });
  const addresses = Array.from({ length: 40 }, () => [k.vmalloc(8 * MiB)].map((p) => [p, k.vfree(p)][0])[0]);
  expect([addresses.includes(NULL), new Set(addresses).size]).toEqual([false, 15]);
  expectAllBack(k);
});

test("kvmalloc falls back only when kmalloc fails and the caller may sleep", () => {
  const k = start();
  const blocks = [k.kvzalloc(1 * MiB, GFP_KERNEL), k.kvmalloc(3 * MiB, GFP_KERNEL)];
  expect([blocks.map(k.is_vmalloc_addr), k.kvmalloc(3 * MiB, GFP_ATOMIC)]).toEqual([[false, true], NULL]);
  blocks.forEach(k.kvfree);
  expectAllBack(k);
});

test("vmap and kmap give other views of the same high pages", () => {
  const k = start({ board: boards.pc32 });
  const pages = [1, 2].map(() => k.alloc_pages(GFP_HIGHUSER, 0));
  const window = k.vmap(pages.toReversed());
  k.write32(window + PAGE_SIZE - 2, 0x11223344);
  const [first, second] = [k.kmap(pages[0]), k.kmap_local_page(pages[1])];
  expect([k.read16(first), k.read16(second + PAGE_SIZE - 2), k.kmap(pages[0]), k.vmalloc_to_page(window)]).toEqual([
    0x1122,
    0x3344,
    first,
    pages[1],
  ]);
  k.kunmap(pages[0]);
  expect(k.page_address(pages[0])).toBe(first);
  k.kunmap(pages[0]);
  k.kunmap_local(second + 5);
  expect([k.page_address(pages[0]), k.inspect.translate(first).fault]).toEqual([NULL, "page-fault"]);
  for (const page of pages) k.__free_pages(page, 0);
  k.vunmap(window);
  expectAllBack(k);
});
