import { __GFP_NOWARN, boards, GFP_KERNEL, NULL } from "kmemu";
import { describe, expect, onTestFinished, test } from "vitest";
import { bootSystem } from "../../../kernel/boot/boot.js";
import { toSettings } from "../../../kernel/boot/options.js";
import { replaySlabs } from "../../../kernel/slab/replay.js";
import { ALLOCATORS, exhaust } from "../../support.js";

function startSystem(options) {
  const { kernel, core } = bootSystem(toSettings(options));
  onTestFinished(() => kernel.shutdown());
  function listen(...types) {
    const events = [];
    core.trace.listen((event) => {
      if (types.includes(event.type)) events.push(event);
    });
    return events;
  }
  return { k: kernel, core, listen };
}

describe.each(ALLOCATORS)("%s", (allocator) => {
  test.each([1, 2])("with %i CPUs, tells of calls through functions taken before anyone listened", (cpus) => {
    const { k, listen } = startSystem({ allocator, debug: false, board: { ...boards.xinu16, cpus } });
    const { kmalloc, kfree } = k;
    const pool = k.mempool_create_kmalloc_pool(1, 64);
    const events = listen("object-take", "object-free");
    const blocks = Array.from({ length: 200 }, () => kmalloc(64, GFP_KERNEL));
    blocks.forEach(kfree);
    const element = k.mempool_alloc(pool, GFP_KERNEL);
    expect(events.map(({ type, address }) => [type, address])).toEqual([
      ...blocks.map((block) => ["object-take", block]),
      ...blocks.map((block) => ["object-free", block]),
      ["object-take", element],
    ]);
  });

  test("a replay tells of each slab, then of its live objects", () => {
    const { k, core } = startSystem({ allocator, debug: false });
    const [kept, freed] = [1, 2].map(() => k.kmalloc(64, GFP_KERNEL));
    k.kfree(freed);
    const events = [];
    replaySlabs(core, (event) => events.push(event));
    expect(events).toMatchObject([
      { type: allocator === "slob" ? "slob-page-new" : "slab-new", slab: 0x400000, order: 0 },
      { type: "object-take", address: kept, sizeBytes: 64, source: "earlier" },
    ]);
  });
});

test("SLUB tells that it fell back to a lower order before it failed", () => {
  const { k, listen } = startSystem({ debug: false });
  exhaust(k);
  const events = listen("size-class", "slab-order-fallback", "object-failure");
  expect(k.kmalloc(2000, GFP_KERNEL | __GFP_NOWARN)).toBe(NULL);
  expect(events).toEqual([
    { type: "size-class", sizeBytes: 2000, cache: "kmalloc-2k" },
    { type: "slab-order-fallback", cache: "kmalloc-2k", preferred: 2, order: 0 },
    { type: "object-failure", cache: "kmalloc-2k", cause: "no-pages", order: 0 },
  ]);
});
