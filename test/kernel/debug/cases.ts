// A case is a body `(k, bug) => ...` that commits its bug only when `bug` is true. The line that its
// report must name ends in `// !`.
import { readFileSync } from "node:fs";
import { DMA_BIT_MASK, GFP_KERNEL } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { allocatorNames } from "../../../kernel/boot/options.js";

export { allocatorNames };

/** The source text at a frame of a report. */
export function sourceAt(frame) {
  const [, path, line] = /^(.*?):(\d+):\d+/.exec(frame ?? "") ?? [];
  return path === undefined ? "(no frame)" : readFileSync(path, "utf8").split("\n")[line - 1];
}

function messagesOf(body, options) {
  return runScenario(body, options).reports.map(({ message }) => message);
}

/** Two tests for each case on each allocator. `site` is the stack that names the line, or null if no line can. */
export function bugs(kind, cases, { site = kind === "leak" ? "allocated" : "at", ...options } = {}) {
  describe.each(allocatorNames)(`${kind}, on %s`, (allocator) => {
    for (const [title, body] of Object.entries(cases)) {
      test(`${title} is reported`, () => {
        const [report] = runScenario((k) => body(k, true), { allocator, ...options }).reports;
        expect(report?.kind, report?.message).toBe(kind);
        expect(report.message).not.toMatch(/0x-|\[object|offset -|offset \d{8}/);
        if (site !== null) expect(sourceAt(report.sites[site]?.[0]), report.message).toMatch(/\/\/ !$/);
      });
      test(`${title} has a corrected twin that is clean`, () => {
        expect(messagesOf((k) => body(k, false), { allocator, ...options })).toEqual([]);
      });
    }
  });
}

/** One test for each body on each allocator, that it gives no report. */
export function clean(subject, cases, options = {}) {
  describe.each(allocatorNames)(`${subject}, on %s`, (allocator) => {
    for (const [title, body] of Object.entries(cases)) {
      test(title, () => expect(messagesOf(body, { allocator, ...options })).toEqual([]));
    }
  });
}

/** Makes a case from each entry of a table. */
export function forEach(table, title, toCase) {
  return Object.fromEntries(Object.entries(table).map(([name, entry]) => [title(name), toCase(entry)]));
}

/** Each access function, as the bytes that it touches and a call. The kernel's data is the other side of a copy. */
export const LOADS = {
  read8: [1, (k, p) => k.read8(p)], // !
  read16: [2, (k, p) => k.read16(p)], // !
  read32: [4, (k, p) => k.read32(p)], // !
  readBytes: [8, (k, p) => k.readBytes(p, 8)], // !
  "memcmp's left side": [8, (k, p) => k.memcmp(p, k.etext, 8)], // !
  "memcmp's right side": [8, (k, p) => k.memcmp(k.etext, p, 8)], // !
};
export const STORES = {
  write8: [1, (k, p) => k.write8(p, 1)], // !
  write16: [2, (k, p) => k.write16(p, 1)], // !
  write32: [4, (k, p) => k.write32(p, 1)], // !
  writeBytes: [3, (k, p) => k.writeBytes(p, [1, 2, 3])], // !
  memset: [8, (k, p) => k.memset(p, 1, 8)], // !
  "memcpy's target": [8, (k, p) => k.memcpy(p, k.etext, 8)], // !
  "memmove's target": [8, (k, p) => k.memmove(p, k.etext, 8)], // !
};
export const ACCESSES = {
  ...LOADS,
  ...STORES,
  "memcpy's source": [8, (k, p) => k.memcpy(k.etext, p, 8)], // !
  "memmove's source": [8, (k, p) => k.memmove(k.etext, p, 8)], // !
};

/** A device that reaches all of RAM, so that nothing bounces unless the test asks. */
export function addWideDevice(k, name = "card") {
  return k.addDevice({ name, dmaMask: DMA_BIT_MASK(32) });
}

/** A checked streaming mapping. */
export function map(k, dev, address, sizeBytes, direction) {
  const dma = k.dma_map_single(dev, address, sizeBytes, direction);
  if (k.dma_mapping_error(dev, dma)) throw new Error("the mapping failed");
  return dma;
}

/** Each allocator: `open` makes what it needs, and gives calls to take and give a block of `size` bytes, and to close. */
export const SOURCES = {
  "kmalloc block": source(100, (k) => ({
    take: () => k.kmalloc(100, GFP_KERNEL), // !
    give: (p) => k.kfree(p), // !
  })),
  "kmalloc block that fills its size class": source(64, (k) => ({
    take: () => k.kmalloc(64, GFP_KERNEL), // !
    give: (p) => k.kfree(p), // !
  })),
  "large kmalloc block": source(16384, (k) => ({
    take: () => k.kmalloc(16384, GFP_KERNEL), // !
    give: (p) => k.kfree(p), // !
  })),
  "cache object": source(40, (k, cache = k.kmem_cache_create("node", 40, 0, 0)) => ({
    take: () => k.kmem_cache_alloc(cache, GFP_KERNEL), // !
    give: (p) => k.kmem_cache_free(cache, p), // !
    close: () => k.kmem_cache_destroy(cache),
  })),
  "mempool element": source(48, (k, pool = k.mempool_create_kmalloc_pool(2, 48)) => ({
    take: () => k.mempool_alloc(pool, GFP_KERNEL), // !
    give: (p) => k.mempool_free(p, pool), // !
    close: () => k.mempool_destroy(pool),
  })),
  "vmalloc block": source(5000, (k) => ({
    take: () => k.vmalloc(5000), // !
    give: (p) => k.vfree(p), // !
  })),
  "vmalloc block of whole pages": source(8192, (k) => ({
    take: () => k.vmalloc(8192), // !
    give: (p) => k.vfree(p), // !
  })),
  "page block": source(8192, (k) => ({
    take: () => k.__get_free_pages(GFP_KERNEL, 1), // !
    give: (p) => k.free_pages(p, 1), // !
  })),
  "alloc_pages_exact block": source(12288, (k) => ({
    take: () => k.alloc_pages_exact(12288, GFP_KERNEL), // !
    give: (p) => k.free_pages_exact(p, 12288), // !
  })),
  "coherent buffer": source(200, (k, dev = addWideDevice(k)) => ({
    take: () => k.dma_alloc_coherent(dev, 200, GFP_KERNEL).cpu, // !
    give: (p) => k.dma_free_coherent(dev, 200, p, p), // !
  })),
  "DMA pool block": source(32, (k, pool = k.dma_pool_create("td", addWideDevice(k), 32, 16, 0)) => ({
    take: () => k.dma_pool_alloc(pool, GFP_KERNEL).cpu, // !
    give: (p) => k.dma_pool_free(pool, p, p), // !
    close: () => k.dma_pool_destroy(pool),
  })),
  "getmem block": source(60, (k) => ({
    take: () => k.getmem(60), // !
    give: (p) => k.freemem(p, 60), // !
  })),
  "getstk stack": source(512, (k) => ({
    take: () => k.getstk(512) - 508, // !
    give: (p) => k.freestk(p + 508, 512), // !
  })),
  "Xinu buffer": source(32, (k, pool = k.mkbufpool(32, 4)) => ({
    take: () => k.run(k.getbuf(pool)), // !
    give: (p) => k.freebuf(p), // !
  })),
};

/** The sources that never hand out a freed address again at once. */
export const QUARANTINED = Object.fromEntries(
  Object.entries(SOURCES).filter(([name]) => /malloc|cache|mempool/.test(name)),
);

function source(size, open) {
  return (k) => ({ size, close: () => {}, ...open(k) });
}
