import { EINTR, ERESTARTSYS } from "kmemu";
import { expect, test } from "vitest";
import { start } from "../../support.js";
import { sweptKindsOf } from "../irq/support.js";

const never = () => false;

test.each([
  ["mutex_lock_interruptible", -EINTR, (k) => [k.mutex_init()]],
  ["wait_for_completion_interruptible", -ERESTARTSYS, (k) => [k.init_completion()]],
  ["wait_event_interruptible", -ERESTARTSYS, (k) => [k.init_waitqueue_head(), never]],
  ["wait_event_interruptible_timeout", -ERESTARTSYS, (k) => [k.init_waitqueue_head(), never, 100]],
])("an injected fault is a signal that ends %s with %i", (call, result, argumentsFor) => {
  const k = start({ faults: { nth: 1 } });
  expect(k.run(k[call](...argumentsFor(k)))).toBe(result);
});

test("a wait that is over already meets no signal, and nor does a kernel thread", () => {
  const k = start({ faults: { probability: 1 } });
  const done = k.init_completion();
  k.complete(done);
  const results = [
    k.run(k.wait_for_completion_interruptible(done)),
    k.run(k.wait_event_interruptible(k.init_waitqueue_head(), () => true)),
  ];
  const work = k.INIT_WORK(function* () {
    results.push(yield* k.wait_event_interruptible_timeout(k.init_waitqueue_head(), never, 100));
  });
  k.schedule_work(work);
  k.run(k.flush_work(work));
  expect(results).toEqual([0, 0, 0]);
});

test("a sweep finds a mutex_lock_interruptible whose result is ignored", () => {
  const driver = (isChecked) =>
    function* (k) {
      const mutex = k.mutex_init();
      const error = yield* k.mutex_lock_interruptible(mutex);
      if (error === 0 || !isChecked) k.mutex_unlock(mutex);
    };
  expect([sweptKindsOf(driver(false)), sweptKindsOf(driver(true))]).toEqual([["irq-imbalance"], []]);
});
