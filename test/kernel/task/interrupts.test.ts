import { boot, EBUSY, EINVAL } from "kmemu";
import { expect, test } from "vitest";
import { bugOf, kindOf, start } from "../../support.js";

function wired(options) {
  const k = start(options);
  const seen = [];
  const [a, b] = ["a", "b"].map((name) => {
    const dev = k.addDevice({ name });
    k.request_irq(dev.irq, () => seen.push(name), name);
    return dev;
  });
  return { k, seen, a, b };
}

test.each([true, false])("a handler runs just before the next access or call, masked, with debug %s", (debug) => {
  const k = start({ debug });
  const dev = k.addDevice({ name: "d" });
  k.request_irq(
    dev.irq,
    (irq) => k.writeBytes(k.etext, [irq, Number(k.in_interrupt()), Number(k.irqs_disabled()), 0]),
    "d",
  );
  dev.raiseIrq();
  expect(k.read32(k.etext)).toBe(0x010100 + dev.irq);
  expect([k.in_interrupt(), k.irqs_disabled()]).toEqual([false, false]);
});

test("interrupts are latched while masked, and delivered once each, by priority, at the outermost restore", () => {
  const { k, seen, a, b } = wired();
  const outer = k.disable();
  const inner = k.local_irq_save();
  for (const dev of [b, a, b]) dev.raiseIrq();
  k.mdelay(1);
  k.local_irq_restore(inner);
  expect(seen).toEqual([]);
  k.restore(outer);
  expect(seen).toEqual(["a", "b"]);
});

test("a line can be taken once, and one that is pending fires as soon as it is requested", () => {
  const { k, seen, a } = wired();
  expect([k.request_irq(a.irq, () => {}, "x"), k.request_irq(99, () => {}, "x")]).toEqual([-EBUSY, -EINVAL]);
  k.free_irq(a.irq);
  a.raiseIrq();
  k.udelay(5);
  k.request_irq(a.irq, () => seen.push("again"), "a");
  expect(seen).toEqual(["again"]);
});

test("events fire at their tick, and equal deadlines in the order they were set", () => {
  const { k, seen, a } = wired();
  for (const [ticks, name] of [
    [20, "x"],
    [10, "y"],
    [20, "z"],
    [31, "late"],
  ])
    a.after(ticks, () => seen.push(`${name}@${k.jiffies()}`));
  k.udelay(30);
  expect([seen, k.jiffies()]).toEqual([["y@10", "x@20", "z@20"], 30]);
});

test("a loop that polls sees time pass", () => {
  const { k, seen, a } = wired();
  a.after(5000, a.raiseIrq);
  while (seen.length === 0) k.read32(k.etext);
  expect(k.jiffies()).toBe(5000);
});

test("a timer fires once in interrupt context, and can be moved or stopped", () => {
  const k = start();
  const fired = [];
  const [moved, stopped, twin] = [1, 2, 3].map((id) =>
    k.timer_setup(() => fired.push([id, k.jiffies(), k.in_interrupt()])),
  );
  expect([
    k.mod_timer(moved, 100),
    k.mod_timer(moved, k.msecs_to_jiffies(2)),
    k.mod_timer(twin, 2000),
    k.mod_timer(stopped, 50),
  ]).toEqual([0, 1, 0, 0]);
  expect([k.del_timer_sync(stopped), k.del_timer(stopped), k.timer_pending(moved)]).toEqual([1, 0, true]);
  k.mdelay(5);
  expect([fired, k.timer_pending(moved)]).toEqual([
    [
      [1, 2000, true],
      [3, 2000, true],
    ],
    false,
  ]);
});

test("spin_lock_irqsave keeps out a handler that takes the same lock, and spin_lock does not", () => {
  const k = start({ debug: false });
  const dev = k.addDevice({ name: "d" });
  const lock = k.spin_lock_init();
  let handled = 0;
  k.request_irq(dev.irq, () => [k.spin_lock(lock), handled++, k.spin_unlock(lock)], "d");
  const flags = k.spin_lock_irqsave(lock);
  dev.raiseIrq();
  k.spin_unlock_irqrestore(lock, flags);
  expect(handled).toBe(1);
  k.spin_lock(lock);
  dev.raiseIrq();
  expect(kindOf(() => k.spin_unlock(lock))).toBe("deadlock");
});

test("an interrupt or an event that never stops is a report, not a hang", () => {
  const k = boot();
  const dev = k.addDevice({ name: "d" });
  const again = () => dev.after(0, again);
  k.request_irq(dev.irq, dev.raiseIrq, "d");
  dev.raiseIrq();
  expect(bugOf(k.jiffies).summary).toMatch(/IRQ 1 fired 100000 times/);
  again();
  expect(bugOf(() => k.udelay(1)).summary).toMatch(/time cannot pass/);
});

test("a handler that throws does not leave its lock to the code that it interrupted", () => {
  const k = start();
  const dev = k.addDevice({ name: "d" });
  k.request_irq(dev.irq, () => [k.spin_lock(k.spin_lock_init()), k.read8(0)], "d");
  dev.raiseIrq();
  expect(kindOf(k.jiffies)).toBe("null-dereference");
  k.run(k.msleep(1));
});
