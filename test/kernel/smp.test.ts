import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { __GFP_NOWARN, attach, boards, boot, GFP_KERNEL, InputError, KiB, MiB } from "kmemu";
import { describe, expect, test } from "vitest";
import { ALLOCATORS, bugOf, expectAllBack, kindOf, start, takeAll } from "../support.js";
import { stressBlocks } from "./stress-blocks.mjs";

/** Calls in each stress test. Set STRESS_CALLS for a long run. */
const CALLS = Number(process.env.STRESS_CALLS ?? 200_000);
const SMALL = {
  ...boards.xinu16,
  zones: { DMA: 2 * MiB, NORMAL: 3 * MiB },
  xinuHeap: { start: 12 * MiB, end: 12 * MiB + 128 * KiB },
};

function twoCpus(allocator = "slub") {
  const k = start({ board: { ...SMALL, cpus: 2 }, allocator, debug: false });
  return { k, other: attach(structuredClone(k.share()), 1) };
}

describe.each(ALLOCATORS)("%s", (allocator) => {
  test.each([2, 4])("%i workers lose no block and share none, through exhaustion", { timeout: 0 }, async (workers) => {
    const k = start({ board: { ...SMALL, cpus: workers + 1 }, allocator, debug: false });
    const cache = k.kmem_cache_create("shared", 200, 0, 0);
    const shared = {
      claims: new Uint8Array(new SharedArrayBuffer(2 * MiB)),
      mailboxes: new Int32Array(new SharedArrayBuffer(1024)),
    };
    const results = await Promise.all(
      Array.from({ length: workers }, (_, index) => {
        const workerData = { handle: k.share(), cpu: index + 1, cache, calls: CALLS / workers, shared };
        return once(new Worker(new URL("stress-worker.mjs", import.meta.url), { workerData }), "message");
      }),
    );
    expect(results.flat().every((failures) => failures > 0)).toBe(true);
    k.verify();
    for (const address of shared.mailboxes.filter(Boolean)) stressBlocks(k, cache, shared).free(address);
    k.kmem_cache_destroy(cache);
    expect(k.inspect.memlist()).toEqual([{ address: k.minheap, length: 128 * KiB }]);
    expectAllBack(k);
  });

  test("a cache made on one CPU is used, listed and destroyed on another", () => {
    const { k, other } = twoCpus(allocator);
    const cache = structuredClone(other.kmem_cache_create("größe", 48, 0, 0));
    const objects = [k, other].map((cpu) => cpu.kmem_cache_alloc(cache, GFP_KERNEL));
    expect(k.inspect.caches()[0]).toMatchObject({ name: "größe", activeObjects: 2 });
    other.kmem_cache_free(cache, objects[0]);
    k.kmem_cache_free(cache, objects[1]);
    k.kmem_cache_destroy(cache);
    expect(kindOf(() => other.kmem_cache_alloc(cache, GFP_KERNEL))).toBe("use-after-free");
    expectAllBack(k);
  });
});

test("with no page left, a SLUB CPU takes objects from another's partial slabs", () => {
  const { k, other } = twoCpus();
  const [first] = takeAll(() => k.kmalloc(256, GFP_KERNEL | __GFP_NOWARN));
  k.kfree(first);
  expect(other.kmalloc(256, GFP_KERNEL)).toBe(first);
  other.verify();
});

test("each CPU has its own interrupt mask", () => {
  const { k, other } = twoCpus();
  other.disable();
  expect([k.irqs_disabled(), other.irqs_disabled()]).toEqual([false, true]);
});

test("a lock whose holder has died ends in a report", async () => {
  const k = start({ board: { ...SMALL, cpus: 2 }, debug: false });
  const lock = k.spin_lock_init();
  const source = `const { workerData: { entry, handle, lock } } = require("node:worker_threads");
    import(entry).then(({ attach }) => attach(handle, 1).spin_lock(lock));`;
  const entry = new URL("../../dist/index.js", import.meta.url).href;
  await once(new Worker(source, { eval: true, workerData: { entry, handle: k.share(), lock } }), "exit");
  expect(bugOf(() => k.spin_lock(lock)).message).toMatch(/^deadlock: CPU 1 has held .* died/);
});

test("what cannot cross threads is refused, with the reason", () => {
  const { k, other } = twoCpus();
  expect(() => start({ debug: false }).share()).toThrow(/has one CPU/);
  expect(() => start({ board: k.board }).share()).toThrow(/debug: false/);
  for (const cpu of [0, 1, 2, "1"]) expect(() => attach(k.share(), cpu)).toThrow(InputError);
  expect(() => other.vmalloc(8)).toThrow(/vmalloc is for CPU 0 only/);
  expect(() =>
    other.kmem_cache_alloc(
      k.kmem_cache_create("c", 8, 0, 0, () => {}),
      GFP_KERNEL,
    ),
  ).toThrow(/has a constructor/);
  other.detach();
  expect(() => other.kmalloc(8, GFP_KERNEL)).toThrow(/detached/);
  expect(attach(k.share(), 1).cpu).toBe(1);
});

test("after shutdown no CPU goes on, and the RAM is not reused", () => {
  const { k, other } = twoCpus();
  const handle = k.share();
  k.shutdown();
  expect(() => attach(handle, 1)).toThrow(/shut down/);
  expect(() => Array.from({ length: 2000 }, () => other.read8(k.etext))).toThrow(/shut down/);
  expect(boot({ board: k.board, debug: false }).share().buffer === handle.buffer).toBe(false);
});
