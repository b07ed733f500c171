import { GFP_KERNEL } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { addSlow, kinds } from "./timings-support.js";

test("a wait whose condition was false at its last wake-up names that wake-up", () => {
  const { reports } = runScenario(function* (k) {
    const queue = k.init_waitqueue_head();
    k.schedule_work(
      k.INIT_WORK(function waker() {
        k.wake_up(queue);
      }),
    );
    yield* k.wait_event(queue, () => false);
  });
  expect(reports[0].sites.other[0]).toContain("(waker)");
});

test("a timer that is left pending is told how to end", () => {
  const { reports } = runScenario((k) =>
    k.mod_timer(
      k.timer_setup(() => {}),
      1000,
    ),
  );
  expect(reports[0].message).toContain("timer_shutdown_sync");
});

test("a sleeping thread can still be stopped by a managed action at shutdown", () => {
  const { reports } = runScenario(function* (k) {
    const thread = k.kthread_run(
      function* () {
        while (!k.kthread_should_stop()) yield* k.msleep(10);
      },
      null,
      "poll",
    );
    k.devm_add_action(k.addDevice({ name: "d" }), () => k.kthread_stop(thread));
    yield* k.msleep(25);
  });
  expect(reports).toEqual([]);
});

describe("when the body ends", () => {
  test("a device that is still at work finishes, in memory that is gone", () => {
    const body = (k) => {
      const dev = addSlow(k, (device, dma) => device.dmaWrite(dma, [1]));
      const buffer = k.dma_alloc_coherent(dev, 8, GFP_KERNEL);
      k.writel(buffer.dma, dev.mmio);
      k.dma_free_coherent(dev, 8, buffer.cpu, buffer.dma);
    };
    expect(kinds(runScenario(body).reports)).toEqual(["dma-unmapped"]);
  });

  test("a device that ticks for ever does not keep the run going, and a pending timer is still a leak", () => {
    const body = (k) => {
      const dev = k.addDevice({ name: "clock" });
      const tick = () => dev.after(1000, tick);
      tick();
      k.mod_timer(
        k.timer_setup(() => {}),
        5,
      );
    };
    expect(kinds(runScenario(body).reports)).toEqual(["leak"]);
  });
});
