// <linux/mempool.h>.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import { canSleep, type Gfp } from "../../../kernel/core/gfp.js";
import type { Mempool } from "../../../kernel/pools/mempools.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { writeWords } from "./arguments.js";
import { cacheAt } from "./caches.js";
import { Records } from "./records.js";

const CURR_NR = 4;
const POOL_BYTES = 12;

export const MEMPOOL_CONSTANTS = {
  "offsetof(mempool_t, min_nr)": 0,
  "offsetof(mempool_t, curr_nr)": CURR_NR,
  "offsetof(mempool_t, pool_data)": 8,
  "sizeof(mempool_t)": POOL_BYTES,
};

/** One kind of pool: its `pool_data`, and the call that makes it. */
interface Recipe {
  readonly data: number;
  make(): Mempool | null;
}

function withCallbacks({ k, code }: HostCall, minCount: number, take: Address, give: Address, data: number): Recipe {
  const alloc = (gfp: Gfp): number => code.callNow(take, gfp, data);
  const free = (element: number): void => void code.callNow(give, element, data);
  return { data, make: () => k.mempool_create(minCount, alloc, free) };
}

function ofBlocks(c: HostCall, minCount: number, sizeBytes: number): Recipe {
  return { data: sizeBytes, make: () => c.k.mempool_create_kmalloc_pool(minCount, sizeBytes) };
}

function ofObjects(c: HostCall, minCount: number, cache: Address): Recipe {
  return { data: cache, make: () => c.k.mempool_create_slab_pool(minCount, cacheAt(c, cache)) };
}

function ofPages(c: HostCall, minCount: number, order: number): Recipe {
  return { data: order, make: () => c.k.mempool_create_page_pool(minCount, order) };
}

function makePools(): Records<Mempool> {
  return new Records("mempool", "mempool_create");
}

function poolAt(c: HostCall, record: Address): Mempool {
  return c.state(makePools).resolve(c, record);
}

function fill(c: HostCall, record: Address, { data, make }: Recipe): Mempool | null {
  const pool = make();
  if (pool !== null) writeWords(c, record, [pool.min_nr, pool.curr_nr, data]);
  return pool;
}

function create(c: HostCall, recipe: Recipe): Address {
  return c.state(makePools).create(c, POOL_BYTES, (record) => fill(c, record, recipe));
}

function init(c: HostCall, record: Address, recipe: Recipe): number {
  const pool = fill(c, record, recipe);
  if (pool === null) return -ENOMEM;
  c.state(makePools).adopt(record, pool);
  return 0;
}

function showCount(c: HostCall, record: Address, pool: Mempool): void {
  c.host.core.transfers.store(record + CURR_NR, WORD_BYTES, pool.curr_nr);
}

function* allocate(c: HostCall, record: Address, gfp: Gfp): Wait<Address> {
  const pool = poolAt(c, record);
  const element = canSleep(gfp) ? yield* c.k.mempool_alloc_wait(pool, gfp) : c.k.mempool_alloc(pool, gfp);
  showCount(c, record, pool);
  return element;
}

function free(c: HostCall, element: Address, record: Address): void {
  if (element === NULL) return;
  const pools = c.state(makePools);
  const pool = poolAt(c, record);
  c.k.mempool_free(element, pool);
  // The free may have let another task run, and that may have destroyed the pool.
  if (pools.isLive(record)) showCount(c, record, pool);
}

function destroy(c: HostCall, record: Address): void {
  c.k.mempool_destroy(record === NULL ? null : poolAt(c, record));
  c.state(makePools).release(c, record);
}

/** As on Linux, a pool that is all zeroes, or that has had this call already, is left alone. */
function exit(c: HostCall, record: Address): void {
  c.host.core.transfers.check("read", record, POOL_BYTES);
  if (c.state(makePools).isLive(record)) destroy(c, record);
}

export const MEMPOOL_BINDINGS: BindingTable = {
  mempool_create: bind("block", ["int", "ptr", "ptr", "ptr"], (c, ...how) => create(c, withCallbacks(c, ...how))),
  mempool_create_kmalloc_pool: bind("block", ["int", "uint"], (c, ...how) => create(c, ofBlocks(c, ...how))),
  mempool_create_slab_pool: bind("block", ["int", "ptr"], (c, ...how) => create(c, ofObjects(c, ...how))),
  mempool_create_page_pool: bind("block", ["int", "int"], (c, ...how) => create(c, ofPages(c, ...how))),
  mempool_destroy: bind("void", ["ptr"], destroy),
  mempool_init: bind("int", ["ptr", "int", "ptr", "ptr", "ptr"], (c, pool, ...how) =>
    init(c, pool, withCallbacks(c, ...how)),
  ),
  mempool_init_kmalloc_pool: bind("int", ["ptr", "int", "uint"], (c, pool, ...how) =>
    init(c, pool, ofBlocks(c, ...how)),
  ),
  mempool_init_slab_pool: bind("int", ["ptr", "int", "ptr"], (c, pool, ...how) => init(c, pool, ofObjects(c, ...how))),
  mempool_init_page_pool: bind("int", ["ptr", "int", "int"], (c, pool, ...how) => init(c, pool, ofPages(c, ...how))),
  mempool_exit: bind("void", ["ptr"], exit),
  mempool_alloc: bind("block", ["ptr", "uint"], allocate),
  mempool_free: bind("void", ["ptr", "ptr"], free),

  mempool_kmalloc: bind("block", ["uint", "ptr"], (c, gfp, size) => c.k.kmalloc(size, gfp)),
  mempool_kfree: bind("void", ["ptr", "ptr"], (c, element) => c.k.kfree(element)),
  mempool_alloc_slab: bind("block", ["uint", "ptr"], (c, gfp, cache) => c.k.kmem_cache_alloc(cacheAt(c, cache), gfp)),
  mempool_free_slab: bind("void", ["ptr", "ptr"], (c, element, cache) =>
    c.k.kmem_cache_free(cacheAt(c, cache), element),
  ),
  mempool_alloc_pages: bind("ptr", ["uint", "ptr"], (c, gfp, order) => c.k.alloc_pages(gfp, order)),
  mempool_free_pages: bind("void", ["ptr", "ptr"], (c, page, order) => c.k.__free_pages(page, order)),
};
