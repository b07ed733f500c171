// Call sequences recorded from Linux 6.1 and from Xinu, with the result that each call gave there.
import { readdirSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import * as kmemu from "kmemu";
import { expect, test } from "vitest";
import { start } from "../support.js";

const folder = new URL("../fixtures/conformance/", import.meta.url);
const vectors = readdirSync(folder).map((file) => ({
  file,
  ...JSON.parse(gunzipSync(readFileSync(new URL(file, folder)))),
}));
const ofKind = (kind) => vectors.filter((vector) => vector.kind === kind);
const constants = { ...kmemu };
const gfp = (names) => names.split("|").reduce((mask, name) => mask | constants[name], kmemu.__GFP_NOWARN);

function createCache(k, { size, align, hwcacheAlign, ctor, dma }) {
  const flags = (hwcacheAlign ? kmemu.SLAB_HWCACHE_ALIGN : 0) | (dma ? kmemu.SLAB_CACHE_DMA : 0);
  return k.kmem_cache_create("recorded", size, align, flags, ctor ? () => {} : null);
}

/** A call that has a result has it last. */
function replay(calls, handlers) {
  for (const [index, [name, ...rest]] of calls.entries()) {
    const result = handlers[name](...rest);
    if (result !== undefined) expect(result, `call ${index}: ${name}`).toEqual(rest.at(-1));
  }
}

test("every recording is present", () => {
  expect(["linux", "geometry", "xinu"].map((kind) => ofKind(kind).length)).toEqual([5, 1, 2]);
});

test.each(ofKind("linux"))(
  "$file gives Linux's watermarks and addresses",
  ({ board, watermarks, caches: specs, calls }) => {
    const k = start({ board, debug: false });
    const zone = (name) => k.inspect.zones().find((each) => each.name === name);
    for (const [name, expected] of Object.entries(watermarks)) expect(zone(name)).toMatchObject(expected);
    const caches = specs.map((spec) => createCache(k, spec));
    replay(calls, {
      alloc_pages(flags, order) {
        const page = k.alloc_pages(gfp(flags), order);
        return page && k.page_to_pfn(page);
      },
      __free_pages: (pfn, order) => k.__free_pages(k.pfn_to_page(pfn), order),
      kmalloc: (size, flags) => k.kmalloc(size, gfp(flags)),
      krealloc: (address, size, flags) => k.krealloc(address, size, gfp(flags)),
      kfree: k.kfree,
      kmem_cache_alloc: (index, flags) => k.kmem_cache_alloc(caches[index], gfp(flags)),
      kmem_cache_free: (index, address) => k.kmem_cache_free(caches[index], address),
      free_area: (name) => zone(name).freeArea,
    });
    k.verify();
  },
);

test.each(ofKind("geometry"))("$file gives SLUB's slot sizes and orders", ({ cacheLine, rows }) => {
  const k = start({ board: { ...kmemu.boards.pc32, cacheLine }, debug: false });
  for (const [size, align, hwcacheAlign, ctor, ...expected] of rows) {
    const cache = createCache(k, { size, align, hwcacheAlign, ctor });
    expect([cache.slotSize, cache.order, cache.objectsPerSlab], `size ${size}`).toEqual(expected);
    k.kmem_cache_destroy(cache);
  }
});

for (const debug of [false, true]) {
  test.each(ofKind("xinu"))(`$file gives Xinu's addresses with debug ${debug}`, ({ board, calls }) => {
    const k = start({ board, debug, stacks: false });
    replay(calls, {
      ...k,
      getbuf: (pool) => k.run(k.getbuf(pool)),
      memlist: () => k.inspect.memlist().map(({ address, length }) => [address, length]),
    });
    k.verify();
  });
}
