// The rules that Linux and Xinu have for their memory calls, where they are not the obvious ones.
import {
  __GFP_COMP,
  __GFP_HIGHMEM,
  __GFP_NOWARN,
  __GFP_ZERO,
  boards,
  DMA_FROM_DEVICE,
  ENOMEM,
  ERR_PTR,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_HIGHUSER,
  GFP_KERNEL,
  MiB,
  NULL,
  PAGE_SIZE,
  PROT_WRITE,
} from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { bugOf, exhaust, expectAllBack, kindOf, start } from "../../support.js";
import { addWideDevice, allocatorNames, bugs, clean, forEach, map, sourceAt } from "./cases.js";

/** As `bugs`, for what is only a hazard. */
function hazards(kind, cases, options = {}) {
  describe(`the hazard of kind ${kind}`, () => {
    for (const [title, body] of Object.entries(cases)) {
      test(`${title} is listed at its line, and its corrected twin is not`, () => {
        const risky = runScenario((k) => body(k, true), options);
        expect(risky.reports.map(({ message }) => message)).toEqual([]);
        expect(risky.hazards.map((hazard) => hazard.kind)).toEqual([kind]);
        expect(sourceAt(risky.hazards[0].sites.at[0])).toMatch(/\/\/ !$/);
        const sound = runScenario((k) => body(k, false), options);
        expect([...sound.reports, ...sound.hazards].map(({ message }) => message)).toEqual([]);
      });
    }
  });
}

function locked(k, isLocked, work) {
  const lock = k.spin_lock_init();
  if (isLocked) k.spin_lock(lock);
  work();
  if (isLocked) k.spin_unlock(lock);
}

const after = (k, page, count) => k.pfn_to_page(k.page_to_pfn(page) + count);

function unmapLocalPair(k, bug) {
  const pages = [k.alloc_page(GFP_HIGHUSER), k.alloc_page(GFP_HIGHUSER)];
  const addresses = pages.map((page) => k.kmap_local_page(page));
  for (const address of bug ? addresses : addresses.toReversed()) k.kunmap_local(address); // !
  for (const page of pages) k.__free_page(page);
}

clean("what Linux allows", {
  "an exact block is freed in two parts, its first pages first"(k) {
    const start = k.alloc_pages_exact(3 * PAGE_SIZE, GFP_KERNEL);
    k.free_pages_exact(start, PAGE_SIZE);
    k.write8(start + PAGE_SIZE, 1);
    k.free_pages_exact(start + PAGE_SIZE, 2 * PAGE_SIZE);
  },
  "__free_page drops a reference to a vmalloc page"(k) {
    const area = k.vmalloc(PAGE_SIZE);
    const page = k.vmalloc_to_page(area);
    k.get_page(page);
    k.vfree(area);
    k.__free_page(page);
    expect(k.page_count(page)).toBe(0);
  },
  "a mempool takes back an object that came straight from its cache"(k) {
    const cache = k.kmem_cache_create("task", 64, 0, 0);
    const pool = k.mempool_create_slab_pool(2, cache);
    const giveBack = exhaust(k);
    const reserved = k.mempool_alloc(pool, GFP_ATOMIC);
    giveBack();
    k.mempool_free(k.kmem_cache_alloc(cache, GFP_KERNEL), pool);
    k.mempool_free(reserved, pool);
    k.mempool_destroy(pool);
    k.kmem_cache_destroy(cache);
  },
  "a page of a vmalloc block outlives it while it has a reference"(k) {
    const area = k.vzalloc(2 * PAGE_SIZE);
    const page = k.vmalloc_to_page(area + PAGE_SIZE);
    k.get_page(page);
    expect(k.page_count(page)).toBe(2);
    k.vfree(area);
    expect(k.read32(k.page_address(page))).toBe(0);
    k.put_page(page);
    expect(k.page_count(page)).toBe(0);
  },
  "the pages behind kmalloc can be held"(k) {
    for (const block of [k.kmalloc(8, GFP_KERNEL), k.kmalloc(5 * PAGE_SIZE, GFP_KERNEL)]) {
      const page = k.virt_to_page(block);
      k.get_page(page);
      expect(k.page_count(page)).toBe(2);
      k.put_page(page);
      k.kfree(block);
    }
  },
  "the pages of an exact block go one by one, and the rest stay one buffer"(k) {
    const first = k.alloc_pages_exact(5 * PAGE_SIZE, GFP_KERNEL);
    k.free_pages_exact(first + 4 * PAGE_SIZE, PAGE_SIZE);
    k.free_page(first);
    k.memset(first + PAGE_SIZE, 1, 3 * PAGE_SIZE);
    k.put_page(k.virt_to_page(first + PAGE_SIZE));
    k.free_pages_exact(first + 2 * PAGE_SIZE, 2 * PAGE_SIZE);
  },
  "a split block is one buffer, whose pages each have a count"(k) {
    const head = k.alloc_pages(GFP_KERNEL, 2);
    expect(k.page_count(after(k, head, 1))).toBe(0);
    k.split_page(head, 2);
    k.memset(k.page_address(head), 1, 4 * PAGE_SIZE);
    k.get_page(after(k, head, 1));
    expect([0, 1, 2].map((index) => k.page_count(after(k, head, index)))).toEqual([1, 2, 1]);
    for (const index of [1, 3, 0, 1, 2]) k.__free_page(after(k, head, index));
  },
  "a shrinker that is not registered can be unregistered"(k) {
    k.unregister_shrinker({ count_objects: () => 0, scan_objects: () => 0 });
  },
  "a cache's objects can be aligned to more than a page"(k) {
    for (const size of [100, 2 * PAGE_SIZE, 3 * PAGE_SIZE]) {
      const cache = k.kmem_cache_create("stack", size, 2 * PAGE_SIZE, 0);
      const objects = Array.from({ length: 9 }, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
      expect(objects.filter((object) => object === NULL || object % (2 * PAGE_SIZE) !== 0)).toEqual([]);
      k.verify();
      for (const object of objects) k.kmem_cache_free(cache, object);
      k.kmem_cache_destroy(cache);
    }
  },
});

bugs("sleep-in-atomic", {
  "kunmap under a spinlock"(k, bug) {
    const page = k.alloc_page(GFP_KERNEL);
    k.kmap(page);
    locked(k, bug, () => k.kunmap(page)); // !
    k.__free_page(page);
  },
  "vfree of NULL under a spinlock": (k, bug) => locked(k, bug, () => k.vfree(NULL)), // !
  "kmem_cache_shrink under a spinlock"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0);
    locked(k, bug, () => k.kmem_cache_shrink(cache)); // !
    k.kmem_cache_destroy(cache);
  },
  "an allocation that may sleep, under kmap_atomic"(k, bug) {
    const page = k.alloc_page(GFP_KERNEL);
    const address = k.kmap_atomic(page);
    k.kfree(k.kmalloc(8, bug ? GFP_KERNEL : GFP_ATOMIC)); // !
    k.kunmap_atomic(address);
    k.__free_page(page);
  },
});

