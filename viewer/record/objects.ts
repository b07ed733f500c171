import { hex } from "../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import { orderFor } from "../../kernel/page/allocator.js";
import { PageUse } from "../../kernel/page/mem-map.js";
import type { Cache } from "../../kernel/slab/cache.js";
import { Slub } from "../../kernel/slab/slub/slub.js";
import { allSlabs } from "../../kernel/slab/survey.js";
import { counted } from "../text.js";
import { intercept } from "./intercept.js";
import { Layer } from "./layer.js";
import { explainObject, FREED_TO } from "./objects-why.js";
import type { Timeline } from "./timeline.js";

/** Follows the objects of SLUB, SLAB or SLOB. A large kmalloc block is no object: it is a span of `pageLayer`. */
export function watchObjects(timeline: Timeline, core: MemoryCore, pageLayer: Layer): Layer {
  const { backend: slabs, objects, pages } = core;
  const layer = new Layer(timeline);
  /** The caches that are allocating. A back end that has to refill calls itself, which is not a second allocation. */
  const busy = new Set<Cache>();
  let liveBytes = 0;

  function open(start: Address, size: number, cache: Cache | null): void {
    if (layer.get(start) !== undefined) return;
    const label = cache === null ? "kmalloc block" : `Object of ${cache.name}`;
    layer.open({ start, size, owner: "slab", label, cache: cache?.name });
    liveBytes += size;
  }

  /** Takes an object out of the bytes in use. Returns false if it was not in use. */
  function retire(address: Address): boolean {
    const object = layer.get(address);
    if (object?.owner !== "slab") return false;
    liveBytes -= object.size;
    return true;
  }

  /** `body` may decline, by returning false. */
  function free<Result>(address: Address, body: () => Result): Result {
    const { frame } = timeline;
    const position = frame.noteCount;
    const slab = hex(pages.map.blockOf(address >> PAGE_SHIFT) * PAGE_SIZE);
    const result = body();
    if (result === false || layer.get(address) === undefined) return result;
    const subject = retire(address) ? "The object" : `${hex(address)} left quarantine, and`;
    frame.note(`${subject} went ${FREED_TO[core.settings.allocator]} ${slab}.`, position);
    frame.focus = address;
    layer.close(address);
    return result;
  }

  function hold(address: Address, body: () => void): void {
    const home = retire(address) ? layer : pageLayer;
    const block = home.get(address);
    home.amend(address, { owner: "held", label: `${block?.label}, freed and in quarantine` });
    timeline.frame.note(`The checker keeps ${hex(address)} in quarantine, so that a use after free is caught.`);
    body();
    timeline.frame.focus = address;
  }

  for (const slab of allSlabs(pages)) {
    timeline.look(() => objects.eachObject(slab, (start, size, cache, isFree) => isFree || open(start, size, cache)));
  }

  intercept(slabs, "allocate", (allocate) => (cache, gfp) => {
    const isOutermost = !busy.has(cache);
    const explain = isOutermost ? explainObject(timeline.frame, core, cache) : undefined;
    busy.add(cache);
    try {
      const address = allocate(cache, gfp);
      if (address !== NULL) open(address, cache.slotSize, cache);
      explain?.(address);
      return address;
    } finally {
      if (isOutermost) busy.delete(cache);
    }
  });

  intercept(slabs, "kmalloc", (kmalloc) => (sizeBytes, gfp) => {
    const { frame } = timeline;
    const position = frame.noteCount;
    const asked = counted(sizeBytes, "byte");
    if (sizeBytes > slabs.maxSmallBytes) {
      frame.note(`${asked} is too large for a slab, so it takes a page block of order ${orderFor(sizeBytes)}.`);
      return kmalloc(sizeBytes, gfp);
    }
    const address = kmalloc(sizeBytes, gfp);
    if (address === NULL) return address;
    const cache = layer.get(address)?.cache;
    if (cache !== undefined) frame.note(`The size class for ${asked} is ${cache}.`, position);
    else if (pages.map.use(address >> PAGE_SHIFT) !== PageUse.LargeKmalloc) {
      open(address, slabs.ksize(address), null);
      explainObject(frame, core, null)(address);
    }
    return address;
  });

  intercept(slabs, "kfree", (kfree) => (address) => free(address, () => kfree(address)));
  intercept(slabs, "free", (give) => (cache, address) => free(address, () => give(cache, address)));
  if (slabs instanceof Slub) {
    // The short cut declines, which leaves the work to `kmalloc`, with the same result.
    intercept(slabs, "tryKmalloc", () => () => NULL);
    intercept(slabs, "tryFree", (tryFree) => (address) => free(address, () => tryFree(address)));
  }
  if (objects !== slabs) {
    intercept(objects, "kfree", (kfree) => (address) => hold(address, () => kfree(address)));
    intercept(objects, "free", (give) => (cache, address) => hold(address, () => give(cache, address)));
    intercept(pages, "split", (split) => (pfn, order) => {
      const spacer = "The checker doubled the request, and leaves the upper half unused to catch an overrun.";
      if (pages.map.use(pfn) === PageUse.LargeKmalloc) timeline.frame.note(spacer);
      split(pfn, order);
    });
  }

  const chart = timeline.chart("Slab objects in use", "bytes", "slab");
  timeline.watchers.push({ beforeStep: () => chart(liveBytes) });
  return layer;
}
