import {
  __GFP_NOWARN,
  __GFP_ZERO,
  DMA_BIDIRECTIONAL as BOTH,
  boards,
  DMA_FROM_DEVICE as FROM,
  GFP_ATOMIC,
  GFP_HIGHUSER,
  GFP_KERNEL,
  KiB,
  MiB,
  NULL,
  OK,
  PAGE_SIZE,
  PROT_READ,
  PROT_WRITE,
  SYSERR,
  DMA_TO_DEVICE as TO,
} from "kmemu";
import { expect } from "vitest";
import { addWideDevice, clean, forEach, map, SOURCES } from "./cases.js";

function takeAll(take) {
  const blocks = [];
  for (let p = take(); p !== NULL; p = take()) blocks.push(p);
  return blocks;
}

const takeAllPages = (k, gfp = GFP_KERNEL) => takeAll(() => k.__get_free_pages(gfp | __GFP_NOWARN, 0));

clean("running out", {
  "a high order fails through fragmentation, the log shows the free blocks, and kvmalloc succeeds"(k) {
    const pages = takeAllPages(k);
    const isOdd = (p) => (p / PAGE_SIZE) % 2 === 1;
    for (const p of pages.filter(isOdd)) k.free_pages(p, 0);
    expect(k.kmalloc(2 * MiB, GFP_KERNEL)).toBe(NULL);
    expect(String(k.dmesg())).toMatch(/fragmented.*free blocks by order: \d+\*4kB/s);
    const p = k.kvmalloc(2 * MiB, GFP_KERNEL);
    expect(k.is_vmalloc_addr(p)).toBe(true);
    k.kvfree(p);
    for (const page of pages) if (!isOdd(page)) k.free_pages(page, 0);
  },
  ...forEach(
    {
      "an order above maxOrder": (k, gfp) => k.alloc_pages(gfp, k.board.maxOrder + 1),
      "a size near 2^32": (k, gfp) => k.kmalloc(2 ** 32 - 1, gfp),
      "a kmalloc_array whose product overflows": (k, gfp) => k.kmalloc_array(2 ** 30 + 1, 4, gfp),
      "a kcalloc whose product overflows": (k, gfp) => k.kcalloc(2 ** 16, 2 ** 16, gfp),
    },
    (what) => `${what} fails, changes nothing, and logs why unless told not to`,
    (take) => (k) => {
      const before = k.inspect.zones();
      expect(take(k, GFP_KERNEL | __GFP_NOWARN)).toBe(NULL);
      expect(String(k.dmesg())).not.toContain("allocation failure");
      expect(take(k, GFP_KERNEL)).toBe(NULL);
      expect(String(k.dmesg())).toContain("MAX_ORDER");
      expect(k.inspect.zones()).toEqual(before);
    },
  ),
  "keeping many large blocks apart leaves room for the largest"(k) {
    const blocks = Array.from({ length: 200 }, () => k.kmalloc(16 * KiB, GFP_KERNEL));
    const largest = takeAll(() => k.kmalloc(MiB, GFP_KERNEL));
    // Six fit without the checker.
    expect(largest.length).toBeGreaterThanOrEqual(5);
    [...blocks, ...largest].forEach(k.kfree);
  },
  "a mapping fails once the bounce pool is full, and the log names who holds the slots"(k) {
    const dev = k.addDevice({ name: "hoarder" });
    const p = k.kzalloc(2048, GFP_KERNEL);
    const mappings = takeAll(() => {
      const dma = k.dma_map_single(dev, p, 2048, TO);
      return k.dma_mapping_error(dev, dma) ? NULL : dma;
    });
    expect(String(k.dmesg())).toContain("hoarder holds 128 of 128 slots");
    for (const dma of mappings) k.dma_unmap_single(dev, dma, 2048, TO);
    k.kfree(p);
  },
  ...forEach(
    { GFP_KERNEL, GFP_ATOMIC },
    (name) => `the quarantine gives every page back to a caller with ${name}`,
    (gfp) => (k) => {
      const before = takeAllPages(k, gfp);
      for (const p of before) k.free_pages(p, 0);
      for (let round = 0; round < 900; round++) k.kfree(k.kmalloc([24, 700, 16 * KiB][round % 3], GFP_KERNEL));
      const after = takeAllPages(k, gfp);
      expect(after.length).toBe(before.length);
      for (const p of after) k.free_pages(p, 0);
    },
  ),
  ...forEach(
    { small: 500, large: 16 * KiB },
    (name) => `with memory full, a freed ${name} block can be had again at once`,
    (size) => (k) => {
      const blocks = takeAll(() => k.kmalloc(size, GFP_ATOMIC | __GFP_NOWARN));
      for (let index = 0; index < 20; index++) {
        k.kfree(blocks[index]);
        blocks[index] = k.kmalloc(size, GFP_ATOMIC);
        expect(blocks[index]).not.toBe(NULL);
      }
      blocks.forEach(k.kfree);
    },
  ),
});

