// Xinu's buffer pools. A pool is one heap block, cut into slots that are reused last in, first out.
//
//   pool table entry:  | first free slot | last free slot |
//   slot:              | word | buffer |
//
// The word links a free slot to the next, and holds the pool's id while the buffer is out.
// A semaphore counts the free slots, so a process waits for a buffer rather than failing.

import { isCount } from "../../hal/fault.js";
import { hex } from "../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import { type Address, contains, NULL, type Range, roundUp, WORD_BYTES, type WordIndex } from "../../hal/units.js";
import { OK, SYSERR } from "../core/errno.js";
import { bugToSyserr, type Gate } from "../core/gate.js";
import { reportHopeless } from "../core/hopeless.js";
import { ANY_SIZE, type Resource } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import type { Semaphore, SemaphoreTable } from "../task/semaphores.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";
import { logHeapFailure } from "../xinu/failure.js";
import type { Memlist } from "../xinu/memlist.js";

/** Xinu's buffer pools. */
export interface BufferPoolCalls {
  /** Makes a pool of 1 to 2048 buffers of 8 to 8192 bytes. Returns its id, or `SYSERR`. Pools last for ever; there can be 20. */
  mkbufpool(sizeBytes: number, count: number): number;
  /** Takes a buffer, waiting in arrival order if the pool is empty. Gives its address, or `SYSERR`. */
  getbuf(pool: number): Wait<Address>;
  /** Returns a buffer to its pool. Safe in a handler. Returns `OK` or `SYSERR`. */
  freebuf(buffer: Address): number;
}

const MAX_POOLS = 20;
const MIN_BUFFER_BYTES = 8;
const MAX_BUFFER_BYTES = 8192;
const MAX_BUFFERS = 2048;

interface Pool extends Resource, Range {
  readonly bufferBytes: number;
  readonly slotBytes: number;
  readonly semaphore: Semaphore;
  readonly firstFree: WordIndex;
  readonly lastFree: WordIndex;
}

export class BufferPools {
  readonly pools: Pool[] = [];
  private readonly words: ReadonlyNumbers;

  constructor(
    private readonly gate: Gate,
    private readonly ram: Memory,
    private readonly table: WordIndex,
    private readonly memlist: Memlist,
    private readonly semaphores: SemaphoreTable,
  ) {
    this.words = ram.words;
  }

  create(bufferBytes: number, count: number): number {
    const id = this.pools.length;
    if (id === MAX_POOLS) {
      this.gate.log.print(`mkbufpool: all ${MAX_POOLS} pools are in use`);
      return SYSERR;
    }
    const slotBytes = roundUp(bufferBytes, WORD_BYTES) + WORD_BYTES;
    const length = roundUp(count * slotBytes, BLOCK_UNIT);
    const start = this.memlist.takeLow(length);
    if (start === NULL) {
      logHeapFailure(this.gate, this.memlist, "mkbufpool", length);
      return SYSERR;
    }
    const semaphore = this.semaphores.entries[this.semaphores.create(count, `a buffer from pool ${id}`)];
    if (semaphore === undefined) {
      this.gate.log.print("mkbufpool: no semaphore is free");
      this.memlist.give(start, length);
      return SYSERR;
    }
    const end = start + count * slotBytes;
    const firstFree = this.table + 2 * id;
    this.pools.push({
      label: `buffer pool ${id}`,
      start,
      end,
      bufferBytes,
      slotBytes,
      semaphore,
      firstFree,
      lastFree: firstFree + 1,
    });
    for (let slot = end - slotBytes; slot >= start; slot -= slotBytes) this.push(this.pools[id], slot);
    return id;
  }

  /** The caller holds a unit of the pool's semaphore. */
  take(id: number): Address {
    const pool = this.pools[id];
    const slot = this.checkSlot(pool, this.words[pool.firstFree]);
    this.ram.setWord(pool.firstFree, this.words[slot >> 2]);
    if (slot === this.words[pool.lastFree]) this.ram.setWord(pool.lastFree, NULL);
    this.ram.setWord(slot >> 2, id);
    return slot + WORD_BYTES;
  }

