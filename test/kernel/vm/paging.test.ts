import fc from "fast-check";
import { boards, boot, DMA_FROM_DEVICE, GFP_KERNEL, KiB, MiB, NULL, PAGE_SIZE, PROT_READ, PROT_WRITE } from "kmemu";
import { expect, test } from "vitest";
import { bugOf, exhaust, expectAllBack, kindOf, pattern, start } from "../../support.js";

const USER = 0x40000000;
/** 64 frames, so that swapping starts early. */
const TINY = { ...boards.xinu16, zones: { DMA: 1536 * KiB } };

function withSpace(options, sizeBytes = 4 * PAGE_SIZE) {
  const k = start(options);
  const space = k.createAddressSpace("p");
  expect(k.mmap(space, sizeBytes, PROT_WRITE)).toBe(USER);
  return { k, space, asUser: (fn) => k.runIn(space, fn), inSyscall: (fn) => k.runIn(space, () => k.syscall(fn)) };
}

test("frames come on first touch, zeroed, and the tables record access and writes", () => {
  const { k, space, asUser } = withSpace();
  const entry = () => k.inspect.translate(USER, { space }).steps.at(-2);
  expect([k.inspect.pages().used, k.inspect.translate(USER, { space }).fault]).toEqual([1, "page-fault"]);
  expect([asUser(() => k.read32(USER)), k.inspect.pages().used]).toEqual([0, 3]);
  expect(entry()).toMatch(/present, writable, user, accessed$/);
  asUser(() => k.write32(USER + PAGE_SIZE - 2, 0x11223344));
  expect(entry()).toMatch(/accessed, dirty$/);
  expect(asUser(() => k.read16(USER + PAGE_SIZE))).toBe(0x1122);
  k.destroySpace(space);
  expectAllBack(k);
});

test("the TLB counts hits and misses, and serves a stale entry until it is flushed", () => {
  const { k, space, asUser } = withSpace({ debug: false });
  asUser(() => {
    k.write32(USER, 1);
    k.write32(USER + PAGE_SIZE, 2);
    const { hits, misses } = k.inspect.tlb();
    k.syscall(() => {
      const table = k.read32(space.registers.directory * PAGE_SIZE + 4 * (USER >>> 22)) & -PAGE_SIZE;
      k.write32(table, k.read32(table + 4));
    });
    expect(k.read32(USER)).toBe(1);
    expect(kindOf(k.flush_tlb_all)).toBe("protection-fault");
    k.syscall(() => k.flush_tlb_page(USER));
    expect(k.read32(USER)).toBe(2);
    expect(k.inspect.tlb()).toMatchObject({ hits: hits + 1, misses: misses + 1 });
  });
});

test("a library's text is shared read-only, and outlives the kernel's own reference", () => {
  const k = start();
  const text = k.get_zeroed_page(GFP_KERNEL);
  k.write32(text, 0xc0de);
  const spaces = ["a", "b"].map(k.createAddressSpace);
  for (const space of spaces) k.mmapPages(space, k.virt_to_page(text), PAGE_SIZE, PROT_READ);
  k.free_pages(text, 0);
  expect(spaces.map((space) => k.runIn(space, () => k.read32(USER)))).toEqual([0xc0de, 0xc0de]);
  expect(bugOf(() => k.runIn(spaces[0], () => k.write8(USER, 1))).message).toMatch(/^protection-fault: .*read-only/);
  spaces.forEach(k.destroySpace);
  k.shutdown();
  expect(k.reports).toHaveLength(1);
});

test("a process sees what a device writes to a DMA buffer that is mapped into it", () => {
  const { k, space, asUser } = withSpace();
  const dev = k.addDevice({ name: "camera" });
  const { cpu, dma } = k.dma_alloc_coherent(dev, 2 * PAGE_SIZE, GFP_KERNEL);
  const frame = k.mmapPages(space, k.virt_to_page(cpu), 2 * PAGE_SIZE, PROT_READ);
  dev.dmaWrite(dma, pattern(2 * PAGE_SIZE));
  expect(asUser(() => k.readBytes(frame, 2 * PAGE_SIZE))).toEqual(pattern(2 * PAGE_SIZE));
  k.destroySpace(space);
  k.dma_free_coherent(dev, 2 * PAGE_SIZE, cpu, dma);
  expectAllBack(k);
});

