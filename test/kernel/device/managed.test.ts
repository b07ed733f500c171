import { ENOMEM, GFP_KERNEL, IRQ_HANDLED, IRQF_ONESHOT, NULL, ZERO_SIZE_PTR } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { expectAllBack, kindOf, start } from "../../support.js";
import { addWideDevice, bugs, clean, forEach } from "../debug/cases.js";

/** Takes one of each managed resource, and stops at the first failure. */
function* probe(k, dev) {
  const state = k.devm_kzalloc(dev, 16, GFP_KERNEL);
  if (state === NULL || k.devm_kcalloc(dev, 4, 8, GFP_KERNEL) === NULL) return -ENOMEM;
  const base = k.devm_ioremap(dev, dev.mmio, 16);
  if (base === NULL || k.dmam_alloc_coherent(dev, 64, GFP_KERNEL) === null) return -ENOMEM;
  if (k.dmam_pool_create("descriptors", dev, 16, 16, 0) === null) return -ENOMEM;
  const plain = k.kmalloc(8, GFP_KERNEL);
  function* freePlain(address) {
    yield* k.msleep(1);
    k.kfree(address);
  }
  if (plain === NULL || (yield* k.devm_add_action_or_reset(dev, freePlain, plain)) !== 0) return -ENOMEM;
  function* thread() {
    yield* k.msleep(1);
    k.write32(state, k.readl(base));
    return IRQ_HANDLED;
  }
  return k.devm_request_threaded_irq(dev, dev.irq, null, thread, IRQF_ONESHOT, "card", state);
}

test("a probe that uses only managed resources needs no unwinding, wherever it fails", () => {
  const results = [];
  function* body(k) {
    const dev = addWideDevice(k);
    results.push(yield* probe(k, dev));
    dev.raiseIrq();
    yield* k.device_release_driver(dev);
  }
  expect(sweep(body, { failures: true }).findings.map(({ report }) => report.message)).toEqual([]);
  expect(results.filter((result) => result === -ENOMEM).length).toBeGreaterThanOrEqual(8);
});

test.each([true, false])("with debug %s, removal gives everything back, newest first", (debug) => {
  const k = start({ debug });
  const dev = addWideDevice(k);
  const order = [];
  k.devm_add_action(dev, (name) => order.push(name), "first");
  const state = k.devm_kmalloc(dev, 8, GFP_KERNEL);
  k.dmam_alloc_coherent(dev, 64, GFP_KERNEL);
  k.dmam_pool_create("descriptors", dev, 16, 16, 0);
  k.devm_add_action(dev, () => order.push(k.memset(state, 0, 8) === state && "last"));
  k.run(k.device_release_driver(dev));
  k.run(k.device_release_driver(dev));
  expect(order).toEqual(["last", "first"]);
  expectAllBack(k);
});

test("devm_add_action_or_reset calls the action at once if it fails, and devm_add_action does not", () => {
  for (const [call, calls] of [
    ["devm_add_action", []],
    ["devm_add_action_or_reset", [7]],
  ]) {
    const k = start({ faults: { nth: 1 } });
    const seen = [];
    expect([k[call](addWideDevice(k), (data) => seen.push(data), 7), seen]).toEqual([-ENOMEM, calls]);
  }
});

test("an action that waits has finished by the time that devm_add_action_or_reset fails", () => {
  const k = start({ faults: { nth: 1 } });
  const seen = [];
  function* action(data) {
    yield* k.msleep(1);
    seen.push(data);
  }
  expect([k.run(k.devm_add_action_or_reset(addWideDevice(k), action, 7)), seen]).toEqual([-ENOMEM, [7]]);
});

test("a plain action that returns a wait is refused when devm_add_action_or_reset has to run it", () => {
  const k = start({ faults: { nth: 1 } });
  expect(kindOf(() => k.devm_add_action_or_reset(addWideDevice(k), () => k.msleep(1)))).toBe("lost-wait");
});

test("a managed handler with no name has its device's", () => {
  const { reports } = runScenario((k) => {
    const dev = addWideDevice(k, "sampler");
    k.devm_request_irq(dev, dev.irq, () => k.read8(NULL), 0, null, dev);
    dev.raiseIrq();
    k.udelay(1);
  });
  expect(reports[0].summary).toContain("(sampler)");
});

test("managed memory has kmalloc's edge values, and each call checks its device", () => {
  const k = start();
  const dev = addWideDevice(k);
  expect([k.devm_kmalloc(dev, 0, GFP_KERNEL), k.devm_kcalloc(dev, 2 ** 31, 4, GFP_KERNEL)]).toEqual([
    ZERO_SIZE_PTR,
    NULL,
  ]);
  for (const nothing of [NULL, ZERO_SIZE_PTR]) k.devm_kfree(dev, nothing);
  const misuses = [
    () => k.devm_kmalloc({}, 8, GFP_KERNEL),
    () => k.devm_add_action(dev, 7),
    () => k.device_release_driver("card"),
  ];
  expect(misuses.map(kindOf)).toEqual(["bad-argument", "bad-argument", "bad-argument"]);
});