clean("correct use of memory", {
  "blocks from every allocator can reuse each other's memory"(k) {
    const sources = Object.entries(SOURCES).flatMap(([name, open]) => (name === "Xinu buffer" ? [] : open(k)));
    const held = [];
    for (let step = 0; step < 4000; step++) {
      const from = sources[Math.floor(k.random() * sources.length)];
      held.push([from, k.memset(from.take(), step, from.size)]);
      if (step % 500 === 0) k.reclaim();
      if (held.length < 60) continue;
      const [[owner, p]] = held.splice(Math.floor(k.random() * held.length), 1);
      k.readBytes(p, owner.size);
      owner.give(p);
    }
    for (const [from, p] of held) from.give(p);
    for (const from of sources) from.close();
  },
  "all that ksize reports may be used"(k) {
    const blocks = [1, 70, 9000].map((size) => k.kmalloc(size, GFP_KERNEL));
    for (const p of blocks) k.readBytes(k.memset(p, 1, k.ksize(p)), k.ksize(p));
    blocks.forEach(k.kfree);
  },
  "krealloc with __GFP_ZERO keeps every byte readable as it grows and shrinks"(k) {
    let p = NULL;
    for (const size of [10, 14, 300, 20, 400, 9000, 12000, 5, 0]) {
      p = k.krealloc(p, size, GFP_KERNEL | __GFP_ZERO);
      expect(k.readBytes(p, size)).toEqual(new Uint8Array(size));
    }
  },
  "a constructed object stays written from one user to the next"(k) {
    const cache = k.kmem_cache_create("inode", 600, 0, 0, (p) => k.memset(p, 0, 600));
    const keeper = k.kmem_cache_alloc(cache, GFP_KERNEL);
    for (let round = 0; round < 40; round++) {
      const p = k.kmem_cache_alloc(cache, GFP_KERNEL);
      k.readBytes(p, 600);
      k.kmem_cache_free(cache, p);
      k.reclaim();
    }
    k.kmem_cache_free(cache, keeper);
    k.kmem_cache_destroy(cache);
  },
  "a mempool's reserve serves constructed objects while memory is full"(k) {
    const cache = k.kmem_cache_create("request", 3000, 0, 0, (p) => k.write32(p, 7));
    const pool = k.mempool_create_slab_pool(3, cache);
    const pages = takeAllPages(k, GFP_ATOMIC);
    const elements = takeAll(() => k.mempool_alloc(pool, GFP_ATOMIC));
    expect(pool.curr_nr).toBe(0);
    for (const p of elements) expect(k.read32(p)).toBe(7);
    for (const p of elements) k.mempool_free(p, pool);
    for (const p of pages) k.free_pages(p, 0);
    k.mempool_destroy(pool);
    k.kmem_cache_destroy(cache);
  },
  ...forEach(
    { first: "shift", last: "pop" },
    (end) => `a mempool may cut its elements from one block, ${end} one first`,
    (next) => (k) => {
      const arena = k.kzalloc(128, GFP_KERNEL);
      const spare = [0, 32, 64, 96].map((offset) => arena + offset);
      const pool = k.mempool_create(
        2,
        () => spare[next]() ?? NULL,
        (p) => spare.push(p),
      );
      for (const p of takeAll(() => k.mempool_alloc(pool, GFP_ATOMIC))) k.mempool_free(k.memset(p, 1, 32), pool);
      k.mempool_destroy(pool);
      k.kfree(arena);
    },
  ),
  "a page lives on through a vmap after its owner has freed it"(k) {
    const pages = [k.alloc_pages(GFP_KERNEL, 0), k.alloc_pages(GFP_KERNEL, 0)];
    const p = k.vmap(pages);
    pages.forEach(k.put_page);
    k.write32(p + PAGE_SIZE - 2, 0x01020304);
    expect(k.read32(p + PAGE_SIZE - 2)).toBe(0x01020304);
    k.vunmap(p);
  },
  "a process may use the stack of one that has ended"(k) {
    const body = () => k.alloca(40, (a) => k.alloca(9, (b) => k.read8(k.memcpy(a, k.memset(b, 1, 9), 9))));
    for (const size of [1024, 512, 2048]) k.resume(k.create(body, size, 30, "worker"));
    const p = k.getstk(2048);
    k.write32(p, 1);
    expect(k.freestk(p, 2048)).toBe(OK);
  },
  "Xinu's calls report nothing when they only run out"(k) {
    expect([k.getmem(5 * MiB), k.getstk(5 * MiB), k.mkbufpool(8192, 2048)]).toEqual([SYSERR, SYSERR, SYSERR]);
  },
  *"a module does not answer for what others take while it sleeps"(k) {
    let p = NULL;
    k.resume(k.create(() => (p = k.kmalloc(8, GFP_KERNEL)), 1024, 10, "other"));
    yield* k.loadModule({ name: "demo", init: () => k.msleep(1) });
    yield* k.unloadModule("demo");
    expect(p).not.toBe(NULL);
    k.kfree(p);
  },
  "a program may be moved by compaction and go on running"(k) {
    const [first, second] = [1, 2].map((byte) =>
      k.loadProgram({ name: "app", text: [byte], bssBytes: 64 }, "run-time"),
    );
    k.destroySpace(first);
    k.compact();
    expect(k.runIn(second, () => k.readBytes(0, second.sizeBytes))[0]).toBe(2);
    k.destroySpace(second);
  },
});

