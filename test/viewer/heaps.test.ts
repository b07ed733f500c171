import { createHeap, type Heap, type HeapOptions, KernelBug, NULL, record } from "kmemu";
import { expect, test } from "vitest";
import { seededRandom } from "../../kernel/core/random.js";
import { named, VARIANTS, type Variant } from "../kernel/heaps/helpers.js";
import { kindOf, start } from "../support.js";
import { dataOf, lastWhy, liveAt } from "./support.js";

/** Returns a function that makes one random call that is a step, whether it succeeds, fails or is refused. */
function churn(heap: Heap, seed: number): () => void {
  const random = seededRandom(seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  const size = (): number => 1 + below(below(5) === 0 ? 900 : 90);
  /** Oldest first. */
  let live: { payload: number; handle: number }[] = [];

  function call(): void {
    const inTurn = { ring: 0, stack: live.length - 1 }[heap.kind as string];
    const { payload = NULL, handle = NULL } =
      live[inTurn === undefined || below(8) === 0 ? below(live.length) : inTurn] ?? {};
    const choice = below(40);
    if (choice < 13) heap.alloc(size() - 1);
    else if (choice < 20) heap.allocHandle(size());
    else if (choice < 30 && handle === NULL) heap.free(payload);
    else if (choice < 30) heap.freeHandle(handle);
    else if (choice < 37 && handle === NULL) heap.realloc(payload, size() - 1);
    else if (choice < 37) heap.reallocHandle(handle, size());
    else if (choice === 39) heap.collect(live.filter(() => below(6) > 0).map((block) => block.payload));
    else {
      if (handle !== NULL) heap.pin(handle);
      heap.compact();
      if (handle !== NULL) heap.unpin(handle);
    }
  }

  return () => {
    try {
      call();
    } catch (error) {
      const isOutOfOrder = error instanceof KernelBug && error.report.kind === "invalid-free";
      if (!isOutOfOrder) throw error;
    }
    const age = new Map(live.map(({ payload }, index) => [payload, index]));
    const used = heap.blocks().filter(({ state }) => state === "used");
    live = used.sort((a, b) => (age.get(a.payload) ?? age.size) - (age.get(b.payload) ?? age.size));
  };
}

function pairedShare(heap: Heap): number {
  const unpaired = new Set<number>();
  for (const { length } of heap.freeBlocks()) if (!unpaired.delete(length)) unpaired.add(length);
  const sum = (lengths: number[]): number => lengths.reduce((total, length) => total + length, 0);
  const freeBytes = sum(heap.freeBlocks().map(({ length }) => length));
  return freeBytes === 0 ? 0 : 1 - sum([...unpaired]) / freeBytes;
}

function stateOf(heap: Heap) {
  const { liveBytes, externalFragmentation } = heap.stats();
  return {
    blocks: heap
      .blocks()
      .map((block) => `${block.address}+${block.length}: ${block.requestedBytes}`)
      .join(),
    list: heap.freeBlocks().map(({ address }) => address),
    liveBytes,
    fragmentation: 100 * (heap.kind === "buddy" ? pairedShare(heap) : externalFragmentation),
  };
}

/** Checks all that a page shows of a heap at one step. */
function expectShown({ heaps: [heap], series, calls }, step: number, state: ReturnType<typeof stateOf>): void {
  const blocks = liveAt(heap.blocks, step).map(
    (span) => `${span.start}+${span.size}: ${span.label.replace(/\D/g, "") || 0}`,
  );
  const links = liveAt(heap.links, step).map((span) => `${span.start}>${span.link}`);
  const [liveBytes, fragmentation] = series.map(({ steps, values }) => values[steps.findLastIndex((at) => at <= step)]);
  const { list } = state;
  const listLinks = [NULL, ...list].map((block, index) => `${block}>${list[index] ?? NULL}`);
  expect([blocks.join(), links.sort().join(), liveBytes].join("\n"), `step ${step}`).toBe(
    [state.blocks, listLinks.sort().join(), state.liveBytes].join("\n"),
  );
  expect(fragmentation).toBeCloseTo(state.fragmentation, 0);

  const told = /Freed .* at (0x\w+): .* number (\d+) of (\d+) in/.exec(calls[step].why.join(" "));
  if (told === null) return;
  const hole = Math.max(...list.filter((block) => block <= Number(told[1])));
  expect([Number(told[2]), Number(told[3])]).toEqual([list.indexOf(hole) + 1, list.length]);
}

function heapOf(variant: Variant): Heap {
  return createHeap({ ...variant, size: variant.blockSize === 1 ? 400 : 3000, maxHandles: 8 } as HeapOptions);
}

const ALL = named([...VARIANTS, { kind: "table", maxBlocks: 12 }]);

test.each(ALL)(
  "the page shows the blocks and the free list of a %s heap as they are after every call",
  (name, variant) => {
    const heap = heapOf(variant);
    const call = churn(heap, 1 + ALL.findIndex(([each]) => each === name));
    for (let count = 0; count < 25; count++) call();
    const recording = record(heap, { stacks: false });
    const states = [stateOf(heap)];
    for (let count = 0; count < 120; count++) {
      call();
      states.push(stateOf(heap));
    }
    const data = dataOf(recording);
    expect(data.stepCount).toBe(states.length);
    for (const [step, state] of states.entries()) expectShown(data, step, state);
  },
);

test.each(["segregated", "bitmap", "buddy"] as const)(
  "a thinned recording of a %s heap ends as the heap does",
  (kind) => {
    const heap = heapOf({ kind });
    const recording = record(heap, { stacks: false, maxCalls: 10 });
    const call = churn(heap, 7);
    for (let count = 0; count < 1500; count++) call();
    const data = dataOf(recording);
    expect(data.stepCount).toBeLessThan(300);
    expectShown(data, data.stepCount - 1, stateOf(heap));
  },
);

test("a request that fails for want of something other than room says so", () => {
  const heap = createHeap({ kind: "list", size: 4096, maxHandles: 1 });
  const recording = record(heap);
  const handle = heap.allocHandle(8);
  heap.allocHandle(8);
  expect(lastWhy(recording)).toBe("The heap has no handle to give.");
  heap.alloc(8);
  heap.pin(handle);
  heap.reallocHandle(handle, 100);
  expect(lastWhy(recording)).toBe("The block could not grow where it is, and it may not move.");
  heap.alloc(0);
  expect(lastWhy(recording)).toBe("A request for 0 bytes gets no block.");
  heap.alloc(5000);
  expect(lastWhy(recording)).toMatch("Found no place for a block of 5,000 bytes.");
  heap.free(NULL);
  expect(lastWhy(recording)).toBe("Nothing had to change.");
});

test("an injected fault is not taken for a lack of room", () => {
  const heap = start({ faults: { nth: 2 } }).createHeap({ kind: "list", size: 4096 }) as Heap;
  const recording = record(heap);
  heap.alloc(8);
  expect(lastWhy(recording)).toBe("It failed on purpose (fault injection).");
});

test("once a heap meets damage, its picture stays as it last was", () => {
  const heap = createHeap({ kind: "explicit", size: 4096 });
  const recording = record(heap);
  const [first] = [8, 8, 8].map(heap.alloc);
  const { blocks } = stateOf(heap);
  heap.write32(first + 8, 0xdead);
  expect(kindOf(() => heap.free(first))).toBe("heap-corruption");
  heap.alloc(8);
  expect(lastWhy(recording)).toMatch("The heap's metadata is damaged");
  const { heaps, stepCount } = dataOf(recording);
  expect(liveAt(heaps[0].blocks, stepCount - 1).map((span) => `${span.start}+${span.size}`)).toEqual(
    blocks.match(/\d+\+\d+/g),
  );
});

test("a heap that is damaged already can be recorded", () => {
  const heap = createHeap({ kind: "explicit", size: 4096 });
  heap.write32(heap.alloc(8) - 4, 0);
  const recording = record(heap);
  heap.free(NULL);
  expect(lastWhy(recording)).toMatch("The heap's metadata is damaged");
});

test.each(ALL.filter((_, index) => index % 5 === 0))(
  "a damaged %s heap gives the same answers recorded as not",
  (_, variant) => {
    function answers(isRecorded: boolean): unknown[] {
      const heap = heapOf(variant);
      if (isRecorded) record(heap, { stacks: false });
      const random = seededRandom(3);
      const live: number[] = [];
      return Array.from({ length: 200 }, (_, count) => {
        if (count % 10 === 9) heap.write32(heap.start + 4 * Math.floor(random() * 100), 8 * Math.floor(random() * 9));
        try {
          if (random() < 0.45) return heap.free(live.shift() ?? NULL);
          live.push(heap.alloc(1 + Math.floor(random() * 40)));
          return live.at(-1);
        } catch (error) {
          if (error instanceof KernelBug) return error.report.summary;
          throw error;
        }
      });
    }
    expect(answers(true)).toEqual(answers(false));
  },
);
