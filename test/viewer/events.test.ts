import {
  __GFP_NOWARN,
  boards,
  boot,
  DMA_BIT_MASK,
  DMA_FROM_DEVICE,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  NULL,
  record,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { kernelTracing, PageUse } from "../../kernel/tracing.js";
import { churn, dataOf, lastWhy, liveAt } from "./support.js";

/** Returns a function that gives the events since it was last called, of the types that start with `prefix`. */
function listening(k) {
  const events = [];
  kernelTracing(k).listen((event) => events.push(event));
  return (prefix) => events.splice(0).filter(({ type }) => type.startsWith(prefix));
}

describe("the page allocator's events", () => {
  test("tell each split of a request, and each merge of a free", () => {
    const k = boot();
    const heard = listening(k);
    const gfp = GFP_KERNEL | GFP_DMA;
    const address = k.__get_free_pages(gfp, 4);
    const block = { pfn: 0x140, order: 4 };
    expect(heard("page")).toEqual([
      { type: "page-request", gfp, order: 4, use: PageUse.Caller },
      { type: "page-listed", pfn: 0x160, end: "front" },
      { type: "page-split", pfn: 0x160, order: 5 },
      { type: "page-listed", pfn: 0x150, end: "front" },
      { type: "page-split", pfn: 0x150, order: 4 },
      { type: "page-take", ...block, zone: "DMA", use: PageUse.Caller, foundOrder: 6, limitPfn: 4096 },
      { type: "page-grant", ...block, gfp, zone: "DMA", passedOver: [], isBelowLowWatermark: false },
    ]);
    k.free_pages(address, 4);
    expect(heard("page")).toEqual([
      { type: "page-merge", ...block, buddy: 0x150 },
      { type: "page-merge", pfn: 0x140, order: 5, buddy: 0x160 },
      { type: "page-listed", pfn: 0x140, end: "back" },
      { type: "page-give", ...block, merged: { pfn: 0x140, order: 6 } },
    ]);
  });

  test("say which zone was passed over, and why", () => {
    const k = boot();
    for (let block = 0; block < 3; block++) k.alloc_pages(GFP_KERNEL, 9);
    const heard = listening(k);
    k.alloc_pages(GFP_KERNEL, 9);
    expect(heard("page-grant")).toMatchObject([
      { zone: "DMA", passedOver: [{ zone: "NORMAL", freePages: 512, cause: "watermark" }] },
    ]);
  });

  test("give a failure's cause as data, even when the log is silenced", () => {
    const k = boot();
    for (let block = 0; block < 4; block++) k.alloc_pages(GFP_KERNEL, 9);
    const heard = listening(k);
    expect(k.alloc_pages(GFP_ATOMIC | __GFP_NOWARN, 9)).toBe(NULL);
    expect(heard("")).toMatchObject([
      { type: "page-request" },
      { type: "page-reclaim", canSleep: false },
      {
        type: "page-failure",
        order: 9,
        cause: {
          kind: "shortage",
          zones: [
            { zone: "NORMAL", freePages: 512, cause: { kind: "watermark" } },
            { zone: "DMA", freePages: 192, cause: { kind: "watermark" } },
          ],
        },
      },
    ]);
    k.alloc_pages(GFP_KERNEL, 10);
    expect(heard("page-failure")).toMatchObject([{ cause: { kind: "order-too-large", maxOrder: 9 } }]);
  });

  test("replay every block to a late listener", () => {
    const k = boot();
    const step = churn(k);
    for (let call = 0; call < 300; call++) step();
    const pages = { managed: 0, free: 0 };
    kernelTracing(k).replay((event) => {
      if (event.type !== "page-block") return;
      pages.managed += 1 << event.order;
      if (event.use === PageUse.Free) pages.free += 1 << event.order;
    });
    expect(k.inspect.pages()).toMatchObject(pages);
  });
});

describe("the DMA layer's events", () => {
  test.each([
    [{}, GFP_DMA, null],
    [{}, 0, "beyond-mask"],
    [{ bounceAll: true }, GFP_DMA, "bounce-all"],
  ])("say of a mapping, with %j and zone bits %i, that its bounce is %s", (options, zone, bounced) => {
    const k = boot({ ...options, debug: false });
    const dev = k.addDevice({ name: "isa", dmaMask: DMA_BIT_MASK(22) });
    const physical = k.kmalloc(512, GFP_KERNEL | zone);
    const heard = listening(k);
    const dma = k.dma_map_single(dev, physical, 512, DMA_FROM_DEVICE);
    k.dma_unmap_single(dev, dma, 512, DMA_FROM_DEVICE);
    const device = { name: "isa", mmio: dev.mmio };
    expect(heard("dma")).toEqual([
      { type: "dma-map", device, physical, dma, sizeBytes: 512, direction: DMA_FROM_DEVICE, bounced },
      { type: "dma-unmap", device, dma },
    ]);
  });

  test("tell of no mapping for a list that fails half way", () => {
    const k = boot({ board: { ...boards.xinu16, bounce: undefined } });
    const dev = k.addDevice({ name: "isa", dmaMask: DMA_BIT_MASK(22) });
    const list = [GFP_DMA, 0].map((zone) => ({ address: k.kzalloc(64, GFP_KERNEL | zone), length: 64 }));
    const heard = listening(k);
    expect(k.dma_map_sg(dev, list, 2, DMA_FROM_DEVICE)).toBe(0);
    expect(heard("dma")).toMatchObject([
      { type: "dma-map-failure", physical: list[1].address, cause: "no-bounce-pool" },
    ]);
  });

  test("tell of coherent buffers and pool blocks", () => {
    const k = boot();
    const dev = k.addDevice({ name: "card" });
    const pool = k.dma_pool_create("ring", dev, 48, 0, 0);
    const heard = listening(k);
    const [buffer, block] = [k.dma_alloc_coherent(dev, 100, GFP_KERNEL), k.dma_pool_alloc(pool, GFP_KERNEL)];
    k.dma_pool_free(pool, block.cpu, block.dma);
    k.dma_free_coherent(dev, 100, buffer.cpu, buffer.dma);
    expect(heard("dma")).toMatchObject([
      { type: "dma-coherent-alloc", physical: buffer.cpu, sizeBytes: 100 },
      { type: "dma-pool-alloc", pool: "ring", physical: block.cpu, sizeBytes: 48 },
      { type: "dma-pool-free", pool: "ring", dma: block.dma },
      { type: "dma-coherent-free", dma: buffer.dma },
    ]);
  });
});

describe("the events of calls", () => {
  function listeningToCalls(k, names) {
    const lines = [];
    kernelTracing(k).listenToCalls(({ type, call, running }) => {
      if (names.includes(call.name)) lines.push([type, call.name, call.phase, running]);
    });
    return lines;
  }

  test("nest, name the handler that runs, and tell a throw from a return", () => {
    const k = boot();
    const dev = k.addDevice({ name: "button" });
    k.request_irq(dev.irq, () => k.kfree(NULL), "button");
    const mask = k.disable();
    dev.raiseIrq();
    const lines = listeningToCalls(k, ["restore", "kfree"]);
    k.restore(mask);
    expect(() => k.kfree(-5)).toThrow("bad-argument");
    expect(lines).toEqual([
      ["call-enter", "restore", "call", null],
      ["call-enter", "kfree", "call", expect.stringContaining("button")],
      ["call-return", "kfree", "call", expect.stringContaining("button")],
      ["call-return", "restore", "call", null],
      ["call-enter", "kfree", "call", null],
      ["call-throw", "kfree", "call", null],
    ]);
  });

  test("follow a wait through each time that it is resumed", () => {
    const k = boot();
    const lines = listeningToCalls(k, ["msleep"]);
    k.run(k.msleep(1));
    expect(lines.map(([type, , phase]) => `${phase} ${type}`)).toEqual([
      "wait-creation call-enter",
      "wait-creation call-return",
      "resumption call-enter",
      "resumption call-sleep",
      "resumption call-enter",
      "resumption call-return",
    ]);
  });
});

test.each(["slub", "slab", "slob"])("with %s, events are plain data, and listening changes no answer", (allocator) => {
  const [watched, unwatched] = [0, 1].map(() => boot({ allocator, debug: false, faults: { probability: 0.02 } }));
  const heard = listening(watched);
  kernelTracing(watched).listenToCalls(() => {});
  const [answers, expected] = [watched, unwatched].map((k) => [...Array.from({ length: 500 }, churn(k)), k.dmesg()]);
  expect(answers).toEqual(expected);
  const events = heard("");
  expect(events.length).toBeGreaterThan(500);
  expect(JSON.parse(JSON.stringify(events))).toStrictEqual(events);
});

describe("a recording", () => {
  test("takes a user's text for no message of the kernel's, and no name for a failure", () => {
    const k = boot();
    const recording = record(k);
    k.printk("BUG: mine");
    expect(lastWhy(recording)).toBe("Logged: BUG: mine");
    k.kmem_cache_create("NULL", 64, 0, 0);
    expect(dataOf(recording).calls.at(-1).failed).toBeUndefined();
  });

  test("writes no flags as 0, and takes an error pointer for a failure", () => {
    const k = boot();
    const recording = record(k);
    k.kmem_cache_create("node", 64, 0, 0);
    expect(dataOf(recording).calls.at(-1).text).toBe('kmem_cache_create("node", 64, 0, 0)');
    k.memdup_user(NULL, 8);
    expect(dataOf(recording).calls.at(-1)).toMatchObject({ result: "ERR_PTR(-EFAULT)", failed: true });
  });

  test("draws the blocks of a DMA pool that is older than it", () => {
    const k = boot();
    const pool = k.dma_pool_create("ring", k.addDevice({ name: "card" }), 48, 0, 0);
    const recording = record(k);
    const { cpu } = k.dma_pool_alloc(pool, GFP_KERNEL);
    expect(liveAt(dataOf(recording).kernel.mappings, 1)).toMatchObject([{ start: cpu, size: 48 }]);
  });

  test("can begin on a damaged heap, and adds no report", () => {
    const k = boot({ debug: false });
    k.write32(k.minheap, 12);
    expect(dataOf(record(k)).stepCount).toBe(1);
    expect(k.reports).toEqual([]);
    expect(() => k.verify()).toThrow("heap-corruption");
  });
});
