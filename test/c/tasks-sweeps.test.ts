import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { compileText, loading } from "./support.js";
import { taskSource } from "./tasks-support.js";

/** The kinds that a sweep finds with WRONG as 1, and the reports with it as 0. */
function sweepTwins(source, scenario = loading, options = {}) {
  const [wrong, right] = [1, 0].map(
    (WRONG) => sweep(scenario(compileText(source, { define: { WRONG } })), options).findings,
  );
  return [[...new Set(wrong.map(({ kind }) => kind))], right.map(({ report }) => report.message)];
}

/** Gives the module the line of a device, which interrupts once, soon. */
function withDevice(module) {
  return function* (k) {
    const dev = k.addDevice({ name: "bell" });
    dev.after(50_000, () => dev.raiseIrq());
    yield* loading(module, { params: { irq: dev.irq } })(k);
  };
}

const IRQ = "static int irq; module_param(irq, int, 0);";

test("a sweep loses the wake-up of a task that tests its condition before it sets its state", () => {
  const before = `
    static DECLARE_WAIT_QUEUE_HEAD(queue); static int flag;
    static void tick(struct timer_list *t) { flag = 1; wake_up(&queue); }
    static DEFINE_TIMER(timer, tick);`;
  const body = `
    DEFINE_WAIT(wait); int seen;
    mod_timer(&timer, jiffies + 20);
    seen = flag;
    prepare_to_wait(&queue, &wait, TASK_UNINTERRUPTIBLE);
    if (!(WRONG ? seen : flag)) schedule();
    finish_wait(&queue, &wait);
    wait_event(queue, flag);`;
  expect(sweepTwins(taskSource(body, before))).toEqual([["deadlock"], []]);
});

test("a sweep interrupts an increment, but never an atomic one", () => {
  const before = `
    static atomic_t count;
    static void tick(struct timer_list *t) { atomic_inc(&count); }
    static DEFINE_TIMER(timer, tick);`;
  const body = `
    mod_timer(&timer, jiffies + 20);
    if (WRONG) count.counter++; else atomic_inc(&count);
    msleep(30);
    BUG_ON(atomic_read(&count) != 2);`;
  expect(sweepTwins(taskSource(body, before))).toEqual([["assertion"], []]);
});

test("a sweep frees what a work function still uses after its wake-up, unless the work is cancelled first", () => {
  const before = `#include <linux/slab.h>
    struct job { struct work_struct work; int runs; };
    static DECLARE_COMPLETION(done);
    static void run(struct work_struct *work) { complete(&done); container_of(work, struct job, work)->runs++; }`;
  const body = `
    struct job *job = kzalloc(sizeof(*job), GFP_KERNEL | __GFP_NOFAIL);
    INIT_WORK(&job->work, run);
    schedule_work(&job->work);
    wait_for_completion(&done);
    if (!WRONG) cancel_work_sync(&job->work);
    kfree(job);`;
  expect(sweepTwins(taskSource(body, before))).toEqual([["leak", "use-after-free"], []]);
});

test("a sweep fails request_irq", () => {
  const before = `${IRQ} static irqreturn_t handler(int irq, void *id) { return IRQ_HANDLED; }`;
  const body = `
    if (request_irq(irq, handler, 0, "bell", NULL) != 0 && !WRONG) return -EIO;
    BUG_ON(strcmp(free_irq(irq, NULL), "bell") != 0);`;
  expect(sweepTwins(taskSource(body, before), withDevice, { failures: true })).toEqual([["invalid-free"], []]);
  const module = compileText(taskSource(body, before), { define: { WRONG: 0 } });
  expect(sweep(withDevice(module), { failures: true }).summary).not.toContain("failures of request_irq");
});

test("a sweep signals a wait for a threaded handler, whose way out must free the line", () => {
  const before = `${IRQ}
    static DECLARE_WAIT_QUEUE_HEAD(queue); static int rung;
    static irqreturn_t quick(int irq, void *id) { BUG_ON(!in_hardirq()); return IRQ_WAKE_THREAD; }
    static irqreturn_t slow(int irq, void *id) { msleep(1); *(int *)id = 1; wake_up(&queue); return IRQ_HANDLED; }`;
  const body = `
    if (request_threaded_irq(irq, quick, slow, 0, "bell", &rung) != 0) return -EIO;
    if (wait_event_interruptible(queue, rung) != 0 && WRONG) return -EINTR;
    free_irq(irq, &rung);`;
  expect(sweepTwins(taskSource(body, before), withDevice, { failures: true })).toEqual([["leak", "page-fault"], []]);
});

test("a sweep stops a thread between its test of kthread_should_stop and its sleep", () => {
  const before = `
    static int thread(void *data) {
      for (;;) {
        if (!WRONG) set_current_state(TASK_UNINTERRUPTIBLE);
        if (kthread_should_stop()) break;
        if (WRONG) set_current_state(TASK_UNINTERRUPTIBLE);
        schedule();
      }
      __set_current_state(TASK_RUNNING);
      return 0;
    }`;
  const body = `
    struct task_struct *task = kthread_run(thread, NULL, "idler");
    if (IS_ERR(task)) return PTR_ERR(task);
    schedule();
    kthread_stop(task);`;
  expect(sweepTwins(taskSource(body, before))).toEqual([["deadlock"], []]);
});

test("a sweep interrupts between test_bit and set_bit, but never inside test_and_set_bit", () => {
  const before = `
    static unsigned long busy; static int timer_won;
    static void tick(struct timer_list *t) { timer_won = !test_and_set_bit(0, &busy); }
    static DEFINE_TIMER(timer, tick);`;
  const body = `
    bool won;
    mod_timer(&timer, jiffies + 20);
    if (!WRONG) won = !test_and_set_bit(0, &busy);
    else if ((won = !test_bit(0, &busy))) set_bit(0, &busy);
    msleep(30);
    BUG_ON(won == timer_won);`;
  expect(sweepTwins(taskSource(body, before))).toEqual([["assertion"], []]);
});
