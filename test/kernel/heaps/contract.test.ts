import assert from "node:assert/strict";
import fc from "fast-check";
import { createHeap, type Heap, type HeapOptions, KernelBug, NULL } from "kmemu";
import { describe, test } from "vitest";
import { kindOf, pattern, sameBytes } from "../../support.js";
import { named, snapshot, VARIANTS, type Variant } from "./helpers.js";

const SEED = Number(process.env.HEAP_SEED ?? 1);
const RUNS = Number(process.env.HEAP_RUNS ?? 4);

const ACTIONS = [
  "alloc",
  "alloc",
  "alloc",
  "allocHandle",
  "free",
  "free",
  "free",
  "realloc",
  "pin",
  "compact",
] as const;

interface Step {
  readonly action: (typeof ACTIONS)[number];
  readonly size: number;
  readonly pick: number;
}

const steps = fc.array(
  fc.record({
    action: fc.constantFrom(...ACTIONS),
    size: fc.oneof(fc.integer({ min: 1, max: 24 }), fc.integer({ min: 1, max: 100 }), fc.integer({ min: 1, max: 700 })),
    pick: fc.nat(1000),
  }),
  { minLength: 30, maxLength: 150, size: "max" },
);
const regions = fc.record({ start: fc.integer({ min: 1, max: 5000 }), size: fc.integer({ min: 300, max: 6000 }) });

interface Live {
  address: number;
  bytes: Uint8Array;
  readonly handle: number;
  pinned: boolean;
}

/** Drives a heap, and remembers what it must hold. */
class Model {
  readonly heap: Heap;
  /** Oldest first. */
  readonly live: Live[] = [];
  private stamps = 0;

  constructor(
    private readonly variant: Variant,
    region: { start: number; size: number },
  ) {
    this.heap = createHeap({ ...variant, ...region } as HeapOptions);
  }

  apply({ action, size, pick }: Step): void {
    const block = this.live[pick % this.live.length];
    if (action === "alloc" || action === "allocHandle") this.allocate(size, action === "allocHandle");
    else if (action === "compact") this.compact();
    else if (block === undefined) return;
    else if (action === "free") this.free(pick);
    else if (action === "realloc") this.reallocate(block, size);
    else if (block.handle !== NULL) this.setPinned(block, !block.pinned);
  }

  free(pick: number): void {
    const { heap, live } = this;
    const index = heap.kind === "ring" ? 0 : heap.kind === "stack" ? live.length - 1 : pick % live.length;
    const [block] = live.splice(index, 1);
    if (block.pinned) this.setPinned(block, false);
    if (block.handle === NULL) heap.free(block.address);
    else heap.freeHandle(block.handle);
  }

  check(): void {
    const { heap, live } = this;
    heap.verify();
    let end = heap.start;
    for (const { address, bytes } of live.toSorted((a, b) => a.address - b.address)) {
      assert(address >= end && address % heap.align === 0, "blocks are aligned and apart");
      assert(sameBytes(heap.readBytes(address, bytes.length), bytes), "contents are kept");
      end = address + bytes.length;
    }
    const stats = heap.stats();
    const liveBytes = live.reduce((sum, { bytes }) => sum + bytes.length, 0);
    assert.deepEqual([stats.liveBlocks, stats.liveBytes], [live.length, liveBytes]);
    assert(stats.peakFootprintBytes >= end - heap.start);
    for (const share of [stats.utilization, stats.internalFragmentation, stats.externalFragmentation]) {
      assert(share >= 0 && share <= 1);
    }
  }

  private allocate(size: number, withHandle: boolean): void {
    const { heap } = this;
    const result = withHandle ? heap.allocHandle(size) : heap.alloc(size);
    if (result === NULL) {
      assert(this.mayRefuse(size), "a request fails only if nothing fits");
      return;
    }
    const handle = withHandle ? result : NULL;
    const block = { address: withHandle ? heap.deref(handle) : result, bytes: new Uint8Array(), handle, pinned: false };
    this.live.push(block);
    this.stamp(block, size);
  }

  private mayRefuse(size: number): boolean {
    const { heap, variant } = this;
    if (heap.kind === "pool") return size > Number(variant.blockSize ?? 64) || heap.freeBlocks().length === 0;
    const tagBytes = { ring: 4, list: 4, segregated: 4, stack: 8, implicit: 8, explicit: 8 }[heap.kind as string] ?? 0;
    const blocks = heap.blocks();
    const isMerged = blocks.every(({ state }, index) => state === "used" || blocks[index + 1]?.state !== "free");
    if (variant.coalesce === "lazy" && heap.kind !== "buddy" && size + tagBytes <= heap.size - 64 && !isMerged)
      return false;
    return heap.stats().largestFreeBlock < size + tagBytes;
  }