bugs("bad-argument", {
  "kmalloc from high memory": (k, bug) => k.kfree(k.kmalloc(64, GFP_KERNEL | (bug ? __GFP_HIGHMEM : 0))), // !
  "zeroing a constructed object"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0, (object) => k.write32(object, 1));
    k.kmem_cache_free(cache, k.kmem_cache_alloc(cache, GFP_KERNEL | (bug ? __GFP_ZERO : 0))); // !
    k.kmem_cache_destroy(cache);
  },
  "splitting a compound block"(k, bug) {
    const head = k.alloc_pages(GFP_KERNEL | (bug ? __GFP_COMP : 0), 1);
    k.split_page(head, 1); // !
    k.free_pages_exact(k.page_address(head), 2 * PAGE_SIZE);
  },
});

bugs("invalid-free", { "kunmap_local of high pages in the order of mapping": unmapLocalPair }, { board: boards.pc32 });

bugs("wrong-cache", {
  "a block that is too small for the mempool that it is given to"(k, bug) {
    const pool = k.mempool_create_kmalloc_pool(1, 128);
    k.mempool_free(k.kmalloc(bug ? 32 : 128, GFP_KERNEL), pool); // !
    k.mempool_destroy(pool);
  },
});

bugs("double-free", {
  "a second free of a page that only a process's mapping keeps"(k, bug) {
    const space = k.createAddressSpace("app");
    const page = k.alloc_page(GFP_KERNEL);
    k.mmapPages(space, page, PAGE_SIZE, PROT_WRITE);
    k.__free_page(page);
    if (bug) k.__free_page(page); // !
    k.destroySpace(space);
  },
});

bugs("dma-freed-while-mapped", {
  "freeing the one page of an exact block that is still mapped"(k, bug) {
    const dev = addWideDevice(k);
    const first = k.alloc_pages_exact(2 * PAGE_SIZE, GFP_KERNEL);
    const dma = map(k, dev, first + PAGE_SIZE, PAGE_SIZE, DMA_FROM_DEVICE);
    k.free_page(first);
    if (!bug) k.dma_unmap_single(dev, dma, PAGE_SIZE, DMA_FROM_DEVICE);
    k.free_page(first + PAGE_SIZE); // !
  },
});

