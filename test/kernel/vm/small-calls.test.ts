// The small calls that are built on the allocators and on the user copies.
import {
  boards,
  EFAULT,
  ENODEV,
  ENOMEM,
  ERR_PTR,
  GFP_HIGHUSER,
  GFP_KERNEL,
  IS_ERR,
  IS_ERR_OR_NULL,
  MiB,
  NULL,
  PAGE_SIZE,
  PROT_WRITE,
  PTR_ERR,
} from "kmemu";
import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { expectAllBack, kindOf, start } from "../../support.js";

/** Runs `work` in a system call of a process that has one page, and gives it that page's address. */
function inSyscall(k, work) {
  const space = k.createAddressSpace("app");
  const user = k.mmap(space, PAGE_SIZE, PROT_WRITE);
  k.runIn(space, () => k.syscall(() => work(user)));
  k.destroySpace(space);
}

test("an error pointer carries its number, and is neither NULL nor an address", () => {
  expect([ERR_PTR(-ENODEV), PTR_ERR(ERR_PTR(-ENODEV))]).toEqual([0xffffffed, -19]);
  const values = [ERR_PTR(-4095), 0xfffff000, NULL, null, {}];
  expect(values.map(IS_ERR)).toEqual([true, false, false, false, false]);
  expect(values.map(IS_ERR_OR_NULL)).toEqual([true, false, true, true, false]);
  expect([kindOf(() => ERR_PTR(ENODEV)), kindOf(() => PTR_ERR({}))]).toEqual(["bad-argument", "bad-argument"]);
});

test("pages, their addresses and their physical addresses convert to one another", () => {
  const k = start();
  const address = k.__get_dma_pages(GFP_KERNEL, 1);
  expect([
    k.page_to_phys(k.virt_to_page(address + 5)),
    k.phys_to_virt(address),
    k.offset_in_page(address + 4101),
  ]).toEqual([0x140000, 0x140000, 5]);
  k.free_pages(address, 1);
  expectAllBack(k);
});

test("page_address finds a high page under kmap, but not under a local mapping", () => {
  const k = start({ board: boards.pc32 });
  const page = k.alloc_page(GFP_HIGHUSER);
  const local = k.kmap_local_page(page);
  expect(k.page_address(page)).toBe(NULL);
  expect(k.kmap(page)).toBe(k.page_address(page));
  k.kunmap(page);
  k.write8(local, 1);
  expect(k.page_address(page)).toBe(NULL);
  k.kunmap_local(local);
  k.__free_page(page);
  expectAllBack(k);
});

test("kmemdup and kstrdup copy just what they were asked for", () => {
  const k = start();
  k.writeBytes(k.etext, [104, 105, 0, 7]);
  const [bytes, text] = [k.kmemdup(k.etext, 4, GFP_KERNEL), k.kstrdup(k.etext, GFP_KERNEL)];
  expect([...k.readBytes(bytes, 4), ...k.readBytes(text, 3)]).toEqual([104, 105, 0, 7, 104, 105, 0]);
  expect(k.kstrdup(NULL, GFP_KERNEL)).toBe(NULL);
  const mistakes = [() => k.read8(text + 3), () => k.kstrdup(bytes + 3, GFP_KERNEL), () => k.kstrdup("hi", GFP_KERNEL)];
  expect(mistakes.map(kindOf)).toEqual(["out-of-bounds", "out-of-bounds", "bad-argument"]);
});

test("kfree_sensitive leaves no secret behind", () => {
  const k = start({ debug: false });
  const key = k.memset(k.kmalloc(64, GFP_KERNEL), 0xff, 64);
  k.kfree_sensitive(key);
  expect([k.read32(key), k.read32(key + 60)]).toEqual([0, 0]);
});

test("kvcalloc falls back to vmalloc, and kvmalloc_array fails if the product overflows", () => {
  const k = start();
  const table = k.kvcalloc(5, MiB, GFP_KERNEL);
  expect([k.is_vmalloc_addr(table), k.read8(table + 5 * MiB - 1)]).toEqual([true, 0]);
  expect(k.kvmalloc_array(2 ** 16, 2 ** 16, GFP_KERNEL)).toBe(NULL);
  k.kvfree(table);
  expectAllBack(k);
});

test("get_user, put_user, clear_user and memdup_user work as far as the process's memory goes", () => {
  const k = start();
  inSyscall(k, (user) => {
    const last = user + PAGE_SIZE - 2;
    expect([k.put_user(0xfedcba98, user), k.put_user(1, last), k.put_user(0x1234, last, 2)]).toEqual([0, -EFAULT, 0]);
    expect([k.get_user(user), k.get_user(last, 1), k.get_user(last)]).toEqual([0xfedcba98, 0x34, -EFAULT]);
    expect([k.clear_user(last, 10), k.get_user(last, 2)]).toEqual([8, 0]);
    const copy = k.memdup_user(user, 4);
    expect(k.read32(copy)).toBe(0xfedcba98);
    k.kfree(copy);
    expect([k.memdup_user(last, 4), k.memdup_user(user, 64 * MiB)].map(PTR_ERR)).toEqual([-EFAULT, -ENOMEM]);
  });
  expect(k.hazards).toEqual([]);
  expectAllBack(k);
});

test("a sweep fails each of the calls that duplicate", () => {
  const results = new Set();
  function body(k) {
    const copies = [k.kmemdup(k.etext, 4, GFP_KERNEL), k.kstrdup(k.etext, GFP_KERNEL)];
    results.add(copies.indexOf(NULL));
    for (const copy of copies) k.kfree(copy);
  }
  expect(sweep(body, { failures: true }).findings).toEqual([]);
  expect(results).toEqual(new Set([-1, 0, 1]));
});

test("a kref's last put releases it, and after that it cannot be taken", () => {
  const k = start();
  const kref = k.etext;
  const released = [];
  const put = () => k.kref_put(kref, (address) => released.push(address));
  k.kref_init(kref);
  expect([k.kref_get_unless_zero(kref), k.kref_read(kref), put(), put(), k.kref_get_unless_zero(kref)]).toEqual([
    1, 2, 0, 1, 0,
  ]);
  expect(released).toEqual([kref]);
});
