import { boot, createHeap, GFP_KERNEL, heapKinds, NULL, PAGE_SIZE, record } from "kmemu";
import { describe, expect, test } from "vitest";
import { bootSystem } from "../../kernel/boot/boot.js";
import { toSettings } from "../../kernel/boot/options.js";
import { seededRandom } from "../../kernel/core/random.js";
import { allSlabs } from "../../kernel/slab/survey.js";
import { churn, dataOf, liveAt } from "./support.js";

const KERNELS = ["slub", "slab", "slob"].flatMap((allocator) => [true, false].map((debug) => ({ allocator, debug })));

function kernelState({ kernel, core: { pages, objects } }) {
  const live = [];
  for (const slab of allSlabs(pages)) objects.eachObject(slab, (at, _size, _cache, isFree) => isFree || live.push(at));
  const lists = Array.from({ length: pages.maxOrder + 1 }, (_, order) =>
    pages.zones.flatMap((zone) => pages.lists.toArray(zone.freeArea(order))),
  );
  return { lists, live, memlist: kernel.inspect.memlist() };
}

function recordedState({ pages, objects, xinu, maxOrder, bands }, step) {
  const band = ({ start }) => bands.findIndex(({ end }) => start < end);
  const free = liveAt(pages, step)
    .filter(({ owner }) => owner === "free")
    .sort((a, b) => band(a) - band(b) || a.rank - b.rank);
  return {
    lists: Array.from({ length: maxOrder + 1 }, (_, order) =>
      free.filter(({ size }) => size === PAGE_SIZE << order).map(({ start }) => start / PAGE_SIZE),
    ),
    live: liveAt(objects, step).flatMap(({ owner, start }) => (owner === "slab" ? [start] : [])),
    memlist: liveAt(xinu, step).flatMap(({ owner, start, size }) =>
      owner === "free" ? [{ address: start, length: size }] : [],
    ),
  };
}

describe.each(KERNELS)("a kernel with $allocator and debug $debug", (options) => {
  test("is recorded with the free lists, objects and memlist that it had, from a start in mid-run", () => {
    const system = bootSystem(toSettings({ ...options, stacks: false }));
    const earlier = churn(system.kernel, 2);
    for (let call = 0; call < 100; call++) earlier();
    const recording = record(system.kernel);
    const next = churn(system.kernel);
    const states = new Map([[0, kernelState(system)]]);
    for (let step = 1; step <= 3000; step++) {
      next();
      if (step % 50 === 0) states.set(step, kernelState(system));
    }
    const data = dataOf(recording);
    expect(data.stepCount).toBe(3001);
    for (const [step, state] of states) expect(recordedState(data.kernel, step)).toEqual(state);
    expect(data.calls.filter(({ why }) => why.length === 0 || /undefined|NaN/.test(why.join()))).toEqual([]);
  });

  test("gives the same answers and the same log as one that is not recorded", () => {
    const run = (k) => [Array.from({ length: 2000 }, churn(k)), k.dmesg(), k.jiffies()];
    const recorded = boot({ ...options, stacks: false });
    record(recorded);
    expect(run(recorded)).toEqual(run(boot({ ...options, stacks: false })));
  });
});

test.each(heapKinds)("a %s heap is recorded with its blocks and its list order at every step", (kind) => {
  const heap = createHeap({ kind, size: 8192 });
  const recording = record(heap, { stacks: false });
  const random = seededRandom(3);
  const live = [];
  const states = Array.from({ length: 400 }, () => {
    const pick = { ring: 0, stack: live.length - 1 }[kind] ?? Math.floor(random() * live.length);
    if (live.length > 0 && random() < 0.42) heap.free(live.splice(pick, 1)[0]);
    else live.push(...[heap.alloc(1 + Math.floor(random() * 300))].filter((address) => address !== NULL));
    return {
      blocks: heap.blocks().map(({ address, length, state }) => [address, length, state === "free"]),
      list: heap.freeBlocks().map(({ address }) => address),
    };
  });
  const { heaps, calls } = dataOf(recording);
  states.forEach((state, index) => {
    const next = new Map(liveAt(heaps[0].links, index + 1).map(({ start, link }) => [start, link]));
    const list = [];
    for (let at = next.get(0); at !== NULL; at = next.get(at)) list.push(at);
    const blocks = liveAt(heaps[0].blocks, index + 1).map(({ start, size, owner }) => [start, size, owner === "free"]);
    expect({ blocks, list }).toEqual(state);
  });
  expect(calls.filter(({ why }) => /undefined|NaN|at 0 blocks|Nothing had/.test(why.join()))).toEqual([]);
});

test("a heap on kernel memory lives from its creation to its destruction", () => {
  const k = boot();
  const recording = record(k);
  const heap = k.createHeap({ kind: "list", size: 4096 });
  heap.alloc(100);
  heap.destroy();
  k.shutdown();
  const [{ blocks }] = dataOf(recording).heaps;
  expect([0, 1, 2, 3, 4].map((step) => liveAt(blocks, step).length)).toEqual([0, 1, 2, 0, 0]);
});

test("a long run is thinned, says so, and keeps its reports and its last state", () => {
  const system = bootSystem(toSettings({ stacks: false }));
  const k = system.kernel;
  const recording = record(k, { maxCalls: 200 });
  const next = churn(k);
  for (let call = 0; call < 5000; call++) next();
  expect(() => k.kfree(k.kmalloc(64, GFP_KERNEL) + 8)).toThrow("invalid-free");
  for (let call = 0; call < 7; call++) next();
  const data = dataOf(recording);
  expect(data.notices).toEqual([
    expect.stringContaining("its limit of 200 calls. The first 200 calls have a step each"),
  ]);
  expect(data.subtitle).toContain("5,009 calls");
  expect(data.stepCount).toBeLessThan(400);
  expect(data.calls[data.reports[0].step].text).toMatch(/^kfree/);
  expect(recordedState(data.kernel, data.stepCount - 1)).toEqual(kernelState(system));
  const makers = liveAt(data.kernel.objects, data.stepCount - 1).map(({ by }) => data.calls[by].text);
  expect(makers.filter((text) => !text.startsWith("kmalloc("))).toEqual([]);
});
