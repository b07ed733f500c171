// Whole-kernel scenarios, written as a user would write them.
import { __GFP_NOWARN, EEXIST, ENOENT, ENOMEM, GFP_ATOMIC, GFP_KERNEL, KiB, NULL, PROT_WRITE, SYSERR } from "kmemu";
import { runScenario } from "kmemu/harness";
import { scenario } from "kmemu/vitest";
import { describe, expect, test } from "vitest";
import { ALLOCATORS, exhaust, takeAll } from "../support.js";

const QUIET = GFP_KERNEL | __GFP_NOWARN;

describe.each(ALLOCATORS)("on %s", (allocator) => {
  const options = { allocator, stacks: false };

  scenario(
    "boot takes no page from the zones",
    (k) => {
      expect(k.inspect.pages().used).toBe(0);
      expect(k.dmesg()).toContain(allocator.toUpperCase());
    },
    options,
  );

  scenario(
    "the kernel recovers in full from exhaustion",
    (k) => {
      const before = k.inspect.zones();
      const blocks = takeAll(() => k.kmalloc(3000, QUIET));
      expect([k.alloc_pages(GFP_KERNEL, 4), k.vmalloc(64 * KiB)]).toEqual([NULL, NULL]);
      blocks.forEach(k.kfree);
      k.reclaim();
      expect(k.inspect.zones()).toEqual(before);
    },
    options,
  );

  scenario(
    "fragmentation fails a high order, but not kvmalloc",
    (k) => {
      const pages = takeAll(() => k.alloc_pages(QUIET, 0));
      const kept = pages.filter((page) => k.page_to_pfn(page) % 8 === 0);
      for (const page of pages) if (!kept.includes(page)) k.__free_pages(page, 0);
      expect(k.kmalloc(512 * KiB, GFP_KERNEL)).toBe(NULL);
      expect(k.dmesg()).toContain("fragmented");
      k.kvfree(k.memset(k.kvmalloc(512 * KiB, GFP_KERNEL), 0, 512 * KiB));
      for (const page of kept) k.__free_pages(page, 0);
    },
    options,
  );

  scenario(
    "a shrinker gives up cached objects to make room",
    (k) => {
      const cached = takeAll(() => k.kmalloc(1000, QUIET));
      const shrinker = {
        count_objects: () => cached.length,
        scan_objects: ({ nr_to_scan }) => cached.splice(0, nr_to_scan).map(k.kfree).length,
      };
      k.register_shrinker(shrinker);
      const large = k.kmalloc(300 * KiB, GFP_KERNEL);
      expect([large === NULL, cached.length > 1000]).toEqual([false, true]);
      k.unregister_shrinker(shrinker);
      [large, ...cached].forEach(k.kfree);
    },
    options,
  );

  scenario(
    "a handler still gets memory when tasks cannot",
    (k) => {
      const dev = k.addDevice({ name: "nic" });
      const received = [];
      k.request_irq(dev.irq, () => received.push(k.kmalloc(1500, GFP_ATOMIC)), "nic");
      const release = exhaust(k);
      dev.raiseIrq();
      k.udelay(1);
      expect(k.kmalloc(100, QUIET)).toBe(NULL);
      expect(received).toEqual([expect.toSatisfy((packet) => packet !== NULL)]);
      k.free_irq(dev.irq);
      received.forEach(k.kfree);
      release();
    },
    { ...options, interrupts: true },
  );

  scenario(
    "a module loads and unloads, or fails and leaves nothing behind",
    function* (k) {
      let cache = null;
      let table = NULL;
      const exit = () => [k.vfree(table), k.kmem_cache_destroy(cache)];
      const module = {
        name: "demo",
        *init() {
          yield* k.msleep(1);
          cache = k.kmem_cache_create("demo", 64, 0, 0);
          table = cache === null ? NULL : k.vmalloc(10_000);
          return table === NULL ? exit() && -ENOMEM : 0;
        },
        exit,
      };
      if ((yield* k.loadModule(module)) === 0) {
        expect(k.proc("vmallocinfo")).toContain("[demo] pages=4");
        expect([yield* k.loadModule(module), yield* k.unloadModule("demo")]).toEqual([-EEXIST, 0]);
      }
      expect([yield* k.unloadModule("demo"), k.inspect.pages().used]).toEqual([-ENOENT, 0]);
    },
    { ...options, failures: true },
  );
});

scenario(
  "a user process is set up or torn down cleanly, whichever step fails",
  function* (k) {
    const space = k.createAddressSpace("app");
    if (space === null) return;
    const heap = k.mmap(space, 64 * KiB, PROT_WRITE);
    const pid = heap === NULL ? SYSERR : k.spawn(space, () => k.memset(heap, 1, 64 * KiB));
    if (pid === SYSERR) k.destroySpace(space);
    else yield* k.join(k.resume(pid) && pid);
    expect(k.inspect.pages().used).toBe(0);
  },
  { failures: true },
);

test("what a module leaves behind is reported once, when it goes, under its name", () => {
  const { reports } = runScenario(function* (k) {
    const mine = k.kmalloc(8, GFP_KERNEL);
    yield* k.loadModule({ name: "sloppy", init: () => k.kmalloc(16, GFP_KERNEL) && -ENOMEM });
    expect(k.reports).toHaveLength(1);
    k.kfree(mine);
  });
  expect(reports.map(({ summary }) => summary)).toEqual([expect.stringMatching(/16 bytes.* by module sloppy/)]);
});