bugs("leak", {
  "a page of a split block"(k, bug) {
    const head = k.alloc_pages(GFP_KERNEL, 1); // !
    k.split_page(head, 1);
    k.__free_page(head);
    if (!bug) k.__free_page(after(k, head, 1));
  },
});

const REUSABLE = {
  page: (k) => [() => k.__get_free_page(GFP_KERNEL), k.free_page],
  "exact block": (k) => [() => k.alloc_pages_exact(9000, GFP_KERNEL), (p) => k.free_pages_exact(p, 9000)],
  "coherent buffer": (k, dev) => [
    () => k.dma_alloc_coherent(dev, 200, GFP_KERNEL).cpu,
    (p) => k.dma_free_coherent(dev, 200, p, p),
  ],
};

bugs("use-after-free", {
  ...forEach(
    REUSABLE,
    (name) => `a driver's write to a freed ${name}, after it has taken another`,
    (open) => (k, bug) => {
      const [take, give] = open(k, addWideDevice(k));
      const stale = take();
      give(stale);
      const fresh = take();
      k.write8(bug ? stale : fresh, 1); // !
      give(fresh);
    },
  ),
  "kmap of a freed page"(k, bug) {
    const page = k.alloc_page(GFP_KERNEL);
    if (bug) k.__free_page(page);
    k.kunmap_local(k.kmap_local_page(page)); // !
    k.__free_page(page);
  },
  "freeing coherent memory that a process maps"(k, bug) {
    const dev = addWideDevice(k);
    const { cpu, dma } = k.dma_alloc_coherent(dev, 2 * PAGE_SIZE, GFP_KERNEL);
    const space = k.createAddressSpace("app");
    const user = k.mmapPages(space, k.virt_to_page(cpu + PAGE_SIZE), PAGE_SIZE, PROT_WRITE);
    if (!bug) k.munmap(space, user);
    k.dma_free_coherent(dev, 2 * PAGE_SIZE, cpu, dma); // !
    k.destroySpace(space);
  },
  "freeing an object whose kref has another holder"(k, bug) {
    const object = k.kmalloc(32, GFP_KERNEL);
    k.kref_init(object + 8);
    k.kref_get(object + 8);
    if (!bug) k.kref_put(object + 8, () => {});
    k.kfree(object); // !
  },
  "a kref_put after the release"(k, bug) {
    const object = k.kmalloc(32, GFP_KERNEL);
    k.kref_init(object);
    if (!bug) k.kref_get(object);
    k.kref_put(object, k.kfree);
    k.kref_put(object, k.kfree); // !
  },
  ...forEach(
    { kref_get: (k, kref) => k.kref_get(kref), kref_put: (k, kref) => k.kref_put(kref, () => {}) }, // !
    (call) => `${call} of a count of 0`,
    (use) => (k, bug) => {
      k.kref_init(k.etext);
      if (bug) k.kref_put(k.etext, () => {});
      use(k, k.etext);
    },
  ),
});

hazards("leak", {
  "put_page of a block that is not compound"(k, bug) {
    k.put_page(k.alloc_pages(GFP_KERNEL | (bug ? 0 : __GFP_COMP), 2)); // !
  },
});

hazards("use-after-free", {
  "freeing a block that is not compound, while its first page is held"(k, bug) {
    const head = k.alloc_pages(GFP_KERNEL | (bug ? 0 : __GFP_COMP), 1);
    k.get_page(head);
    k.__free_pages(head, 1); // !
    k.put_page(head);
  },
  "freeing a page under its vmap"(k, bug) {
    const page = k.alloc_page(GFP_KERNEL);
    const area = k.vmap([page]);
    if (!bug) k.get_page(page);
    k.__free_page(page); // !
    k.vunmap(area);
    if (!bug) k.put_page(page);
  },
});

hazards("invalid-free", {
  "kunmap_local of low pages in the order of mapping": unmapLocalPair,
  "kfree of a mempool's element"(k, bug) {
    const pool = k.mempool_create_kmalloc_pool(1, 32);
    (bug ? k.kfree : k.mempool_free)(k.mempool_alloc(pool, GFP_KERNEL), pool); // !
    k.mempool_destroy(pool);
  },
});

function resizeObject(k, bug) {
  const cache = k.kmem_cache_create("node", 40, 0, 0);
  let block = bug ? k.kmem_cache_alloc(cache, GFP_KERNEL) : k.kmalloc(40, GFP_KERNEL);
  k.write32(block, 7);
  for (const size of [8, 200]) block = k.krealloc(block, size, GFP_KERNEL); // !
  expect(k.read32(block)).toBe(7);
  k.kfree(block);
  k.kmem_cache_destroy(cache);
}