test("copy_to_user and copy_from_user copy as far as they can, and the kernel has no other way in", () => {
  const { k, asUser, inSyscall } = withSpace();
  const buffer = k.kmalloc(100, GFP_KERNEL);
  const nearEnd = USER + 4 * PAGE_SIZE - 60;
  k.writeBytes(buffer, pattern(100));
  expect(inSyscall(() => [k.copy_to_user(nearEnd, buffer, 100), k.copy_to_user(buffer, buffer, 100)])).toEqual([
    40, 100,
  ]);
  expect(inSyscall(() => k.copy_from_user(buffer, nearEnd, 100))).toBe(40);
  expect([...k.readBytes(buffer, 100)]).toEqual([...pattern(60), ...Array(40).fill(0)]);
  expect(kindOf(() => inSyscall(() => k.read8(nearEnd)))).toBe("protection-fault");
  expect(kindOf(() => asUser(() => k.read8(buffer)))).toBe("protection-fault");
  expect(kindOf(() => asUser(() => k.copy_to_user(USER, buffer, 4)))).toBe("protection-fault");
});

test("a pinned page stays in RAM under pressure, takes DMA, and outlives its process", () => {
  const { k, space, asUser, inSyscall } = withSpace({ board: TINY });
  const dev = k.addDevice({ name: "d" });
  asUser(() => k.memset(USER, 1, 4 * PAGE_SIZE));
  expect(inSyscall(() => k.pin_user_pages(USER + 3 * PAGE_SIZE, 2, true))).toBeNull();
  const pages = inSyscall(() => k.pin_user_pages(USER, 1, true));
  exhaust(k)();
  expect(k.inspect.swap().used).toBe(3);
  const dma = k.dma_map_page(dev, pages[0], 0, 4, DMA_FROM_DEVICE);
  k.dma_mapping_error(dev, dma);
  dev.dmaWrite(dma, [7]);
  k.dma_unmap_page(dev, dma, 4, DMA_FROM_DEVICE);
  expect(asUser(() => [k.read16(USER), k.read8(USER + PAGE_SIZE)])).toEqual([0x107, 1]);
  k.destroySpace(space);
  expect([k.inspect.pages().used, k.inspect.swap().used]).toEqual([1, 0]);
  k.unpin_user_pages(pages);
  expectAllBack(k);
});

test("the clock gives a second chance to a page that has been used since the hand last passed", () => {
  const { k, space, asUser } = withSpace({ board: { ...TINY, zones: { DMA: 3 * MiB } } }, 8 * MiB);
  const isPresent = (page) => k.inspect.translate(USER + page * PAGE_SIZE, { space }).fault === null;
  let next = 0;
  const fillUntilGone = (page) => {
    while (next <= page || isPresent(page)) asUser(() => k.write8(USER + next++ * PAGE_SIZE, 1));
  };
  fillUntilGone(0);
  asUser(() => k.read8(USER + 200 * PAGE_SIZE));
  fillUntilGone(201);
  expect([199, 200, 201].map(isPresent)).toEqual([false, true, false]);
});

test.each([0, 128 * KiB])("running out of frames and %i bytes of swap kills the process, and leaks nothing", (swap) => {
  const { k, space } = withSpace({ board: { ...TINY, swap } }, 1 * MiB);
  k.resume(k.spawn(space, () => k.memset(USER, 1, 1 * MiB), 30));
  expect(k.dmesg()).toContain("Killed process 1 (p): out of memory");
  expect(k.inspect.swap().used).toBe(0);
  expectAllBack(k);
});

test("translation matches a simple model through maps, unmaps, switches and swapping", () => {
  const SLOTS = 40;
  const step = fc.record({
    call: fc.constantFrom("map", "unmap", "read", "read", "write", "write", "write"),
    who: fc.nat(2),
    slot: fc.nat(SLOTS - 1),
    offset: fc.nat(PAGE_SIZE / 4 - 1),
    writable: fc.nat(5),
  });
  let swapIns = 0;
  const property = fc.property(
    fc.array(fc.array(step, { minLength: 15, maxLength: 30 }), { minLength: 40, maxLength: 60 }),
    (turns) => {
      const k = boot({ board: TINY, stacks: false });
      const spaces = ["a", "b", "c"].map(k.createAddressSpace);
      const models = spaces.map(() => new Map());
      let value = 0;
      // One process has each turn, so its TLB entries live through the turn's maps and unmaps.
      for (const steps of turns) {
        const space = spaces[steps[0].who];
        const model = models[steps[0].who];
        k.runIn(space, () => {
          for (const { call, slot, offset, writable } of steps) {
            const page = USER + slot * 64 * PAGE_SIZE;
            const region = model.get(slot);
            const address = page + 4 * offset;
            if (call === "map" || (region === undefined && writable > 1)) {
              expect(k.mmap(space, PAGE_SIZE, writable ? PROT_WRITE : PROT_READ, page)).toBe(region ? NULL : page);
              model.set(slot, region ?? { writable, words: new Uint32Array(PAGE_SIZE / 4) });
            } else if (region === undefined) expect(kindOf(() => k.read32(address))).toBe("page-fault");
            else if (call === "unmap") {
              k.munmap(space, page);
              model.delete(slot);
            } else if (call === "read")
              expect(Buffer.compare(k.readBytes(page, PAGE_SIZE), new Uint8Array(region.words.buffer))).toBe(0);
            else if (!region.writable) expect(kindOf(() => k.write32(address, 1))).toBe("protection-fault");
            else {
              region.words[offset] = ++value;
              k.write32(address, value);
            }
          }
        });
      }
      k.verify();
      spaces.forEach(k.destroySpace);
      expect([k.inspect.pages().used, k.inspect.swap().used]).toEqual([0, 0]);
      swapIns += k.inspect.swap().swapIns;
      k.shutdown();
    },
  );
  fc.assert(property, { seed: 4, numRuns: 15 });
  expect(swapIns).toBeGreaterThan(0);
});

