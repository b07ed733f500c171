import { GFP_KERNEL, MiB, NULL } from "kmemu";
import { addWideDevice, bugs, forEach, QUARANTINED, SOURCES } from "./cases.js";

function withEach(sources, title, body) {
  return forEach(sources, title, (open) => (k, bug) => {
    const from = open(k);
    body(from, bug, k);
    from.close();
  });
}

bugs("double-free", {
  ...withEach(
    SOURCES,
    (name) => `a second free of a ${name}`,
    ({ take, give }, bug) => {
      const p = take();
      if (bug) give(p);
      give(p);
    },
  ),
  ...withEach(
    SOURCES,
    (name) => `a second free of a ${name}, after another was freed and taken,`,
    ({ take, give }, bug) => {
      const [first, second, third, fourth] = [take(), take(), take(), take()];
      give(third);
      give(first);
      const blocks = [second, fourth, take()];
      if (bug) give(blocks.includes(third) ? first : third);
      blocks.forEach(give);
    },
  ),
  ...withEach(
    QUARANTINED,
    (name) => `a second free of a ${name}, after many of its size were taken,`,
    ({ take, give }, bug) => {
      const p = take();
      give(p);
      const others = Array.from({ length: 10 }, take);
      if (bug) give(p);
      others.forEach(give);
    },
  ),
  "a free of the old pointer after krealloc"(k, bug) {
    const old = k.kmalloc(8, GFP_KERNEL);
    const moved = k.krealloc(old, 800, GFP_KERNEL);
    k.kfree(bug ? old : moved); // !
  },
  "one put_page too many"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    if (!bug) k.get_page(page);
    k.__free_pages(page, 0);
    k.put_page(page); // !
  },
  "a cache destroyed twice"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0);
    k.kmem_cache_destroy(cache);
    k.kmem_cache_destroy(bug ? cache : null); // !
  },
});

const FOREIGN = ["vmalloc block", "page block", "getmem block", "coherent buffer", "Xinu buffer"];

function freedAs(owner, other) {
  const body = (k, bug) => {
    const [right, wrong] = [SOURCES[owner](k), SOURCES[other](k)];
    (bug ? wrong : right).give(right.take());
    right.close();
    wrong.close();
  };
  return { [`a ${owner} freed as a ${other}`]: body };
}

bugs("invalid-free", {
  ...withEach(
    SOURCES,
    (name) => `a pointer into the middle of a ${name}`,
    ({ take, give }, bug) => give(take() + (bug ? 8 : 0)),
  ),
  ...Object.assign({}, ...FOREIGN.flatMap((name) => [freedAs(name, "kmalloc block"), freedAs("kmalloc block", name)])),
  ...freedAs("large kmalloc block", "page block"),
  "kfree of a buffer on the stack"(k, bug) {
    k.alloca(16, (p) => k.kfree(bug ? p : NULL)); // !
  },
  "kfree of a static buffer"(k, bug) {
    k.kfree(bug ? k.etext : NULL); // !
  },
  "an address passed where a page belongs"(k, bug) {
    const p = k.__get_free_pages(GFP_KERNEL, 0);
    k.__free_pages(bug ? p : k.virt_to_page(p), 0); // !
  },
  "a page passed where an address belongs"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    k.free_pages(bug ? page : k.page_address(page), 0); // !
  },
});

bugs("wrong-size-free", {
  ...forEach(
    { lower: 1, higher: 3 },
    (which) => `free_pages with a ${which} order`,
    (order) => (k, bug) => k.free_pages(k.__get_free_pages(GFP_KERNEL, 2), bug ? order : 2), // !
  ),
  ...forEach(
    { smaller: 96, larger: 105 },
    (which) => `freemem with a ${which} rounded size`,
    (size) => (k, bug) => k.freemem(k.getmem(100), bug ? size : 104), // !
  ),
  ...forEach(
    { smaller: 96, larger: 105 },
    (which) => `freestk with a ${which} rounded size`,
    (size) => (k, bug) => k.freestk(k.getstk(100), bug ? size : 97), // !
  ),
  "free_pages_exact with another size"(k, bug) {
    k.free_pages_exact(k.alloc_pages_exact(9000, GFP_KERNEL), bug ? 8000 : 9000); // !
  },
});

const POOLED = ["cache object", "DMA pool block"];

bugs("wrong-cache", {
  ...Object.assign({}, ...POOLED.map((name) => freedAs(name, name))),
  ...freedAs("kmalloc block", "cache object"),
  "a mempool's element given to a pool of larger ones"(k, bug) {
    const pools = [32, 64].map((size) => k.mempool_create_kmalloc_pool(1, size));
    k.mempool_free(k.mempool_alloc(pools[0], GFP_KERNEL), pools[bug ? 1 : 0]); // !
    for (const pool of pools) k.mempool_destroy(pool);
  },
});

