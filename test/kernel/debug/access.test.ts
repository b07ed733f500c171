import { boards, GFP_ATOMIC, GFP_HIGHUSER, GFP_KERNEL, KiB, NULL, PAGE_SIZE, PROT_READ, SYSERR, struct } from "kmemu";
import { ACCESSES, addWideDevice, bugs, forEach, LOADS, QUARANTINED, SOURCES, STORES } from "./cases.js";

/** A case for each allocator through each access function. */
function throughEach(sources, accesses, title, body) {
  const tables = Object.entries(sources).map(([source, open]) =>
    forEach(
      accesses,
      (access) => `${access} ${title} ${source}`,
      ([width, touch]) =>
        (k, bug) => {
          const from = open(k);
          body(k, bug, from, (p) => touch(k, p), width);
          from.close();
        },
    ),
  );
  return Object.assign({}, ...tables);
}

// The top of Xinu's heap is the end of RAM, where the MMU faults first.
const { "getstk stack": _, ...BELOW_THE_TOP } = SOURCES;
const { "coherent buffer": __, ...UNZEROED } = SOURCES;

bugs("out-of-bounds", {
  ...throughEach(BELOW_THE_TOP, ACCESSES, "one byte over the end of a", (k, bug, from, touch, width) => {
    const p = k.memset(from.take(), 0, from.size);
    touch(p + from.size - width + (bug ? 1 : 0));
    from.give(p);
  }),
  ...throughEach(QUARANTINED, ACCESSES, "one byte before the second", (k, bug, from, touch) => {
    const blocks = [from.take(), from.take(), from.take()].map((p) => k.memset(p, 0, from.size));
    touch(blocks[1] - (bug ? 1 : 0));
    blocks.forEach(from.give);
  }),
  ...throughEach(QUARANTINED, { write8: STORES.write8 }, "between live neighbours, past a", (_k, bug, from, touch) => {
    const blocks = Array.from({ length: 9 }, from.take);
    touch(blocks[4] + from.size - (bug ? 0 : 1));
    blocks.forEach(from.give);
  }),
  "an index past the size asked for but inside the size class"(k, bug) {
    const p = k.kmalloc(bug ? 70 : 96, GFP_KERNEL);
    k.write8(p + 90, 1); // !
    k.kfree(p);
  },
  "a write past the new end after krealloc shrinks"(k, bug) {
    const p = k.krealloc(k.kzalloc(120, GFP_KERNEL), 100, GFP_KERNEL);
    k.write8(p + (bug ? 100 : 99), 1); // !
    k.kfree(p);
  },
  "a write in the unused pages of a large kmalloc block"(k, bug) {
    const p = k.kmalloc(9000, GFP_KERNEL);
    k.write8(p + (bug ? 15000 : 8999), 1); // !
    k.kfree(p);
  },
  "a write past a large kmalloc block, long after it was made,"(k, bug) {
    const p = k.kmalloc(256 * KiB, GFP_KERNEL);
    for (let round = 0; round < 100; round++) k.kfree(k.kmalloc(16 * KiB, GFP_KERNEL));
    const pages = Array.from({ length: 8 }, () => k.__get_free_pages(GFP_KERNEL, 6));
    k.write8(p + 256 * KiB - (bug ? 0 : 1), 1); // !
    for (const block of pages) k.free_pages(block, 6);
    k.kfree(p);
  },
  "a field of the element after an array's last"(k, bug) {
    const Entry = struct({ key: "u32", value: "u16" });
    const table = k.kcalloc(4, Entry.size, GFP_KERNEL);
    Entry.at(k, table, bug ? 4 : 3).value = 1; // !
    k.kfree(table);
  },
  "a length that has wrapped below zero"(k, bug) {
    const p = k.kmalloc(64, GFP_KERNEL);
    k.memset(p, 0, ((bug ? 2 : 8) - 4) >>> 0); // !
    k.kfree(p);
  },
  "an overrun into a getmem block that was freed before this one was made"(k, bug) {
    for (const old of [k.getmem(64), k.getmem(64)]) k.freemem(old, 64);
    const p = k.getmem(64);
    k.write8(p + (bug ? 64 : 63), 1); // !
    k.freemem(p, 64);
  },
  "a memset from one page block into the next"(k, bug) {
    const pages = [k.get_zeroed_page(GFP_KERNEL), k.get_zeroed_page(GFP_KERNEL)];
    k.memset(Math.min(...pages), 1, PAGE_SIZE + (bug ? 1 : 0)); // !
    for (const page of pages) k.free_pages(page, 0);
  },
  "a memset from a page block into a page behind vmalloc"(k, bug) {
    const page = k.get_zeroed_page(GFP_KERNEL);
    const area = k.vzalloc(PAGE_SIZE);
    k.memset(page, 1, PAGE_SIZE + (bug ? 1 : 0)); // !
    k.vfree(area);
    k.free_pages(page, 0);
  },
  "a write past a vmalloc block through its page's own address"(k, bug) {
    const area = k.vmalloc(100);
    k.write32(k.page_address(k.vmalloc_to_page(area)) + (bug ? 98 : 96), 1); // !
    k.vfree(area);
  },
  "a constructor that writes past its object"(k, bug) {
    const construct = (p) => k.memset(p, 0, bug ? 41 : 40); // !
    const cache = k.kmem_cache_create("node", 40, 0, 0, construct);
    k.kmem_cache_free(cache, k.kmem_cache_alloc(cache, GFP_KERNEL));
    k.kmem_cache_destroy(cache);
  },
  "copy_from_user with the user's own length"(k, bug) {
    const space = k.createAddressSpace("app");
    const user = k.mmap(space, PAGE_SIZE, PROT_READ);
    const p = k.kmalloc(32, GFP_KERNEL);
    k.runIn(space, () => k.syscall(() => k.copy_from_user(p, user, bug ? 33 : 32))); // !
    k.kfree(p);
    k.destroySpace(space);
  },
  ...forEach(
    { "just past": 16, "just before": -1, "far past": 100, "far before": -100 },
    (where) => `a write ${where} a buffer on the stack`,
    (index) => (k, bug) => k.alloca(16, (p) => k.write8(p + (bug ? index : 0), 1)), // !
  ),
  "a write far past a buffer, into the next process's stack"(k, bug) {
    const idle = k.create(() => {}, 1024, 10, "idle");
    const body = () => k.alloca(16, (p) => k.write8(p + (bug ? 100 : 0), 1)); // !
    k.resume(k.create(body, 1024, 30, "worker"));
    k.kill(idle);
  },
});

