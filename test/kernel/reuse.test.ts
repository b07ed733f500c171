// A kernel boots on RAM that an earlier one has used. It must not be able to tell.
import {
  __GFP_HIGHMEM,
  boards,
  boot,
  DMA_TO_DEVICE,
  GFP_KERNEL,
  heapKinds,
  KiB,
  MiB,
  PAGE_SIZE,
  PROT_WRITE,
} from "kmemu";
import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { seededRandom } from "../../kernel/core/random.js";
import { ALLOCATORS, exhaust } from "../support.js";

const RAM = 4 * MiB;

function randomOptions(pick) {
  const imageEnd = 768 * KiB;
  const board = {
    name: "random",
    ram: RAM,
    maxOrder: pick([3, 6, 9]),
    cpus: pick([1, 2, 4]),
    cacheLine: pick([32, 64]),
    image: { start: 0, end: imageEnd },
    bounce: { start: imageEnd, end: imageEnd + pick([64, 256]) * KiB },
    zones: pick([{ NORMAL: 3 * MiB }, { DMA: 2 * MiB, NORMAL: 3 * MiB }, { NORMAL: 3.5 * MiB, HIGHMEM: RAM }]),
    xinuHeap: { start: 3 * MiB, end: 3.5 * MiB },
    swap: MiB,
  };
  return { board, allocator: pick(ALLOCATORS), debug: pick([true, true, false]), stacks: false, bounceAll: true };
}

/** Each leaves something behind, and writes as little as it can through the CPU, whose stores would hide the rest. */
const DEEDS = [
  (k, pick) => k.kmalloc(pick([8, 100, 3000, 20_000]), GFP_KERNEL),
  (k, pick) => k.kfree(k.kmalloc(pick([8, 100, 3000, 20_000]), GFP_KERNEL)),
  (k, pick) => k.alloc_pages(GFP_KERNEL, pick([0, 1, 3])),
  (k, pick) => k.kmem_cache_alloc(k.kmem_cache_create("c", pick([24, 700]), 0, 0), GFP_KERNEL),
  (k, pick) => k.freemem(k.getmem(5000), 5000) + k.getmem(pick([8, 5000])) + k.getstk(pick([8, 5000])),
  (k) => k.mkbufpool(1000, 10),
  (k) => k.reclaim(),
  (k) => k.spin_lock_init(),
  (k) => k.vmalloc(2 * PAGE_SIZE),
  (k) => k.kmap(k.alloc_pages(GFP_KERNEL | __GFP_HIGHMEM, 0)),
  (k) => k.create(() => {}, 9000, 10, "p"),
  (k) => k.loadProgram({ name: "p", text: [1, 2, 3, 4], bssBytes: 64 }, "run-time"),
  (k) => k.write32(k.kmalloc(8, GFP_KERNEL), 1),
  (k, _, dev) => k.dma_map_single(dev, k.kmalloc(3000, GFP_KERNEL), 3000, DMA_TO_DEVICE),
  (k, _, dev) => k.dma_pool_alloc(k.dma_pool_create("p", dev, 64, 0, 0), GFP_KERNEL),
  (k, pick) => {
    const kind = pick(heapKinds);
    const heap = k.createHeap({ kind, size: 16 * KiB, ...(kind === "pool" && { blockSize: 5000 }) });
    heap?.alloc(5000);
    heap?.allocHandle(8);
  },
  (k) => {
    const space = k.createAddressSpace("s");
    const address = k.mmap(space, PAGE_SIZE, PROT_WRITE);
    k.runIn(space, () => k.write8(address, 1));
    exhaust(k)();
    k.runIn(space, () => k.read8(address));
  },
];

/** All of RAM but page 0, as a kernel with no checker reads it. */
function firstSight(buffer?) {
  const board = { name: "reader", ram: RAM, maxOrder: 9, image: { start: 0, end: MiB }, zones: {} };
  const k = boot({ board, debug: false, buffer });
  const bytes = k.readBytes(PAGE_SIZE, RAM - PAGE_SIZE);
  k.shutdown();
  return Buffer.from(bytes);
}

function play(seed, buffer?) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const k = boot({ ...randomOptions(pick), buffer });
  const dev = k.addDevice({ name: "dev" });
  const answers = Array.from({ length: pick([2, 6, 20]) }, () => pick(DEEDS)(k, pick, dev));
  k.verify();
  k.shutdown();
  return [answers.filter((answer) => typeof answer === "number"), k.dmesg()];
}

test("whatever a kernel did on whatever board, the next finds the same RAM as on a new buffer", () => {
  const fresh = firstSight(new SharedArrayBuffer(RAM));
  for (let seed = 1; seed <= 150; seed++) {
    play(seed);
    expect(firstSight().equals(fresh), `after seed ${seed}`).toBe(true);
  }
});

test("random calls on a random board give the same answers and reports on reused RAM as on a new buffer", () => {
  for (let seed = 1001; seed <= 1060; seed++) {
    const onReused = play(seed);
    expect(onReused, `seed ${seed}`).toEqual(play(seed, new SharedArrayBuffer(RAM)));
  }
});

test("the checker does not remember what the last kernel wrote", () => {
  for (const size of [8, 20_000]) {
    runScenario((k) => k.memset(k.kmalloc(size, GFP_KERNEL), 1, size));
    expect(runScenario((k) => k.read8(4 * MiB)).reports.map(({ kind }) => kind)).toEqual(["out-of-bounds"]);
  }
});

test("spinlocks made on a 2-CPU board do not count against the next kernel", () => {
  const makeLocks = (k) => {
    for (let count = 0; count < 2000; count++) k.spin_lock_init();
  };
  for (let run = 0; run < 3; run++)
    expect(runScenario(makeLocks, { board: { ...boards.xinu16, cpus: 2 } }).reports).toEqual([]);
});

test("a bounce pool is whole after a 2-CPU kernel, or one with a live mapping, has used the RAM", () => {
  function mapAll() {
    const k = boot({ bounceAll: true });
    const dev = k.addDevice({ name: "dev" });
    const error = k.dma_mapping_error(
      dev,
      k.dma_map_single(dev, k.kzalloc(256 * KiB, GFP_KERNEL), 256 * KiB, DMA_TO_DEVICE),
    );
    k.shutdown();
    return error;
  }
  expect([mapAll(), mapAll()]).toEqual([0, 0]);
  const k = boot({ board: { ...boards.xinu16, cpus: 2 } });
  k.reclaim();
  k.shutdown();
  expect(mapAll()).toBe(0);
});
