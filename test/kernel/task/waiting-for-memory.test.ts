import { __GFP_NOWARN, GFP_ATOMIC, GFP_KERNEL, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack, kindOf, start } from "../../support.js";

/** Each gives a source with one element, which the script holds. */
const sources = {
  getbuf(k) {
    const pool = k.mkbufpool(16, 1);
    return { take: () => k.getbuf(pool), give: k.freebuf, close() {} };
  },
  mempool(k) {
    const pool = k.mempool_create_page_pool(1, 0);
    const release = exhaust(k);
    return {
      take: () => k.mempool_alloc_wait(pool),
      give: (page) => k.mempool_free(page, pool),
      close: () => [release(), k.mempool_destroy(pool)],
    };
  },
};

describe.each(Object.keys(sources))("%s", (name) => {
  function queueUp(priorities) {
    const k = start();
    const source = sources[name](k);
    const held = k.run(source.take());
    const served = [];
    const pids = priorities.map((priority, index) => {
      const pid = k.create(
        function* () {
          const element = yield* source.take();
          served.push(index);
          source.give(element);
        },
        4096,
        priority,
        "waiter",
      );
      k.resume(pid);
      k.run(k.msleep(1));
      return pid;
    });
    return { k, source, held, served, pids };
  }

  test("serves waiters in arrival order, whatever their priority, and before a newcomer", () => {
    const { k, source, held, served } = queueUp([5, 50, 10]);
    source.give(held);
    source.give(
      k.run(function* () {
        const element = yield* source.take();
        served.push("newcomer");
        return element;
      }),
    );
    expect(served).toEqual([0, 1, 2, "newcomer"]);
    source.close();
    expectAllBack(k);
  });

  test("loses nothing when a waiter is killed, before or after it is woken", () => {
    const { k, source, held, served, pids } = queueUp([5, 5, 5]);
    k.kill(pids[0]);
    source.give(held);
    k.kill(pids[1]);
    k.run(k.join(pids[2]));
    expect(served).toEqual([2]);
    source.close();
    expectAllBack(k);
  });
});

test("a mempool spends its reserve only when the allocator fails, and refills it first", () => {
  const k = start();
  const pool = k.mempool_create_kmalloc_pool(2, 20_000);
  const elements = [k.mempool_alloc(pool, GFP_KERNEL)];
  expect(pool.curr_nr).toBe(2);
  const release = exhaust(k, GFP_ATOMIC);
  elements.push(k.mempool_alloc(pool, GFP_ATOMIC), k.mempool_alloc(pool, GFP_KERNEL));
  expect([elements.includes(NULL), pool.curr_nr, k.mempool_alloc(pool, GFP_ATOMIC | __GFP_NOWARN)]).toEqual([
    false,
    0,
    NULL,
  ]);
  for (const element of elements) k.mempool_free(element, pool);
  expect(pool.curr_nr).toBe(2);
  release();
  k.mempool_destroy(pool);
  expectAllBack(k);
});

test("a mempool's waiter is served when memory is freed elsewhere", () => {
  const k = start();
  const pool = k.mempool_create_page_pool(0, 0);
  k.mod_timer(k.timer_setup(exhaust(k)), k.jiffies() + 1000);
  expect(k.run(k.mempool_alloc_wait(pool))).not.toBe(NULL);
});

test("a mempool that cannot be filled holds nothing", () => {
  const k = start({ faults: { nth: 4 } });
  const cache = k.kmem_cache_create("c", 64, 0, 0);
  expect(k.mempool_create_slab_pool(5, cache)).toBeNull();
  k.kmem_cache_destroy(cache);
  expectAllBack(k);
});

test("an element that comes back while the allocator is reclaiming is taken without a wait", () => {
  const k = start();
  const pool = k.mempool_create_page_pool(1, 0);
  const release = exhaust(k);
  const held = [k.mempool_alloc(pool, GFP_KERNEL)];
  const shrinker = { count_objects: () => held.length, scan_objects: () => k.mempool_free(held.pop(), pool) ?? 0 };
  k.register_shrinker(shrinker);
  const before = k.jiffies();
  k.mempool_free(k.run(k.mempool_alloc_wait(pool)), pool);
  expect(k.jiffies() - before).toBeLessThan(k.msecs_to_jiffies(10));
  k.unregister_shrinker(shrinker);
  release();
  k.mempool_destroy(pool);
  expectAllBack(k);
});

test("a mempool refuses an allocator that returns no number, and holds nothing", () => {
  const k = start();
  let calls = 0;
  const alloc = (gfp) => (++calls < 3 ? k.kmalloc(8, gfp) : null);
  expect(kindOf(() => k.mempool_create(4, alloc, k.kfree))).toBe("bad-argument");
  k.shutdown();
  expect(k.reports).toHaveLength(1);
});