function freeObject(k, bug) {
  const cache = k.kmem_cache_create("node", 40, 0, 0);
  const object = k.kmem_cache_alloc(cache, GFP_KERNEL);
  if (!bug) k.kmem_cache_free(cache, object);
  else k.kfree(object); // !
  k.kmem_cache_destroy(cache);
}

for (const allocator of allocatorNames.filter((name) => name !== "slob"))
  hazards(
    "wrong-cache",
    {
      [`kfree of a cache's object on ${allocator}`]: freeObject,
      [`krealloc of a cache's object on ${allocator}`]: resizeObject,
    },
    { allocator },
  );

test("kfree of a cache's object is a bug on SLOB", () => {
  expect(runScenario((k) => freeObject(k, true), { allocator: "slob" }).reports[0].kind).toBe("wrong-cache");
});

hazards("sleep-in-atomic", {
  "kvfree under a spinlock"(k, bug) {
    const block = k.kvmalloc(2 * PAGE_SIZE, GFP_KERNEL);
    locked(k, bug, () => k.kvfree(block)); // !
  },
});

hazards("wrong-cache", {
  "an element given to another mempool over the same allocator"(k, bug) {
    const pools = [32, 32].map((size) => k.mempool_create_kmalloc_pool(1, size));
    k.mempool_free(k.mempool_alloc(pools[0], GFP_KERNEL), pools[bug ? 1 : 0]); // !
    for (const pool of pools) k.mempool_destroy(pool);
  },
});

hazards("use-after-free", {
  "a reference to a slab's page"(k, bug) {
    const block = k.kmalloc(bug ? 64 : 16 * PAGE_SIZE, GFP_KERNEL);
    k.get_page(k.virt_to_page(block)); // !
    k.put_page(k.virt_to_page(block));
    k.kfree(block);
  },
});

bugs("use-after-free", {
  "a write through a vmap to a vmalloc block that has been freed"(k, bug) {
    const area = k.vmalloc(PAGE_SIZE);
    const alias = k.vmap([k.vmalloc_to_page(area)]);
    if (bug) k.vfree(area);
    k.write8(alias, 1); // !
    k.vunmap(alias);
    k.vfree(area);
  },
});

function nestLocalMappings(k, bug) {
  const page = k.alloc_page(GFP_HIGHUSER);
  const addresses = Array.from({ length: bug ? 17 : 16 }, () => k.kmap_local_page(page)); // !
  for (const address of addresses) k.kunmap_local(address);
  k.__free_page(page);
}

bugs("bad-argument", { "a seventeenth local mapping of a high page": nestLocalMappings }, { board: boards.pc32 });

test("a generator function is refused where the kernel cannot wait for it", () => {
  const k = start();
  function* waits() {
    yield* k.msleep(1);
  }
  const kref = k.kmalloc(4, GFP_KERNEL);
  k.kref_init(kref);
  for (const call of [
    () => k.register_shrinker({ count_objects: waits, scan_objects: () => 0 }),
    () => k.register_shrinker({ count_objects: () => 0, scan_objects: waits }),
    () => k.kmem_cache_create("node", 8, 0, 0, waits),
    () => k.mempool_create(1, waits, k.kfree),
    () => k.mempool_create(0, () => NULL, waits),
    () => k.kref_put(kref, waits),
  ])
    expect(bugOf(call).message).toMatch(/^bad-argument: .* is a generator function/);
});