test("a space goes with its last process even if that ends inside runIn", () => {
  const { k, space, asUser } = withSpace();
  const pid = k.spawn(space, () => k.write32(USER, 7), 30);
  expect(asUser(() => [k.resume(pid), k.read32(USER)])).toEqual([30, 7]);
  expectAllBack(k);
});

test("a process that faults with a spinlock held leaves the kernel free to sleep", () => {
  const { k, space } = withSpace();
  k.resume(k.spawn(space, () => [k.spin_lock(k.spin_lock_init()), k.read8(0)], 30));
  k.kfree(k.kmalloc(8, GFP_KERNEL));
  expect(k.reports.map(({ kind }) => kind)).toEqual(["null-dereference"]);
});

test("a device's fault is thrown, not taken for that of the user process that is running", () => {
  const { k, space } = withSpace();
  const dev = k.addDevice({ name: "d" });
  dev.after(10, () => dev.dmaRead(8 * MiB, 4));
  expect(kindOf(() => k.resume(k.spawn(space, () => k.udelay(20), 30)))).toBe("dma-unreachable");
});

test("a module's code and a mempool's allocator run in kernel mode for a user process", () => {
  const { k, space } = withSpace();
  const body = function* () {
    yield* k.loadModule({ name: "m", init: () => k.read8(k.etext) });
    yield* k.unloadModule("m");
    k.mempool_destroy(k.mempool_create(1, (gfp) => k.memset(k.kmalloc(8, gfp), 0, 8), k.kfree));
    k.write32(USER, 1);
  };
  k.resume(k.spawn(space, body, 30));
  expectAllBack(k);
});

test("a shrinker that throws while a page table is being made costs no frame", () => {
  const { k, space, asUser } = withSpace({ board: TINY });
  const spare = k.alloc_pages(GFP_KERNEL, 0);
  const release = exhaust(k);
  k.__free_pages(spare, 0);
  const shrinker = { count_objects: () => JSON.parse("{"), scan_objects: () => 0 };
  k.register_shrinker(shrinker);
  expect(() => asUser(() => k.read8(USER))).toThrow(SyntaxError);
  expect(() => k.vmalloc(8)).toThrow(SyntaxError);
  k.unregister_shrinker(shrinker);
  release();
  k.destroySpace(space);
  expectAllBack(k);
});

test("a constructor and a shrinker run in kernel mode for a user process", () => {
  const { k, asUser } = withSpace({ board: TINY });
  const cache = k.kmem_cache_create("c", 64, 0, 0, (object) => k.write32(object, 1));
  asUser(() => k.kmem_cache_alloc(cache, GFP_KERNEL));
  exhaust(k);
  k.register_shrinker({ count_objects: () => k.read32(k.etext), scan_objects: () => 0 });
  expect(asUser(() => k.alloc_pages(GFP_KERNEL, 0))).toBe(NULL);
});

test("a process that a shrinker wakes runs after the reclaim, and can reclaim in its turn", () => {
  const k = start({ board: TINY });
  const cached = [k.alloc_pages(GFP_KERNEL, 0), k.alloc_pages(GFP_KERNEL, 0)];
  exhaust(k);
  const woken = k.init_completion();
  let page = NULL;
  const body = function* () {
    yield* k.wait_for_completion(woken);
    page = k.alloc_pages(GFP_KERNEL, 0);
  };
  const pid = k.create(body, 4096, 30, "p");
  k.resume(pid);
  k.register_shrinker({
    count_objects: () => cached.length,
    scan_objects() {
      k.complete(woken);
      k.__free_pages(cached.pop(), 0);
      return 1;
    },
  });
  expect(k.alloc_pages(GFP_KERNEL, 0)).not.toBe(NULL);
  k.run(k.join(pid));
  expect(page).not.toBe(NULL);
});