bugs("use-after-free", {
  ...throughEach(SOURCES, ACCESSES, "of a freed", (k, bug, from, touch) => {
    const p = k.memset(from.take(), 0, from.size);
    if (bug) from.give(p);
    touch(p + 8);
    from.give(p);
  }),
  ...throughEach(QUARANTINED, { read8: LOADS.read8 }, "after another was taken, of a freed", (k, bug, from, touch) => {
    const stale = from.take();
    from.give(stale);
    const fresh = k.memset(from.take(), 0, from.size);
    touch(bug ? stale : fresh);
    from.give(fresh);
  }),
  "ksize of a freed block"(k, bug) {
    const p = k.kmalloc(24, GFP_KERNEL);
    if (bug) k.kfree(p);
    k.ksize(p); // !
    k.kfree(p);
  },
  "krealloc of a freed block"(k, bug) {
    const p = k.kmalloc(24, GFP_KERNEL);
    if (bug) k.kfree(p);
    k.kfree(k.krealloc(p, 28, GFP_KERNEL)); // !
  },
  "the old pointer after krealloc moves"(k, bug) {
    const old = k.kzalloc(24, GFP_KERNEL);
    const moved = k.krealloc(old, 500, GFP_KERNEL);
    k.read32(bug ? old : moved); // !
    k.kfree(moved);
  },
  "a stale pointer after an unrelated cache was destroyed"(k, bug) {
    const cache = k.kmem_cache_create("other", 40, 0, 0);
    k.kmem_cache_free(cache, k.kmem_cache_alloc(cache, GFP_KERNEL));
    const stale = k.kzalloc(64, GFP_KERNEL);
    k.kfree(stale);
    k.kmem_cache_destroy(cache);
    const fresh = k.kzalloc(64, GFP_KERNEL);
    k.read8(bug ? stale : fresh); // !
    k.kfree(fresh);
  },
  "a stale pointer after a large block was freed"(k, bug) {
    const stale = k.kzalloc(64, GFP_KERNEL);
    k.kfree(stale);
    k.kfree(k.kmalloc(1024 * KiB, GFP_KERNEL));
    const fresh = k.kzalloc(64, GFP_KERNEL);
    k.read8(bug ? stale : fresh); // !
    k.kfree(fresh);
  },
  "an element that has gone back to a mempool's reserve"(k, bug) {
    let hasMemory = true;
    const pool = k.mempool_create(1, (gfp) => (hasMemory ? k.kzalloc(32, gfp) : NULL), k.kfree);
    hasMemory = false;
    const p = k.mempool_alloc(pool, GFP_ATOMIC);
    if (bug) k.mempool_free(p, pool);
    k.read8(p); // !
    k.mempool_free(p, pool);
    k.mempool_destroy(pool);
  },
  "a page after its last reference was dropped"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    if (!bug) k.get_page(page);
    k.put_page(page);
    k.write8(k.page_address(page), 1); // !
    k.put_page(page);
  },
  "a buffer on a dead process's stack"(k, bug) {
    let shared = NULL;
    function* lend(p) {
      shared = k.memset(p, 0, 16);
      yield* k.sleep(1);
    }
    const pid = k.create(() => k.alloca(16, lend), 1024, 30, "worker");
    k.resume(pid);
    if (bug) k.kill(pid);
    k.read8(shared); // !
    k.kill(pid);
  },
  "a buffer on the stack after its scope"(k, bug) {
    k.alloca(16, (outer) => {
      const inner = k.alloca(16, (p) => p);
      k.write8(bug ? inner : outer, 1); // !
    });
  },
  "a handler that runs after its data is freed"(k, bug) {
    const dev = addWideDevice(k);
    const state = k.kzalloc(16, GFP_KERNEL);
    k.request_irq(dev.irq, () => k.read32(state), "card"); // !
    dev.after(10, dev.raiseIrq);
    if (bug) k.kfree(state);
    k.udelay(20);
    k.free_irq(dev.irq);
    k.kfree(state);
  },
  "a timer that fires after its data is freed"(k, bug) {
    const state = k.kzalloc(16, GFP_KERNEL);
    const timer = k.timer_setup(() => k.read32(state)); // !
    k.mod_timer(timer, k.jiffies() + 10);
    if (!bug) k.del_timer_sync(timer);
    k.kfree(state);
    k.udelay(20);
  },
});