hazards("bad-argument", {
  "a seventeenth local mapping of a low page": nestLocalMappings,
  "a cache whose name has a space": (k, bug) => k.kmem_cache_destroy(k.kmem_cache_create(bug ? "a b" : "a_b", 8, 0, 0)), // !
  "an exact block that is to be compound"(k, bug) {
    const block = k.alloc_pages_exact(9000, GFP_KERNEL | (bug ? __GFP_COMP : 0)); // !
    k.free_pages_exact(block, 9000);
  },
  "a mempool over a cache that has a constructor"(k, bug) {
    const cache = k.kmem_cache_create("node", 8, 0, 0, bug ? (object) => k.write32(object, 0) : null);
    k.mempool_destroy(k.mempool_create_slab_pool(1, cache)); // !
    k.kmem_cache_destroy(cache);
  },
  "an ioremap of nothing": (k, bug) => k.iounmap(k.ioremap(addWideDevice(k).mmio, bug ? 0 : 4)), // !
  "an order above the largest": (k, bug) => k.alloc_pages(GFP_KERNEL | (bug ? 0 : __GFP_NOWARN), 12), // !
  "a kmalloc above the largest block": (k, bug) => k.kvfree((bug ? k.kmalloc : k.kvmalloc)(5 * MiB, GFP_KERNEL)), // !
  "a vmalloc of nothing": (k, bug) => k.vfree(k.vmalloc(bug ? 0 : 1)), // !
  "a vmalloc of more than RAM": (k, bug) => k.vfree(k.vmalloc(bug ? 64 * MiB : MiB)), // !
  "a getmem of more than the heap": (k, bug) => (bug ? k.getmem(64 * MiB) : NULL), // !
  "a pool of buffers that Xinu finds too small": (k, bug) => k.mkbufpool(bug ? 4 : 8, 1), // !
  "a reference to a later page of a block that is not compound"(k, bug) {
    const head = k.alloc_pages(GFP_KERNEL | (bug ? 0 : __GFP_COMP), 1);
    for (const count of [k.get_page, k.put_page]) count(after(k, head, 1)); // !
    k.__free_pages(head, 1);
  },
  "a user copy straight into a cache's object"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0);
    const object = k.kmem_cache_alloc(cache, GFP_KERNEL);
    const space = k.createAddressSpace("app");
    const user = k.mmap(space, PAGE_SIZE, PROT_WRITE);
    k.runIn(space, () => k.syscall(() => k.copy_from_user(bug ? object : k.etext, user, 8))); // !
    k.destroySpace(space);
    k.kmem_cache_free(cache, object);
    k.kmem_cache_destroy(cache);
  },
});

hazards(
  "bad-argument",
  { "a zone that the board lacks": (k, bug) => k.kfree(k.kmalloc(8, GFP_KERNEL | (bug ? GFP_DMA : 0))) }, // !
  { board: { ...boards.xinu16, zones: { NORMAL: boards.xinu16.zones.NORMAL } } },
);

test("a request that fails only because memory is short is no hazard, and the log says why", () => {
  const k = start();
  const pool = k.mempool_create_page_pool(0, 0);
  const heapBytes = k.maxheap - k.minheap;
  k.getmem(8);
  exhaust(k);
  k.alloc_page(GFP_KERNEL);
  k.getstk(heapBytes);
  k.mempool_alloc(pool, GFP_KERNEL);
  expect(k.hazards).toEqual([]);
  expect(k.dmesg()).toMatch(/page allocation failure[\s\S]*getstk: .* no free block[\s\S]*mempool_alloc: /);
});

test("using or freeing an error pointer is reported by its name, with or without the checker", () => {
  for (const debug of [true, false]) {
    const k = start({ debug });
    for (const use of [
      k.read32,
      k.kfree,
      k.vfree,
      k.free_page,
      k.ksize,
      k.kref_get,
      k.mempool_destroy,
      k.put_page,
      (p) => k.memset(p, 0, 64),
    ])
      expect(bugOf(() => use(ERR_PTR(-ENOMEM))).message).toMatch(/error pointer ERR_PTR\(-ENOMEM\)[\s\S]*IS_ERR/);
  }
});

describe("the quarantine for pages", () => {
  test("leaves a kernel that has no device with the addresses that it has without the checker", () => {
    const addressesWith = (debug) => {
      const k = start({ debug });
      return [0, 2, 0, 1].map((order) => {
        const address = k.__get_free_pages(GFP_KERNEL, order);
        k.free_pages(address, order);
        return address;
      });
    };
    expect(addressesWith(true)).toEqual(addressesWith(false));
  });

  test("holds pages that look free, and gives them up even to an atomic caller", () => {
    const k = start();
    addWideDevice(k);
    const giveBack = exhaust(k, GFP_ATOMIC);
    const { used } = k.inspect.pages();
    giveBack();
    const page = k.alloc_page(GFP_KERNEL);
    k.__free_page(page);
    expect([k.page_count(page), k.inspect.pages().used, k.inspect.address(k.page_to_phys(page)).free]).toEqual([
      0,
      0,
      true,
    ]);
    k.verify();
    const giveBackAgain = exhaust(k, GFP_ATOMIC);
    expect(k.inspect.pages().used).toBe(used);
    giveBackAgain();
    expectAllBack(k);
  });

  test("refuses a reference to a page that it holds", () => {
    const k = start();
    addWideDevice(k);
    const page = k.alloc_page(GFP_KERNEL);
    k.__free_page(page);
    expect([k.get_page, (held) => k.vmap([held]), k.put_page].map((use) => kindOf(() => use(page)))).toEqual([
      "use-after-free",
      "use-after-free",
      "double-free",
    ]);
  });
});
