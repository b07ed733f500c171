import { addDisk, boot, GFP_DMA, GFP_KERNEL, InputError, KernelBug, MiB, NULL, PROT_WRITE, probeDisk } from "kmemu";
import { expect, test } from "vitest";
import { bootSystem } from "../../kernel/boot/boot.js";
import { toSettings } from "../../kernel/boot/options.js";
import { ALLOCATORS, start } from "../support.js";

test("the log shows each step of the boot, in order", () => {
  const k = start();
  const steps = [
    "vectors",
    `etext = 0x${k.etext.toString(16)}`,
    "edata",
    "end =",
    "mem_map",
    "Hand-over",
    "kmalloc caches",
    "Xinu heap",
  ];
  expect(k.dmesg()).toMatch(new RegExp(steps.join(".*"), "s"));
  expect(k.inspect.pages()).toEqual({ managed: 2752, free: 2752, used: 0, peakUsed: 0 });
});

test("two kernels are independent, and no call needs this", () => {
  const [a, b] = [start(), start()].map(({ kzalloc, write32, read32 }) => ({
    p: kzalloc(4, GFP_KERNEL),
    write32,
    read32,
  }));
  a.write32(a.p, 1);
  expect([b.p, b.read32(b.p)]).toEqual([a.p, 0]);
});

test("the caller may supply the RAM, such as a WebAssembly memory's, and boot on it twice", () => {
  const { buffer } = new WebAssembly.Memory({ initial: 256, maximum: 256, shared: true });
  for (const value of [0xcafe, 0xf00d]) {
    const k = boot({ buffer });
    const p = k.__get_free_pages(GFP_KERNEL | GFP_DMA, 2);
    k.write32(p, value);
    k.verify();
    k.shutdown();
    expect([p, new DataView(buffer).getUint32(p, true)]).toEqual([0x140000, value]);
  }
});

test.each([
  [{ allocator: "slib" }, /allocator must be one of slub, slab, slob/],
  [{ debgu: false }, /Unknown option "debgu"/],
  [{ debug: "no" }, /debug must be true or false/],
  [{ buffer: new SharedArrayBuffer(MiB) }, /at least 16777216 bytes/],
  [{ faults: { nth: 0 } }, /faults\.nth/],
])("the options %o are refused", (options, message) => {
  expect(() => boot(options)).toThrow(InputError);
  expect(() => boot(options)).toThrow(message);
});

test("a kernel that has shut down refuses every call, but keeps its reports and its log", () => {
  const k = boot();
  const dev = k.addDevice({ name: "d" });
  const p = k.kmalloc(8, GFP_KERNEL);
  k.shutdown();
  const { dmesg, shutdown, ...rest } = k;
  const calls = [...Object.values(rest), ...Object.values(k.inspect), dev.dmaRead, dev.raiseIrq, dev.after];
  for (const call of calls.filter((value) => typeof value === "function")) {
    expect(() => call(p, GFP_KERNEL), call.name).toThrow(KernelBug);
    expect(() => call(p, GFP_KERNEL), call.name).toThrow(/shut down/);
  }
  shutdown();
  expect(k.reports.map(({ kind }) => kind)).toEqual(["leak"]);
  expect(dmesg()).toContain("BUG: leak");
});

test.each(ALLOCATORS.flatMap((allocator) => [true, false].map((debug) => ({ allocator, debug }))))(
  "RAM that is reused holds nothing of the kernel before (%o)",
  (options) => {
    const ramOf = (system) => system.core.machine.ram;
    const used = bootSystem(toSettings(options));
    const k = used.kernel;
    const driver = probeDisk(k, addDisk(k, { image: new Uint8Array(4096).fill(7) }).dev);
    k.run(driver.read(0, k.kmalloc(4096, GFP_KERNEL), 4096));
    for (let size = 8; size < 40000; size *= 3)
      k.memset(k.krealloc(k.kzalloc(size, GFP_KERNEL), size * 2, GFP_KERNEL), 1, size);
    k.memset(k.vmalloc(9000), 2, 9000);
    k.memset(k.run(k.getbuf(k.mkbufpool(3000, 5))), 3, 3000);
    k.freestk(k.getstk(100_000), 100_000);
    k.dma_pool_alloc(k.dma_pool_create("p", k.addDevice({ name: "d" }), 64, 0, 0), GFP_KERNEL);
    const space = k.createAddressSpace("s");
    const start = k.mmap(space, 8192, PROT_WRITE);
    k.resume(k.spawn(space, () => k.memset(start, 4, 8192), 30));
    k.loadProgram({ name: "p", text: [5] }, "run-time");
    k.shutdown();

    const reused = bootSystem(toSettings(options));
    const fresh = bootSystem(toSettings({ ...options, buffer: new SharedArrayBuffer(16 * MiB) }));
    expect(ramOf(reused) === ramOf(used)).toBe(true);
    expect(Buffer.compare(ramOf(reused).bytes, ramOf(fresh).bytes)).toBe(0);
  },
);

test("fault injection fails the nth call, large orders, or calls by seeded chance", () => {
  const failures = (options, order = () => 0) => {
    const k = start(options);
    return Array.from({ length: 40 }, (_, index) =>
      k.alloc_pages(GFP_KERNEL, order(index)) === NULL ? [index] : [],
    ).flat();
  };
  expect(failures({ faults: { nth: 3 } })).toEqual([2]);
  expect(failures({ faults: { minOrder: 2 } }, (index) => (index === 5 ? 2 : 1))).toEqual([5]);
  expect(failures({ faults: { nth: 2, minOrder: 1 } }, (index) => index % 2)).toEqual([3]);
  const byChance = (seed) => failures({ seed, faults: { probability: 0.5 } });
  expect(byChance(1)).toEqual(byChance(1));
  expect(byChance(1)).not.toEqual(byChance(2));
  expect(byChance(1).length).toBeGreaterThan(10);
  expect(byChance(1).length).toBeLessThan(30);
});