bugs("uninitialized-read", {
  ...throughEach(UNZEROED, LOADS, "of one unwritten byte in a", (k, bug, from, touch, width) => {
    const p = k.memset(from.take(), 0, width - (bug ? 1 : 0));
    touch(p);
    from.give(p);
  }),
  ...forEach(
    { memcpy: "memcpy", memmove: "memmove" },
    (name) => `a read of unwritten bytes that ${name} has copied over written ones`,
    (copy) => (k, bug) => {
      const [from, to] = [k.memset(k.kmalloc(16, GFP_KERNEL), 1, 8), k.vzalloc(16)];
      k[copy](to, from, 16);
      k.read32(to + (bug ? 8 : 4)); // !
      k.kfree(from);
      k.vfree(to);
    },
  ),
  ...forEach(
    { "in place": 120, "by moving": 900 },
    (how) => `a read of what krealloc added ${how}`,
    (size) => (k, bug) => {
      const p = k.krealloc(k.kzalloc(100, GFP_KERNEL), size, GFP_KERNEL);
      k.read8(p + (bug ? 100 : 99)); // !
      k.kfree(p);
    },
  ),
  "a field that the constructor left out"(k, bug) {
    const cache = k.kmem_cache_create("node", 16, 0, 0, (p) => k.memset(p, 0, bug ? 8 : 16));
    const p = k.kmem_cache_alloc(cache, GFP_KERNEL);
    k.read32(p + 8); // !
    k.kmem_cache_free(cache, p);
    k.kmem_cache_destroy(cache);
  },
  "a read of what the last owner of a page wrote"(k, bug) {
    k.free_pages(k.get_zeroed_page(GFP_KERNEL), 0);
    const p = bug ? k.__get_free_pages(GFP_KERNEL, 0) : k.get_zeroed_page(GFP_KERNEL);
    k.read8(p); // !
    k.free_pages(p, 0);
  },
  "a struct on the stack whose padding is copied to a process"(k, bug) {
    const Reply = struct({ type: "u8", value: "u32" });
    const space = k.createAddressSpace("app");
    const user = k.mmap(space, PAGE_SIZE, PROT_READ);
    const ioctl = (p) => {
      if (!bug) k.memset(p, 0, Reply.size);
      Object.assign(Reply.at(k, p), { type: 1, value: 2 });
      k.copy_to_user(user, p, Reply.size); // !
    };
    k.runIn(space, () => k.syscall(() => k.alloca(Reply.size, ioctl)));
    k.destroySpace(space);
  },
});

