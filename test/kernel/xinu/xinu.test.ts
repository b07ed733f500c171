import fc from "fast-check";
import { boards, boot, MiB, OK, SYSERR } from "kmemu";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../../support.js";

const wholeHeap = (k) => [{ address: k.minheap, length: k.maxheap - k.minheap }];

describe("worked examples", () => {
  test("getmem takes the first fit's low end, and getstk the last fit's high end", () => {
    const k = start({ board: boards.xinuClassic });
    const holes = [
      [0x84f800, 4096],
      [0x850f70, 8192],
      [0x8a03f0, 8192],
      [0x8c01d0, 4096],
    ];
    const edges = [k.minheap, ...holes.flatMap(([address, length]) => [address, address + length]), k.maxheap];
    for (let index = 1; index < edges.length; index++) k.getmem(edges[index] - edges[index - 1]);
    for (const [address, length] of holes) expect(k.freemem(address, length)).toBe(OK);
    expect(k.proc("memlist")).toMatch(/Total +24576 /);
    expect([k.getmem(5000), k.getstk(4096), k.getmem(8193)]).toEqual([0x850f70, 0x8c11cc, SYSERR]);
    expect(k.reports).toEqual([]);
  });

  test("roundmb and truncmb work in units of 8", () => {
    const k = start();
    expect([k.roundmb(1), k.roundmb(8), k.roundmb(9), k.truncmb(15)]).toEqual([8, 8, 16, 8]);
  });

  test("a killed process's stack is free again, and its heap block is not", () => {
    const k = start({ board: boards.xinuClassic });
    const pid = k.create(
      function* () {
        k.getmem(1000);
        yield* k.sleep(1);
      },
      8192,
      30,
      "p",
    );
    k.resume(pid);
    expect(k.inspect.memlist()).toEqual([{ address: 1 * MiB + 1000, length: 15 * MiB - 1000 - 8192 }]);
    expect(k.kill(pid)).toBe(OK);
    expect(k.inspect.memlist()).toEqual([{ address: 1 * MiB + 1000, length: 15 * MiB - 1000 }]);
  });
});

describe.each([true, false])("with debug %s", (debug) => {
  test("the free list lives in the free memory", () => {
    const buffer = new SharedArrayBuffer(16 * MiB);
    const k = start({ debug, buffer });
    const [a] = [k.getmem(100), k.getmem(8)];
    k.freemem(a, 100);
    expect([...new Uint32Array(buffer, a, 2)]).toEqual([a + 112, 104]);
  });

  test("what would corrupt Xinu gives SYSERR and changes nothing", () => {
    const k = start({ debug });
    for (const size of [0, 2 ** 31, 0xfffffff9, 0xffffffff, 2 ** 32, 2 ** 32 + 8, 4 * MiB + 1]) {
      expect([k.getmem(size), k.getstk(size)]).toEqual([SYSERR, SYSERR]);
    }
    const p = k.getmem(4 * MiB - 3);
    const reports = k.reports.length;
    const frees = [
      [p + 4, 8],
      [p, 4 * MiB + 8],
      [p - 8, 8],
      [p, 0],
      [p, 0xfffffffc],
      [SYSERR, 8],
    ];
    expect(frees.map(([address, size]) => k.freemem(address, size))).toEqual(frees.map(() => SYSERR));
    expect(k.reports.length - reports).toBe(debug ? frees.length : 0);
    expect([k.freemem(p, 4 * MiB), k.freemem(p, 4 * MiB)]).toEqual([OK, SYSERR]);
    expect(k.inspect.memlist()).toEqual(wholeHeap(k));
  });

  test("a pool reuses buffers last in, first out, and refuses one that is free", () => {
    const k = start({ debug });
    const pool = k.mkbufpool(10, 2);
    const [a, b] = [k.run(k.getbuf(pool)), k.run(k.getbuf(pool))];
    expect([a, b]).toEqual([k.minheap + 4, k.minheap + 20]);
    expect([a, a, b, b, a, a + 4].map(k.freebuf)).toEqual([OK, SYSERR, OK, SYSERR, SYSERR, SYSERR]);
    expect([k.run(k.getbuf(pool)), k.run(k.getbuf(7))]).toEqual([b, SYSERR]);
    k.verify();
  });

  test("mkbufpool keeps to its limits, and out of semaphores it holds nothing", () => {
    const k = start({ debug });
    expect([
      k.mkbufpool(7, 1),
      k.mkbufpool(8193, 1),
      k.mkbufpool(8, 0),
      k.mkbufpool(8, 2049),
      k.mkbufpool(8192, 2048),
    ]).toEqual(Array(5).fill(SYSERR));
    const semaphores = Array.from({ length: 120 }, () => k.semcreate(0));
    expect([k.mkbufpool(8, 1), k.inspect.memlist()]).toEqual([SYSERR, wholeHeap(k)]);
    semaphores.forEach(k.semdelete);
    expect(Array.from({ length: 21 }, () => k.mkbufpool(8, 1)).slice(18)).toEqual([18, 19, SYSERR]);
  });
});

test("a free list that loops gives SYSERR, not a hang, and verify names it", () => {
  const k = start({ debug: false });
  const [a] = [k.getmem(64), k.getmem(64)];
  k.freemem(a, 64);
  k.write32(a, a);
  expect([k.getmem(128), k.getstk(8), k.freemem(a + 64, 64)]).toEqual([SYSERR, SYSERR, SYSERR]);
  expect(kindOf(k.verify)).toBe("heap-corruption");
});

test("random calls match a model of the heap, unit by unit", () => {
  const UNITS = 512;
  const board = { ...boards.xinuClassic, xinuHeap: { start: 1 * MiB, end: 1 * MiB + UNITS * 8 } };
  const step = fc.record({
    call: fc.constantFrom("getmem", "getstk", "free"),
    size: fc.integer({ min: 1, max: 600 }),
    pick: fc.nat(),
  });
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 150 }), (steps) => {
    const k = boot({ board, stacks: false });
    const model = Array(UNITS).fill(".");
    const live = [];
    const free = ({ call, address, size, unit, units }) => {
      expect(k.read8(k.minheap + unit * 8)).toBe(unit & 0xff);
      expect((call === "getmem" ? k.freemem : k.freestk)(address, size)).toBe(OK);
      model.fill(".", unit, unit + units);
    };
    for (const { call, size, pick } of steps) {
      if (call === "free") {
        live.splice(pick % live.length, 1).forEach(free);
        continue;
      }
      const units = Math.ceil(size / 8);
      const unit = model.join("")[call === "getmem" ? "indexOf" : "lastIndexOf"](".".repeat(units));
      const address = k[call](size);
      expect(address).toBe(unit < 0 ? SYSERR : k.minheap + (call === "getmem" ? unit * 8 : (unit + units) * 8 - 4));
      if (unit < 0) continue;
      model.fill("#", unit, unit + units);
      k.write8(k.minheap + unit * 8, unit);
      live.push({ call, address, size, unit, units });
    }
    k.verify();
    live.forEach(free);
    expect(k.inspect.memlist()).toEqual(wholeHeap(k));
    k.shutdown();
    expect(k.reports).toEqual([]);
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});