const CORRECT_DMA = {
  "a receive buffer is synced in parts and reused"(k) {
    const dev = addWideDevice(k);
    const p = k.kmalloc(3000, GFP_KERNEL);
    const dma = map(k, dev, p, 3000, FROM);
    for (const offset of [0, 2500, 0]) {
      dev.dmaWrite(dma + offset, [1, 2, 3, 4]);
      k.dma_sync_single_for_cpu(dev, dma + offset, 4, FROM);
      dev.dmaWrite(dma + 1000, [9]);
      expect(k.read32(p + offset)).toBe(0x04030201);
      k.dma_sync_single_for_device(dev, dma + offset, 4, FROM);
    }
    k.dma_unmap_single(dev, dma, 3000, FROM);
    k.kfree(p);
  },
  "the CPU may use the part of a block that is not mapped"(k) {
    const dev = addWideDevice(k);
    const p = k.kzalloc(128, GFP_KERNEL);
    const dma = map(k, dev, p + 64, 64, BOTH);
    k.memset(p, 1, 64);
    k.dma_unmap_single(dev, dma, 64, BOTH);
    k.kfree(p);
  },
  "one of two mappings of a buffer stays usable after the other has gone"(k) {
    const [dev, mirror] = [addWideDevice(k), addWideDevice(k, "mirror")];
    const p = k.kzalloc(64, GFP_KERNEL);
    const [first, second] = [dev, mirror].map((each) => map(k, each, p, 64, TO));
    k.dma_sync_single_for_cpu(dev, first, 64, TO);
    k.dma_sync_single_for_device(dev, first, 64, TO);
    k.dma_unmap_single(mirror, second, 64, TO);
    dev.dmaRead(first, 64);
    k.dma_unmap_single(dev, first, 64, TO);
    k.kfree(p);
  },
  "a header and its whole packet may be mapped at once"(k) {
    const dev = addWideDevice(k);
    const p = k.kzalloc(64, GFP_KERNEL);
    const mappings = [14, 64].map((size) => [map(k, dev, p, size, TO), size]);
    for (const [dma, size] of mappings) dev.dmaRead(dma, size);
    for (const [dma, size] of mappings) k.dma_unmap_single(dev, dma, size, TO);
    k.kfree(p);
  },
  "a driver may merge scatter-gather entries that adjoin"(k) {
    const dev = addWideDevice(k);
    const p = k.get_zeroed_page(GFP_KERNEL);
    const list = [p, p + 2048].map((address) => ({ address, length: 2048 }));
    k.dma_map_sg(dev, list, 2, TO);
    dev.dmaRead(list[0].dma_address, PAGE_SIZE);
    k.dma_unmap_sg(dev, list, 2, TO);
    k.free_pages(p, 0);
  },
  "a device fills a vmalloc block page by page"(k) {
    const dev = addWideDevice(k);
    const area = k.vmalloc(5000);
    const list = [PAGE_SIZE, 904].map((length, n) => ({ page: k.vmalloc_to_page(area + n * PAGE_SIZE), length }));
    k.dma_map_sg(dev, list, 2, FROM);
    for (const { dma_address, length } of list) dev.dmaWrite(dma_address, new Uint8Array(length).fill(7));
    k.dma_unmap_sg(dev, list, 2, FROM);
    expect(k.readBytes(area, 5000)).toEqual(new Uint8Array(5000).fill(7));
    k.vfree(area);
  },
  "a device fills a page that may be in high memory, while a reference is dropped"(k) {
    const dev = addWideDevice(k);
    const page = k.alloc_pages(GFP_HIGHUSER, 0);
    k.get_page(page);
    const dma = k.dma_map_page(dev, page, 100, 4, FROM);
    k.dma_mapping_error(dev, dma);
    k.put_page(page);
    dev.dmaWrite(dma, [1, 0, 0, 0]);
    k.dma_unmap_page(dev, dma, 4, FROM);
    expect(k.read32(k.kmap(page) + 100)).toBe(1);
    k.kunmap(page);
    k.put_page(page);
  },
  "a device fills a process's pinned page"(k) {
    const dev = addWideDevice(k);
    const space = k.createAddressSpace("app");
    const user = k.mmap(space, PAGE_SIZE, PROT_READ | PROT_WRITE);
    const read = () => {
      const pages = k.pin_user_pages(user, 1, true);
      const list = [{ page: pages[0], length: 512 }];
      k.dma_map_sg(dev, list, 1, FROM);
      dev.dmaWrite(list[0].dma_address, [5]);
      k.dma_unmap_sg(dev, list, 1, FROM);
      k.unpin_user_pages(pages);
    };
    k.runIn(space, () => k.syscall(read));
    expect(k.runIn(space, () => k.read32(user))).toBe(5);
    k.destroySpace(space);
  },
};

clean("correct DMA", CORRECT_DMA);
clean("correct DMA through bounce buffers", CORRECT_DMA, { bounceAll: true });
clean("correct DMA on a board with high memory", CORRECT_DMA, { board: boards.pc32 });