const FAILED = {
  NULL: (k) => k.kmalloc(2 ** 30, GFP_KERNEL),
  "NULL plus a field offset": (k) => k.kmalloc(2 ** 30, GFP_KERNEL) + 24,
  ZERO_SIZE_PTR: (k) => k.kmalloc(0, GFP_KERNEL),
  SYSERR: (k) => k.getmem(2 ** 30),
  "SYSERR plus a field offset": () => SYSERR + 24,
};

function at(name, accesses, bad) {
  return forEach(
    accesses,
    (access) => `${access} at ${name}`,
    ([, touch]) =>
      (k, bug) =>
        touch(k, bug ? bad(k) : k.etext + 64),
  );
}

for (const [name, fail] of Object.entries(FAILED)) bugs("null-dereference", at(name, ACCESSES, fail));

bugs("page-fault", {
  ...at("an address past RAM", ACCESSES, (k) => k.board.ram + 64),
  ...at("an unused part of the vmalloc area", ACCESSES, () => 0x61000000),
  "a read after vunmap, beside a live vmalloc block"(k, bug) {
    const neighbour = k.vmalloc(PAGE_SIZE);
    const page = k.alloc_pages(GFP_KERNEL, 0);
    const p = k.vmap([page]);
    if (bug) k.vunmap(p);
    k.write8(p, 1); // !
    k.vunmap(p);
    k.put_page(page);
    k.vfree(neighbour);
  },
});

bugs(
  "page-fault",
  {
    "high memory without kmap"(k, bug) {
      const page = k.alloc_pages(GFP_HIGHUSER, 0);
      const mapped = k.kmap(page);
      k.write8(bug ? k.page_to_pfn(page) * PAGE_SIZE : mapped, 1); // !
      k.kunmap(page);
      k.put_page(page);
    },
    "high memory after kunmap"(k, bug) {
      const page = k.alloc_pages(GFP_HIGHUSER, 0);
      const mapped = k.kmap_local_page(page);
      if (bug) k.kunmap_local(mapped);
      k.write8(mapped, 1); // !
      k.kunmap_local(mapped);
      k.put_page(page);
    },
  },
  { board: boards.pc32 },
);

bugs("protection-fault", {
  ...at("kernel text", STORES, (k) => k.etext - 64),
  "a process that reads outside its limit"(k, bug) {
    const program = k.loadProgram({ name: "app", text: [1, 2, 3, 4] }, "run-time");
    const body = () => k.read8(program.sizeBytes - (bug ? 0 : 1)); // !
    k.resume(k.spawn(program, body, 30));
  },
  "a process that reads kernel memory"(k, bug) {
    const space = k.createAddressSpace("app");
    const own = k.mmap(space, PAGE_SIZE, PROT_READ);
    const body = () => k.read8(bug ? k.etext : own); // !
    k.resume(k.spawn(space, body, 30));
  },
});
bugs(
  "protection-fault",
  at("ROM", STORES, () => 1000 * KiB),
  { board: boards.pc32 },
);

bugs("stack-overflow", {
  "alloca past the end of a process's stack"(k, bug) {
    const body = () => k.alloca(2000, () => {}); // !
    k.resume(k.create(body, bug ? 1024 : 4096, 30, "worker"));
  },
  "recursion without end"(k, bug) {
    const descend = (depth) => k.alloca(256, () => (bug || depth < 3) && descend(depth + 1)); // !
    descend(0);
  },
  "a smashed stack marker, at the context switch,"(k, bug) {
    function* body() {
      k.write32(k.maxheap - 1024 + (bug ? 0 : 8), 0);
      yield* k.schedule();
    }
    k.resume(k.create(body, 1024, 30, "worker")); // !
  },
});
