import { type Clock, TICKS_PER_MS } from "../../hal/clock.js";
import { NULL, PAGE_SIZE } from "../../hal/units.js";
import { type Gate, isNull } from "../core/gate.js";
import {
  __GFP_DIRECT_RECLAIM,
  __GFP_NOMEMALLOC,
  __GFP_NOWARN,
  __GFP_ZERO,
  canSleep,
  GFP_KERNEL,
  type Gfp,
} from "../core/gfp.js";
import { Handles } from "../core/handles.js";
import type { PoolMove } from "../core/observer.js";
import type { PageCalls } from "../page/calls.js";
import type { MemMap } from "../page/mem-map.js";
import type { KmemCache } from "../slab/cache.js";
import type { CacheCalls } from "../slab/cache-calls.js";
import type { CacheTable } from "../slab/cache-table.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { WaitQueue } from "../task/wait-queue.js";

/** A reserve of elements, for callers that must make progress when memory is short. */
export interface Mempool {
  /** How many elements the reserve holds when it is full. */
  readonly min_nr: number;
  /** How many it holds now. */
  readonly curr_nr: number;
}

/** Memory pools. Each `create` call fills the reserve, or returns `null` and holds nothing. */
export interface MempoolCalls {
  /** A pool over any pair of functions. `alloc` returns `NULL` when it fails. */
  mempool_create(minCount: number, alloc: (gfp: Gfp) => number, free: (element: number) => void): Mempool | null;
  /** A pool of `kmalloc` blocks. */
  mempool_create_kmalloc_pool(minCount: number, sizeBytes: number): Mempool | null;
  /** A pool of a cache's objects. */
  mempool_create_slab_pool(minCount: number, cache: KmemCache): Mempool | null;
  /** A pool of page blocks. Its elements are pages, not addresses. */
  mempool_create_page_pool(minCount: number, order: number): Mempool | null;
  /** Tries the allocator, then the reserve. Never waits: returns `NULL` if both are empty. */
  mempool_alloc(pool: Mempool, gfp: Gfp): number;
  /** As `mempool_alloc`, but waits in arrival order, and so never fails. `gfp` defaults to `GFP_KERNEL`. */
  mempool_alloc_wait(pool: Mempool, gfp?: Gfp): Wait<number>;
  /** Gives an element to the first waiter, or else the reserve, or else back to the allocator. `NULL` is ignored. */
  mempool_free(element: number, pool: Mempool): void;
  /** Frees the reserve. Every element must be back. `null` is ignored. */
  mempool_destroy(pool: Mempool | null): void;
}

/** How often the first waiter tries the allocator again, in case memory was freed elsewhere. */
const RETRY_TICKS = 100 * TICKS_PER_MS;

interface KernelMempool extends Mempool {
  readonly label: string;
  readonly reserve: number[];
  /** How many calls are inside `alloc`, where a shrinker or a handler can run. */
  allocating: number;
  readonly queue: WaitQueue<number>;
  readonly alloc: (gfp: Gfp) => number;
  readonly free: (element: number) => void;
}