clean("a device that is never removed", {
  "has its resources given back at shutdown"(k) {
    expect(k.run(probe(k, addWideDevice(k)))).toBe(0);
  },
  "may still be running then"(k) {
    const dev = addWideDevice(k);
    const { dma } = k.dmam_alloc_coherent(dev, 4, GFP_KERNEL);
    k.devm_kzalloc(dev, 8, GFP_KERNEL);
    const sample = () => dev.after(1, () => [dev.dmaWrite(dma, [1]), sample()]);
    k.devm_add_action(dev, () => k.udelay(5));
    sample();
  },
  *"leaves no leak in the module that took them"(k) {
    const dev = addWideDevice(k);
    const init = () =>
      k.devm_request_irq(dev, dev.irq, () => IRQ_HANDLED, 0, "card", k.devm_kzalloc(dev, 8, GFP_KERNEL));
    expect(yield* k.loadModule({ name: "card", init })).toBe(0);
    yield* k.unloadModule("card");
  },
});

/** Each takes a resource, and gives the plain call that frees its kind, and the managed one if there is one. */
const BY_HAND = {
  kfree(k, dev) {
    const p = k.devm_kmalloc(dev, 8, GFP_KERNEL);
    return [() => k.kfree(p), () => k.devm_kfree(dev, p)]; // !
  },
  krealloc(k, dev) {
    const p = k.devm_kmalloc(dev, 8, GFP_KERNEL);
    return [() => k.krealloc(p, 64, GFP_KERNEL)]; // !
  },
  free_irq(k, dev) {
    k.devm_request_irq(dev, dev.irq, () => IRQ_HANDLED, 0, "card", dev);
    return [() => k.free_irq(dev.irq, dev), () => k.devm_free_irq(dev, dev.irq, dev)]; // !
  },
  iounmap(k, dev) {
    const base = k.devm_ioremap(dev, dev.mmio, 4);
    return [() => k.iounmap(base)]; // !
  },
  dma_free_coherent(k, dev) {
    const { cpu, dma } = k.dmam_alloc_coherent(dev, 8, GFP_KERNEL);
    return [() => k.dma_free_coherent(dev, 8, cpu, dma), () => k.dmam_free_coherent(dev, 8, cpu, dma)]; // !
  },
  dma_pool_destroy(k, dev) {
    const pool = k.dmam_pool_create("descriptors", dev, 16, 0, 0);
    return [() => k.dma_pool_destroy(pool)]; // !
  },
};

bugs("invalid-free", {
  ...forEach(
    BY_HAND,
    (call) => `${call} of a managed resource`,
    (take) => (k, bug) => {
      const dev = addWideDevice(k);
      const [plain, managed] = take(k, dev);
      if (bug) plain();
      else managed?.();
      k.run(k.device_release_driver(dev));
    },
  ),
  "devm_kfree of plain memory"(k, bug) {
    const dev = addWideDevice(k);
    k.devm_kfree(dev, bug ? k.kmalloc(8, GFP_KERNEL) : k.devm_kmalloc(dev, 8, GFP_KERNEL)); // !
  },
  "devm_kfree in an action, of what the removal is about to free"(k, bug) {
    const dev = addWideDevice(k);
    const state = k.devm_kmalloc(dev, 8, GFP_KERNEL);
    k.devm_add_action(dev, () => k.devm_kfree(dev, bug ? state : NULL)); // !
    k.run(k.device_release_driver(dev));
  },
  "devm_kfree with another device"(k, bug) {
    const dev = addWideDevice(k);
    k.devm_kfree(bug ? addWideDevice(k, "other") : dev, k.devm_kmalloc(dev, 8, GFP_KERNEL)); // !
  },
});

bugs("use-after-free", {
  "an action that uses memory which was taken after it"(k, bug) {
    const dev = addWideDevice(k);
    let state = bug ? NULL : k.devm_kzalloc(dev, 8, GFP_KERNEL);
    k.devm_add_action(dev, () => k.read32(state)); // !
    if (bug) state = k.devm_kzalloc(dev, 8, GFP_KERNEL);
    k.run(k.device_release_driver(dev));
  },
});

test("a use after removal names the removal as the free", () => {
  const [report] = runScenario(function* (k) {
    const dev = addWideDevice(k);
    const state = k.devm_kzalloc(dev, 8, GFP_KERNEL);
    yield* k.device_release_driver(dev);
    k.read32(state);
  }).reports;
  const lineOf = (site) => Number(report.sites[site][0].match(/:(\d+):\d+/)[1]);
  expect([report.kind, lineOf("at") - lineOf("freed")]).toEqual(["use-after-free", 1]);
});