bugs("cache-busy", {
  "a cache destroyed with a live object"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0);
    const p = k.kmem_cache_alloc(cache, GFP_KERNEL);
    if (!bug) k.kmem_cache_free(cache, p);
    k.kmem_cache_destroy(cache); // !
  },
  "a cache destroyed before the mempool over it"(k, bug) {
    const cache = k.kmem_cache_create("node", 40, 0, 0);
    const pool = k.mempool_create_slab_pool(2, cache);
    if (!bug) k.mempool_destroy(pool);
    k.kmem_cache_destroy(cache); // !
  },
  "a mempool destroyed with an element out"(k, bug) {
    const pool = k.mempool_create_page_pool(2, 0);
    const page = k.mempool_alloc(pool, GFP_KERNEL);
    if (!bug) k.mempool_free(page, pool);
    k.mempool_destroy(pool); // !
  },
  "a DMA pool destroyed with a live block"(k, bug) {
    const pool = k.dma_pool_create("td", addWideDevice(k), 32, 0, 0);
    const { cpu, dma } = k.dma_pool_alloc(pool, GFP_KERNEL);
    if (!bug) k.dma_pool_free(pool, cpu, dma);
    k.dma_pool_destroy(pool); // !
  },
});

bugs("heap-corruption", {
  "a write through a page as if it were its memory"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    k.write32(bug ? page : k.page_address(page), 1); // !
    k.put_page(page);
  },
});

// The checker stops the CPU before it does such damage, so these write to RAM behind its back.
const buffer = new SharedArrayBuffer(16 * MiB);
const smash = (address) => new Uint8Array(buffer).fill(0x41, address, address + 8);

bugs(
  "heap-corruption",
  {
    "an overwritten memlist node, on use,"(k, bug) {
      const p = k.getmem(64);
      smash(p + (bug ? 64 : 56));
      k.freemem(p, 64); // !
    },
    "an overwritten memlist node, in verify,"(k, bug) {
      const p = k.getmem(64);
      smash(p + (bug ? 64 : 56));
      k.verify(); // !
      k.freemem(p, 64);
    },
  },
  { buffer },
);

bugs(
  "heap-corruption",
  {
    "an overrun into Xinu's free list, without debug,"(k, bug) {
      k.memset(k.getmem(64), 0x41, bug ? 72 : 64);
      k.verify();
    },
  },
  { debug: false, site: null },
);

const HOLDINGS = {
  cache: (k) => [k.kmem_cache_create("node", 40, 0, 0), k.kmem_cache_destroy], // !
  mempool: (k) => [k.mempool_create_kmalloc_pool(2, 40), k.mempool_destroy], // !
  "DMA pool": (k) => [k.dma_pool_create("td", addWideDevice(k), 32, 0, 0), k.dma_pool_destroy], // !
  "IRQ handler": (k) => [k.request_irq(3, () => {}, "card"), () => k.free_irq(3)], // !
  process: (k) => [k.create(() => {}, 1024, 10, "worker"), k.kill], // !
  "pending timer"(k) {
    const timer = k.timer_setup(() => {});
    return [k.mod_timer(timer, 1e6), () => k.del_timer(timer)]; // !
  },
};

bugs("leak", {
  ...forEach(
    SOURCES,
    (name) => `a ${name} left at shutdown`,
    (open) => (k, bug) => {
      const { take, give, close } = open(k);
      const p = take();
      if (bug) return;
      give(p);
      close();
    },
  ),
  ...forEach(
    HOLDINGS,
    (name) => `a ${name} left at shutdown`,
    (hold) => (k, bug) => {
      const [handle, release] = hold(k);
      if (!bug) release(handle);
    },
  ),
  ...forEach(
    { ...HOLDINGS, block: (k) => [k.kmalloc(8, GFP_KERNEL), k.kfree] }, // !
    (name) => `a ${name} left at module unload, though released later,`,
    (hold) =>
      function* (k, bug) {
        let held = [];
        const release = () => held[1](held[0]);
        yield* k.loadModule({ name: "demo", init: () => (held = hold(k)), exit: () => bug || release() });
        yield* k.unloadModule("demo");
        if (bug) release();
      },
  ),
  "the old block after a krealloc that fails"(k, bug) {
    const old = k.kmalloc(8, GFP_KERNEL); // !
    const grown = k.krealloc(old, 2 ** 30, GFP_KERNEL);
    k.kfree(bug ? grown : grown || old);
  },
  "a page with a reference left"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0); // !
    if (bug) k.get_page(page);
    k.__free_pages(page, 0);
  },
  *"a buffer that a task took"(k, bug) {
    const p = yield* k.getbuf(k.mkbufpool(32, 2)); // !
    if (!bug) k.freebuf(p);
  },
});