  /** Refuses anything but a buffer that is out. */
  give(buffer: Address): boolean {
    const slot = buffer - WORD_BYTES;
    const pool: Pool | undefined = this.pools[this.words[slot / WORD_BYTES]];
    // The last free slot links to NULL, which reads as the id of pool 0.
    if (pool === undefined || !isSlot(pool, slot) || slot === this.words[pool.lastFree]) return false;
    this.push(pool, slot);
    pool.semaphore.signal();
    return true;
  }

  verify(): void {
    for (const pool of this.pools) {
      const capacity = (pool.end - pool.start) / pool.slotBytes;
      let free = 0;
      for (let slot = this.words[pool.firstFree]; slot !== NULL && free <= capacity; free++) {
        slot = this.words[this.checkSlot(pool, slot) >> 2];
      }
      if (free > capacity || free < pool.semaphore.count) this.corrupt(pool);
    }
  }

  private push(pool: Pool, slot: Address): void {
    if (this.words[pool.firstFree] === NULL) this.ram.setWord(pool.lastFree, slot);
    this.ram.setWord(slot >> 2, this.words[pool.firstFree]);
    this.ram.setWord(pool.firstFree, slot);
  }

  private checkSlot(pool: Pool, slot: Address): Address {
    return isSlot(pool, slot) ? slot : this.corrupt(pool);
  }

  private corrupt(pool: Pool): never {
    return this.gate.raise("heap-corruption", `the free list of ${pool.label} has been overwritten`, pool.start);
  }
}

function isSlot(pool: Pool, slot: Address): boolean {
  return contains(pool, slot) && (slot - pool.start) % pool.slotBytes === 0;
}

export function bufferPoolCalls(gate: Gate, pools: BufferPools, scheduler: Scheduler): BufferPoolCalls {
  const { observer } = gate;

  /** A count outside Xinu's limits only fails, as it does there. Any other value is a bug. */
  function refuse(name: string, range: string, value: number): number {
    if (!isCount(value)) return gate.syserrArgument("mkbufpool", name, range, value);
    reportHopeless(
      gate,
      "mkbufpool",
      `${name} must be ${range}, and is ${value}`,
      "Keep within Xinu's limits, or use getmem.",
    );
    return SYSERR;
  }

  return {
    mkbufpool(sizeBytes, count) {
      gate.enter();
      if (!isCount(sizeBytes) || sizeBytes < MIN_BUFFER_BYTES || sizeBytes > MAX_BUFFER_BYTES) {
        return refuse("size", `from ${MIN_BUFFER_BYTES} to ${MAX_BUFFER_BYTES}`, sizeBytes);
      }
      if (!isCount(count) || count < 1 || count > MAX_BUFFERS)
        return refuse("count", `from 1 to ${MAX_BUFFERS}`, count);
      try {
        return gate.injectsFault("mkbufpool") ? SYSERR : pools.create(sizeBytes, count);
      } catch (error) {
        return bugToSyserr(error);
      }
    },
    getbuf: (pool) => scheduler.waitingCall("getbuf", getbuf(gate, pools, pool)),
    freebuf(buffer) {
      gate.enter();
      if (!isCount(buffer)) return gate.syserrArgument("freebuf", "buffer", "what getbuf gave", buffer);
      try {
        observer?.freeing("freebuf", "buffer", buffer, ANY_SIZE);
      } catch (error) {
        return bugToSyserr(error);
      }
      if (!pools.give(buffer))
        return gate.syserr("invalid-free", `freebuf: ${hex(buffer)} is no buffer that is out`, buffer);
      observer?.freed(buffer);
      scheduler.preempt();
      return OK;
    },
  };
}

function* getbuf(gate: Gate, pools: BufferPools, id: number): Wait<Address> {
  const pool = isCount(id) ? pools.pools[id] : undefined;
  if (pool === undefined) return gate.syserrArgument("getbuf", "pool", "what mkbufpool returned", id);
  yield* pool.semaphore.wait();
  try {
    const buffer = pools.take(id);
    gate.observer?.allocated("buffer", buffer, pool.bufferBytes, "unwritten", pool);
    return buffer;
  } catch (error) {
    return bugToSyserr(error);
  }
}