export function mempoolCalls(
  gate: Gate,
  scheduler: Scheduler,
  clock: Clock,
  map: MemMap,
  table: CacheTable,
  kmalloc: KmallocCalls,
  caches: CacheCalls,
  pages: PageCalls,
): MempoolCalls {
  const pools = new Handles<Mempool, KernelMempool>(gate, "pool", "mempool_create");
  let made = 0;

  /** Tells the observer, which knows page blocks by their address. */
  function announce(move: PoolMove, element: number, pool: KernelMempool): void {
    if (element === NULL || gate.observer === null) return;
    const pfn = map.toPfn(element);
    const isPage = pfn >= 0;
    gate.observer.pooled(move, isPage ? pfn * PAGE_SIZE : element, pool);
  }

  function handOut(element: number, pool: KernelMempool): number {
    announce("out", element, pool);
    return element;
  }

  function drop(element: number, pool: KernelMempool): void {
    announce("drop", element, pool);
    pool.free(element);
  }

  function create(
    call: string,
    min_nr: number,
    alloc: (gfp: Gfp) => number,
    free: (element: number) => void,
  ): Mempool | null {
    gate.enterReclaiming(call);
    gate.requireCount(call, "minCount", min_nr);
    gate.requirePlainFunction(call, "alloc", alloc);
    gate.requirePlainFunction(call, "free", free);
    const label = `mempool ${++made}`;
    const reserve: number[] = [];
    const pool: KernelMempool = {
      label,
      min_nr,
      get curr_nr() {
        return reserve.length;
      },
      reserve,
      allocating: 0,
      queue: new WaitQueue(scheduler, clock, { label: `an element of ${label}` }, (element) => store(element, pool)),
      alloc(gfp) {
        const element = scheduler.switcher.callInKernelMode(() => alloc(gfp));
        gate.requireCount(call, "what alloc returns (NULL if it fails)", element);
        return element;
      },
      free: (element) => scheduler.switcher.callInKernelMode(() => free(element)),
    };
    try {
      while (reserve.length < min_nr) {
        const element = handOut(pool.alloc(GFP_KERNEL), pool);
        if (element === NULL) return null;
        announce("in", element, pool);
        reserve.push(element);
      }
    } finally {
      if (reserve.length < min_nr) drain(pool);
    }
    pools.issue(pool, pool);
    gate.observer?.acquired(pool);
    return pool;
  }

  function drain(pool: KernelMempool): void {
    scheduler.cleaningUp(() => {
      for (const element of pool.reserve.splice(0)) drop(element, pool);
    });
  }

  function store(element: number, pool: KernelMempool): void {
    if (pool.queue.wakeOne(element)) return;
    if (pool.reserve.length < pool.min_nr) pool.reserve.push(element);
    else drop(element, pool);
  }

  /** The reserve comes before reclaim, which is slow and may itself need this pool. */
  function take(pool: KernelMempool, gfp: Gfp): number {
    const quiet = gfp | __GFP_NOMEMALLOC | __GFP_NOWARN;
    const element = allocateOrPop(pool, quiet & ~__GFP_DIRECT_RECLAIM);
    return element === NULL && canSleep(gfp) ? allocateOrPop(pool, quiet) : element;
  }

  /** The reserve is looked at last, since a handler or a shrinker may refill it while the allocator is trying. */
  function allocateOrPop(pool: KernelMempool, gfp: Gfp): number {
    pool.allocating++;
    try {
      const element = pool.alloc(gfp);
      return element !== NULL ? element : (pool.reserve.pop() ?? NULL);
    } finally {
      pool.allocating--;
    }
  }

  function enterAllocating(call: string, pool: Mempool, gfp: Gfp): KernelMempool {
    gate.enterAllocating(call, gfp, "size", 0);
    if ((gfp & __GFP_ZERO) !== 0) gate.raise("bad-argument", `${call}: a pool cannot honour __GFP_ZERO; use memset`);
    return pools.resolve(call, pool);
  }

  return {
    mempool_create: (minCount, alloc, free) => create("mempool_create", minCount, alloc, free),
    mempool_create_kmalloc_pool: (minCount, sizeBytes) =>
      create("mempool_create_kmalloc_pool", minCount, (gfp) => kmalloc.kmalloc(sizeBytes, gfp), kmalloc.kfree),
    mempool_create_slab_pool(minCount, cache) {
      const call = "mempool_create_slab_pool";
      const alloc = (gfp: Gfp): number => caches.kmem_cache_alloc(cache, gfp);
      const pool = create(call, minCount, alloc, (object) => caches.kmem_cache_free(cache, object));
      if (pool !== null && table.find(cache?.id)?.hasConstructor) {
        const summary = `${call}: the cache has a constructor, and a kernel with CONFIG_DEBUG_VM stops at that`;
        const cure = "Make the cache without one, and prepare each element after mempool_alloc.";
        gate.reports.hazard({ rule: "mempool-constructor", kind: "bad-argument", summary, cure });
      }
      return pool;
    },
    mempool_create_page_pool: (minCount, order) =>
      create(
        "mempool_create_page_pool",
        minCount,
        (gfp) => pages.alloc_pages(gfp, order),
        (page) => pages.__free_pages(page, order),
      ),
    mempool_alloc(handle, gfp) {
      const pool = enterAllocating("mempool_alloc", handle, gfp);
      const element = take(pool, gfp);
      if (element === NULL && (gfp & __GFP_NOWARN) === 0)
        gate.log.print(`mempool_alloc: the allocator has failed, and the reserve of ${pool.label} is empty`);
      return handOut(element, pool);
    },
    mempool_alloc_wait(handle, gfp = GFP_KERNEL) {
      const call = "mempool_alloc_wait";
      const pool = enterAllocating(call, handle, gfp);
      return scheduler.waitingCall(
        call,
        takeOrWait(
          pool.queue,
          () => take(pool, gfp),
          (element) => handOut(element, pool),
        ),
      );
    },
    mempool_free(element, handle) {
      gate.enter();
      gate.requirePointer("mempool_free", element);
      if (element === NULL) return;
      const pool = pools.resolve("mempool_free", handle);
      announce("in", element, pool);
      store(element, pool);
      scheduler.preempt();
    },
    mempool_destroy(handle) {
      const call = "mempool_destroy";
      gate.enter();
      if (isNull(handle)) return;
      const pool = pools.resolve(call, handle, "double-free");
      gate.observer?.releasing(call, pool);
      if (pool.queue.length > 0) gate.raise("cache-busy", `${call}: a process is waiting for ${pool.label}`);
      if (pool.allocating > 0) gate.raise("cache-busy", `${call}: an allocation from ${pool.label} is under way`);
      pools.revoke(pool, "the pool has been destroyed");
      drain(pool);
      gate.observer?.released(pool);
    },
  };
}

/** Only the first in line may `take`, so that nobody is passed. */
function* takeOrWait(queue: WaitQueue<number>, take: () => number, handOut: (element: number) => number): Wait<number> {
  const atOnce = queue.length === 0 ? take() : NULL;
  if (atOnce !== NULL) return handOut(atOnce);
  function expired(isFirst: boolean): number | undefined {
    const element = isFirst ? take() : NULL;
    return element === NULL ? undefined : element;
  }
  return handOut(yield* queue.wait({ ticks: RETRY_TICKS, expired }));
}
