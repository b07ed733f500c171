import { fileURLToPath } from "node:url";
import { createHeap, MiB, NULL } from "kmemu";
import { expect, test } from "vitest";
import { CALL_ALLOC, CALL_FREE } from "../../../harness/trace/calls.js";
import { loadTrace } from "../../../harness/trace/read.js";
import { seededRandom } from "../../../kernel/core/random.js";

async function utilizationOn(program: string): Promise<number> {
  const { calls } = await loadTrace(
    fileURLToPath(new URL(`../../../traces/programs/${program}.rep.gz`, import.meta.url)),
  );
  const heap = createHeap({ kind: "segregated", size: 8 * MiB });
  const blocks: number[] = [];
  for (let index = 0; index < calls.length; index++) {
    const [kind, slot, size] = [calls.kinds[index], calls.slots[index], calls.sizes[index]];
    if (kind === CALL_FREE) heap.free(blocks[slot]);
    else blocks[slot] = heap.realloc(kind === CALL_ALLOC ? NULL : blocks[slot], size);
  }
  heap.verify();
  return heap.stats().utilization;
}

test("it averages at least 92% utilization on the program traces", async () => {
  const results = await Promise.all(["bash", "bc", "cc1", "perl", "python"].map(utilizationOn));
  expect(results.reduce((sum, each) => sum + each) / results.length).toBeGreaterThanOrEqual(0.92);
});

test("it takes a smallest free block that fits, and the top only if there is none", () => {
  const heap = createHeap({ kind: "segregated", size: 8 * MiB });
  const random = seededRandom(1);
  const live: number[] = [];
  for (let step = 0; step < 4000; step++) {
    if (live.length > 300) for (const block of live.splice(random() * 200, 100).filter(Boolean)) heap.free(block);
    const size = Math.ceil(2 ** (random() * 12));
    const free = heap.freeBlocks();
    const top = free.pop();
    const best = free.sort((a, b) => a.length - b.length).find(({ length }) => length >= size + 4) ?? top;
    const block = heap.alloc(size);
    expect([...free, top].find((each) => each?.address === block - 4)?.length).toBe(best?.length);
    live.splice(random() * live.length, 0, block);
  }
  heap.verify();
});

test.each([1000, 10_000])("among %i holes, a search looks at only a few blocks", (count) => {
  const heap = createHeap({ kind: "segregated", size: 32 * MiB });
  const random = seededRandom(count);
  const anySize = (): number => Math.ceil(random() * 2000);
  const blocks = Array.from({ length: 2 * count }, () => heap.alloc(anySize()));
  for (let index = 0; index < blocks.length; index += 2) heap.free(blocks[index]);
  const before = heap.stats().blocksSearched;
  for (let call = 0; call < 1000; call++) heap.free(heap.alloc(anySize()));
  expect((heap.stats().blocksSearched - before) / 1000).toBeLessThan(8);
});

test("a block of up to 4 bytes takes 8, and is reused", () => {
  const heap = createHeap({ kind: "segregated", size: 1024 });
  const blocks = [4, 4, 4, 4].map(heap.alloc);
  expect(blocks.map((block) => block - blocks[0])).toEqual([0, 8, 16, 24]);
  heap.free(blocks[0]);
  heap.free(blocks[2]);
  expect([1, 1].map(heap.alloc)).toEqual([blocks[2], blocks[0]]);
});
