// A DMA pool cuts coherent pages into small blocks. The free ones form a list through their own
// first words, whose head is kept in the struct page of their chunk.

import type { Device } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import {
  type Address,
  type BusAddress,
  isPowerOfTwo,
  NULL,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  roundUp,
} from "../../hal/units.js";
import { DeferredFrees } from "../core/deferred-frees.js";
import { type Gate, isNull } from "../core/gate.js";
import { __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { Handles } from "../core/handles.js";
import { ANY_SIZE } from "../core/observer.js";
import type { Tracer } from "../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { PageField } from "../page/mem-map.js";
import { coherentRange, type DmaBuffer } from "./coherent.js";
import type { CoherentPages } from "./coherent-pages.js";
import type { DeviceTable } from "./devices.js";
import { coherentLoan, type DmaEvent, deviceId } from "./events.js";

/** What `dma_pool_create` returns. */
export interface DmaPool {
  readonly name: string;
}

/** Small coherent blocks, such as descriptors. */
export interface DmaPoolCalls {
  /**
   * Makes a pool. Each block is aligned to `align` and crosses no multiple of `boundary`.
   * Both are 0 or a power of two, and the boundary is no smaller than a block. Returns `null` if not, or for want of memory.
   */
  dma_pool_create(name: string, dev: Device, sizeBytes: number, align: number, boundary: number): DmaPool | null;
  /** Takes a block. Returns `null` if there is no memory, or if a shrinker that it ran destroyed the pool. */
  dma_pool_alloc(pool: DmaPool, gfp: Gfp): DmaBuffer | null;
  /** `dma_pool_alloc`, zeroed. */
  dma_pool_zalloc(pool: DmaPool, gfp: Gfp): DmaBuffer | null;
  /** Returns a block to its pool. */
  dma_pool_free(pool: DmaPool, cpu: Address, dma: BusAddress): void;
  /** Frees the pool's pages. Every block must be back. `null` is ignored. */
  dma_pool_destroy(pool: DmaPool | null): void;
}

/** How much a pool keeps from reuse, besides the block that was freed last. */
const DEFERRED_BYTES = 2048;

class Pool implements DmaPool {
  readonly label: string;
  readonly chunks = new Set<Pfn>();
  /** The chunks that have a free block. */
  readonly roomy: Pfn[] = [];
  /** With `debug`: freed blocks that are kept from reuse, so that a stale pointer shows. */
  readonly deferred: DeferredFrees<Pool>;
  blocksOut = 0;
  isDestroyed = false;

  constructor(
    readonly name: string,
    readonly dev: Device,
    readonly sizeBytes: number,
    readonly slotBytes: number,
    readonly boundary: number,
    free: (block: Address, pool: Pool) => void,
  ) {
    this.deferred = new DeferredFrees(free, DEFERRED_BYTES + slotBytes);
    this.label = `DMA pool ${JSON.stringify(name)}`;
  }

  /** Where a chunk's blocks go. */
  offsets(): number[] {
    const offsets: number[] = [];
    const chunkBytes = PAGE_SIZE << orderFor(this.slotBytes);
    for (let offset = 0; offset + this.slotBytes <= chunkBytes; ) {
      const crosses = this.boundary !== 0 && (offset ^ (offset + this.sizeBytes - 1)) >= this.boundary;
      if (!crosses) offsets.push(offset);
      offset = crosses ? roundUp(offset + 1, this.boundary) : offset + this.slotBytes;
    }
    return offsets;
  }
}

/** Why no pool can have such blocks, or null if one can. */
function flawInShape(sizeBytes: number, align: number, boundary: number, largestBytes: number): string | null {
  if (sizeBytes === 0) return "the size is 0";
  if (align !== 0 && !isPowerOfTwo(align)) return `the alignment, ${align}, is not a power of two`;
  if (boundary !== 0 && !isPowerOfTwo(boundary)) return `the boundary, ${boundary}, is not a power of two`;
  if (boundary !== 0 && boundary < sizeBytes) return `the boundary, ${boundary}, is less than the size, ${sizeBytes}`;
  return Math.max(sizeBytes, align) > largestBytes ? `the largest page block has ${largestBytes} bytes` : null;
}

/** `redZoneBytes` are left unused after each block. */
export function dmaPoolCalls(
  gate: Gate,
  ram: Memory,
  pages: PageAllocator,
  coherentPages: CoherentPages,
  devices: DeviceTable,
  redZoneBytes: number,
  trace: Tracer<DmaEvent>,
): DmaPoolCalls {
  const { observer } = gate;
  const { map } = pages;
  const pools = new Handles<DmaPool, Pool>(gate, "pool", "dma_pool_create");

  function push(pool: Pool, chunk: Pfn, block: Address): void {
    if (map.get(chunk, PageField.Free) === NULL) pool.roomy.push(chunk);
    ram.setWord(block >> 2, map.get(chunk, PageField.Free));
    map.set(chunk, PageField.Free, block);
  }

  function free(block: Address, pool: Pool): void {
    push(pool, map.blockOf(block >> PAGE_SHIFT), block);
  }

  /** Taking pages can run a shrinker, which may use this very pool, or destroy it. */
  function grow(call: string, pool: Pool, gfp: Gfp): void {
    const address = coherentPages.take(call, pool.dev, orderFor(pool.slotBytes), gfp);
    if (address === NULL) return;
    const chunk = address >> PAGE_SHIFT;
    if (pool.isDestroyed) {
      coherentPages.give(chunk);
      return;
    }
    pool.chunks.add(chunk);
    map.set(chunk, PageField.Free, NULL);
    for (const offset of pool.offsets().reverse()) push(pool, chunk, address + offset);
  }

  function allocate(call: string, handle: DmaPool, gfp: Gfp, extraFlags: Gfp): DmaBuffer | null {
    gate.enterAllocating(call, gfp, "size", 0);
    const pool = pools.resolve(call, handle);
    if (gate.injectsFault(call, 0, gfp)) return null;
    if (pool.roomy.length === 0) grow(call, pool, gfp);
    if (pool.isDestroyed) return null;
    if (pool.roomy.length === 0) pool.deferred.freeOldest();
    const chunk = pool.roomy.at(-1);
    if (chunk === undefined) return null;
    const block = map.get(chunk, PageField.Free);
    const next = ram.words[block >> 2];
    if (next !== NULL && map.blockOf(next >>> PAGE_SHIFT) !== chunk) {
      gate.raise(
        "heap-corruption",
        `${call}: the free block at ${hex(block)}, of ${pool.label}, has been overwritten`,
        block,
      );
    }
    map.set(chunk, PageField.Free, next);
    if (next === NULL) pool.roomy.pop();
    pool.blocksOut++;
    const zeroed = ((gfp | extraFlags) & __GFP_ZERO) !== 0;
    if (zeroed) ram.fill(block, 0, pool.sizeBytes);
    observer?.allocated("dma-pool", block, pool.sizeBytes, zeroed ? "written" : "unwritten", pool);
    observer?.dma.mapped(coherentRange(pool.dev, block, pool.sizeBytes), block);
    trace.emit?.({ type: "dma-pool-alloc", pool: pool.name, ...coherentLoan(pool.dev, block, pool.sizeBytes) });
    return { cpu: block, dma: block };
  }

  return {
    dma_pool_create(name, dev, sizeBytes, align, boundary) {
      const call = "dma_pool_create";
      gate.enterReclaiming(call);
      gate.requireText(call, "name", name);
      devices.require(call, dev);
      for (const [field, value] of Object.entries({ size: sizeBytes, align, boundary }))
        gate.requireCount(call, field, value);
      const flaw = flawInShape(sizeBytes, align, boundary, PAGE_SIZE << pages.maxOrder);
      if (flaw !== null) {
        const cure =
          "Pass a size that a page block can hold, then an alignment and a boundary that are 0 or powers of two.";
        gate.reports.hazard({
          rule: "dma-pool-shape",
          kind: "bad-argument",
          summary: `${call} can never succeed: ${flaw}`,
          cure,
        });
        return null;
      }
      if (boundary !== 0 && boundary < align) {
        const summary = `${call} fails on Linux: a block that is padded to the alignment, ${align}, exceeds the boundary, ${boundary}`;
        const cure = "Pass a boundary of 0, or one that is no smaller than the alignment.";
        gate.reports.hazard({ rule: "dma-pool-boundary", kind: "bad-argument", summary, cure });
      }
      const withRedZone = roundUp(sizeBytes + redZoneBytes, Math.max(align, 4));
      // The checker must not fail what works without it.
      const slotBytes = orderFor(withRedZone) <= pages.maxOrder ? withRedZone : roundUp(sizeBytes, Math.max(align, 4));
      if (gate.injectsFault(call)) return null;
      const pool = new Pool(name, dev, sizeBytes, slotBytes, boundary, free);
      pools.issue(pool, pool);
      observer?.acquired(pool);
      return pool;
    },
    dma_pool_alloc: (pool, gfp) => allocate("dma_pool_alloc", pool, gfp, 0),
    dma_pool_zalloc: (pool, gfp) => allocate("dma_pool_zalloc", pool, gfp, __GFP_ZERO),
    dma_pool_free(handle, cpu, dma) {
      const call = "dma_pool_free";
      gate.enter();
      const pool = pools.resolve(call, handle);
      gate.requirePointer(call, cpu);
      gate.requireCount(call, "dma", dma);
      observer?.freeing(call, "dma-pool", cpu, ANY_SIZE, pool);
      const chunk = map.blockOf(Math.floor(cpu / PAGE_SIZE));
      if (!pool.chunks.has(chunk) || cpu % 4 !== 0)
        gate.raise("invalid-free", `${call}: ${hex(cpu)} is not in ${pool.label}`, cpu);
      if (pool.blocksOut === 0 || cpu === map.get(chunk, PageField.Free))
        gate.raise("double-free", `${call}: ${hex(cpu)} is free already`, cpu);
      if (dma !== cpu)
        gate.raise("dma-mismatch", `${call}: the block's bus address is ${hex(cpu)}, not ${hex(dma)}`, cpu);
      observer?.dma.acting(call, "unmap", coherentRange(pool.dev, dma, pool.sizeBytes));
      observer?.freed(cpu);
      if (observer === null) free(cpu, pool);
      else pool.deferred.hold(cpu, pool.slotBytes, pool);
      pool.blocksOut--;
      trace.emit?.({ type: "dma-pool-free", pool: pool.name, device: deviceId(pool.dev), dma });
    },
    dma_pool_destroy(handle) {
      const call = "dma_pool_destroy";
      gate.enter();
      if (isNull(handle)) return;
      const pool = pools.resolve(call, handle, "double-free");
      observer?.locks.mightSleep(call);
      observer?.releasing(call, pool);
      if (pool.blocksOut > 0) gate.raise("cache-busy", `${call}: ${pool.label} still has live blocks`);
      for (const chunk of pool.chunks) coherentPages.give(chunk);
      pool.isDestroyed = true;
      pools.revoke(pool, `${pool.label} has been destroyed`);
      observer?.released(pool);
    },
  };
}