  private reallocate(block: Live, size: number): void {
    const { heap, live } = this;
    let address = NULL;
    if (block.handle === NULL) address = heap.realloc(block.address, size);
    else if (heap.reallocHandle(block.handle, size)) address = heap.deref(block.handle);
    if (size <= block.bytes.length) assert.equal(address, block.address, "a block shrinks in place");
    if (address === NULL) return;
    const kept = block.bytes.subarray(0, size);
    assert(sameBytes(heap.readBytes(address, kept.length), kept), "realloc keeps contents");
    if (address !== block.address) {
      assert(!block.pinned, "a pinned block stays");
      live.push(...live.splice(live.indexOf(block), 1));
    }
    block.address = address;
    this.stamp(block, size);
  }

  private compact(): void {
    const { heap } = this;
    const { blocks } = heap.compact();
    const moved = this.live.filter(({ handle, address }) => handle !== NULL && heap.deref(handle) !== address);
    assert.equal(blocks, moved.length);
    for (const block of moved) {
      assert(!block.pinned && heap.deref(block.handle) < block.address, "only unpinned blocks move, and only down");
      block.address = heap.deref(block.handle);
    }
  }

  private setPinned(block: Live, pinned: boolean): void {
    if (pinned) this.heap.pin(block.handle);
    else this.heap.unpin(block.handle);
    block.pinned = pinned;
  }

  private stamp(block: Live, size: number): void {
    block.bytes = pattern(size, this.stamps++);
    this.heap.writeBytes(block.address, block.bytes);
  }
}

function after(variant: Variant, region: { start: number; size: number }, history: readonly Step[]): Model {
  const model = new Model(variant, region);
  for (const step of history) model.apply(step);
  return model;
}

describe.each(named(VARIANTS))("%s", (_, variant) => {
  const settings = { seed: SEED + VARIANTS.indexOf(variant), numRuns: RUNS };

  test("blocks stay aligned, apart and intact through any calls, and all the room comes back", () => {
    const property = fc.property(regions, steps, (region, history) => {
      const model = new Model(variant, region);
      const { heap } = model;
      const empty = heap.stats();
      for (const step of history) {
        model.apply(step);
        model.check();
      }
      while (model.live.length > 0) model.free(7);
      model.check();
      assert.equal(heap.stats().freeBytes, empty.freeBytes);
      if (variant.coalesce === "never" || heap.kind === "pool") return;
      assert.notEqual(heap.alloc(empty.largestFreeBlock - 8), NULL);
    });
    fc.assert(property, settings);
  });

  test("a free of anything but a live block is refused, and changes nothing", () => {
    const property = fc.property(regions, steps, fc.array(fc.nat(), { minLength: 10 }), (region, history, picks) => {
      const { heap, live } = after(variant, region, history);
      const before = snapshot(heap);
      const nearBlocks = live.slice(0, 5).flatMap(({ address }) => [address + 1, address + 4, address + 8]);
      for (const address of [...nearBlocks, ...picks.map((pick) => 1 + (pick % (heap.start + heap.size + 64)))]) {
        if (live.some((block) => block.address === address && block.handle === NULL)) continue;
        assert.match(
          kindOf(() => heap.free(address)),
          /^(invalid|double)-free$/,
        );
      }
      assert.deepEqual(snapshot(heap), before);
    });
    fc.assert(property, { ...settings, numRuns: Math.ceil(RUNS / 4) });
  });

  test("with its metadata overwritten, every call returns or reports heap-corruption", () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(), fc.nat(3)), { minLength: 1, maxLength: 4 });
    const property = fc.property(regions, steps, damage, steps, (region, history, writes, future) => {
      const { heap, live } = after(variant, region, history);
      const blocks = heap.blocks();
      for (const [victim, word, value, style] of writes) {
        const { address, length } = blocks[victim % blocks.length];
        const other = blocks[value % blocks.length];
        const target = word % 7 === 6 ? address + length - 4 : address + 4 * (word % 7);
        if (target < heap.start || target + 4 > heap.start + heap.size) continue;
        heap.write32(target, [other.address, other.address + 4, value % 300, -value][style]);
      }
      const addresses = live.filter(({ handle }) => handle === NULL).map(({ address }) => address);
      const calls = future.map(({ action, size, pick }) => (): unknown => {
        if (action === "free") return heap.free(addresses.splice(pick % addresses.length, 1)[0] ?? NULL);
        if (action === "realloc") return heap.realloc(addresses.pop() ?? NULL, size);
        return action === "compact" ? heap.compact() : heap.alloc(size);
      });
      for (const call of [...calls, heap.stats, heap.blocks, heap.freeBlocks, heap.verify, () => heap.collect([])]) {
        try {
          call();
        } catch (error) {
          const isOutOfOrder = error instanceof KernelBug && error.message.includes("out of order");
          if (!isOutOfOrder && !(error instanceof KernelBug && error.kind === "heap-corruption")) throw error;
        }
      }
    });
    fc.assert(property, { ...settings, numRuns: Math.ceil(RUNS / 2) });
  });
});
