import { DMA_BIT_MASK, DMA_TO_DEVICE, KiB, MiB, SYSERR } from "kmemu";
import { describe, expect, test } from "vitest";
import { bugOf, expectAllBack, kindOf, start } from "../../support.js";

const word = (value) => [...new Uint8Array(Uint32Array.of(value).buffer)];
/** Its text starts with a pointer to its data, which holds 42. */
const program = (origin = 0, heapBytes = 64) => ({
  name: "prog",
  origin,
  text: word(origin + 8),
  data: word(42),
  bssBytes: 4,
  heapBytes,
  stackBytes: 128,
  fixups: [0],
});
const followPointer = (k, partition) => k.runIn(partition, () => k.read32(k.read32(partition.segments.text.start)));

describe("worked examples", () => {
  test("relocation register 14000, limit 1000", () => {
    const k = start();
    const space = { mode: "relocation", base: 14000, limit: 1000 };
    expect(k.inspect.translate(346, { space })).toMatchObject({ physical: 14346, fault: null, tlb: null });
    expect(kindOf(() => k.runIn(space, () => k.read8(1000)))).toBe("protection-fault");
  });

  test("base 300040, limit 120900", () => {
    const k = start();
    const within = (access) => () => k.runIn({ mode: "base-limit", base: 300040, limit: 120900 }, access);
    expect(within(() => [k.read8(300040), k.read8(420939)])()).toHaveLength(2);
    const faults = [() => k.read8(300039), () => k.read8(420940), () => k.read32(420938)];
    expect(faults.map(within).map(kindOf)).toEqual(Array(3).fill("protection-fault"));
  });
});

test("a program finds its data under each binding", () => {
  const k = start();
  const origin = 13 * MiB;
  const loaded = ["absolute", "load-time", "run-time"].map((binding) => k.loadProgram(program(origin), binding));
  expect(loaded.map(({ base, registers, segments }) => [base, registers.mode, segments.data.start])).toEqual([
    [origin, "base-limit", origin + 8],
    [12 * MiB, "base-limit", 12 * MiB + 8],
    [12 * MiB + 216, "relocation", 8],
  ]);
  expect(loaded.map((partition) => followPointer(k, partition))).toEqual([42, 42, 42]);
  expect([k.loadProgram(program(origin + 8), "absolute"), k.loadProgram(program(), "absolute")]).toEqual([null, null]);
  expect(k.dmesg()).toContain("its place, at 0xd00008, is not free");
  loaded.forEach(k.destroySpace);
  expectAllBack(k);
});

test("a fix-up outside the image is refused", () => {
  expect(kindOf(() => start().loadProgram({ ...program(), fixups: [13] }, "load-time"))).toBe("bad-argument");
});

test("compaction moves only what is bound at run time and not pinned, even under the running process", () => {
  const k = start();
  const gaps = [];
  const [early, pinned, movable] = ["load-time", "run-time", "run-time"].map((binding) => {
    gaps.push(k.getmem(64));
    return k.loadProgram(program(), binding);
  });
  for (const gap of gaps) k.freemem(gap, 64);
  const before = [early.base, k.pinPartition(pinned), movable.base - 64];
  expect(k.runIn(movable, () => [k.syscall(k.compact), k.read32(8)])).toEqual([216, 42]);
  expect([early.base, pinned.base, movable.base]).toEqual(before);
  k.unpinPartition(pinned);
  expect([k.compact(), k.compact()]).toEqual([432, 0]);
  expect([early, pinned, movable].map((partition) => followPointer(k, partition))).toEqual([42, 42, 42]);
});

test("a load that no compaction could help moves nothing", () => {
  const k = start();
  const gap = k.getmem(8);
  const { base } = k.loadProgram(program(), "run-time");
  k.freemem(gap, 8);
  expect([k.loadProgram(program(0, 4 * MiB), "run-time"), k.inspect.address(base).block.address]).toEqual([null, base]);
});

test("a fault kills that process alone, names it, and frees its partition unless it is pinned", () => {
  const k = start();
  const [rogue, neighbour] = [1, 2].map(() => k.loadProgram(program(0, KiB), "load-time"));
  k.pinPartition(rogue);
  k.resume(k.spawn(rogue, () => k.write32(neighbour.segments.data.start, 0), 30));
  expect(k.reports.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^protection-fault: 4-byte write at 0xc004a0: outside the limit.* process 1 \(prog\)/),
  ]);
  expect([followPointer(k, neighbour), k.inspect.address(rogue.base).free]).toEqual([42, false]);
  k.unpinPartition(rogue);
  expect(k.inspect.address(rogue.base).free).toBe(true);
});

test("only kernel mode may load the registers, and a handler runs in kernel mode", () => {
  const k = start();
  const partition = k.loadProgram(program(), "run-time");
  const dev = k.addDevice({ name: "d" });
  k.request_irq(dev.irq, () => k.write32(k.etext, 5), "d");
  dev.raiseIrq();
  const everything = { mode: "relocation", base: 0, limit: 16 * MiB };
  expect(bugOf(() => k.runIn(partition, () => k.runIn(everything, () => {}))).summary).toContain(
    "only kernel mode may load",
  );
  k.write32(k.etext, 0);
  expect(k.runIn(partition, () => [dev.raiseIrq(), k.read32(8)][1])).toBe(42);
  expect(k.read32(k.etext)).toBe(5);
});

test("killing a process whose partition is still mapped for a device is reported, and frees its stack", () => {
  const k = start();
  const dev = k.addDevice({ name: "d", dmaMask: DMA_BIT_MASK(32) });
  const partition = k.loadProgram(program(), "run-time");
  const pid = k.spawn(partition, () => {});
  const dma = k.dma_map_single(dev, partition.base, 8, DMA_TO_DEVICE);
  k.dma_mapping_error(dev, dma);
  expect(k.kill(pid)).toBe(SYSERR);
  k.dma_unmap_single(dev, dma, 8, DMA_TO_DEVICE);
  k.destroySpace(partition);
  k.shutdown();
  expect(k.reports.map(({ kind }) => kind)).toEqual(["dma-freed-while-mapped"]);
});
