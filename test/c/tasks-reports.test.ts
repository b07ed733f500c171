import { expect, test } from "vitest";
import { expectBugAndCleanTwin } from "./support.js";
import { taskSource } from "./tasks-support.js";

const SHARED = `
  struct thing { spinlock_t lock; struct mutex mutex; struct timer_list timer; struct work_struct work; };
  static DEFINE_SPINLOCK(first); static DEFINE_SPINLOCK(second); static DEFINE_MUTEX(guard);
  static DECLARE_WAIT_QUEUE_HEAD(queue); static DECLARE_RWSEM(table); static DEFINE_RWLOCK(list);
  static int flag;
  static void tick(struct timer_list *t) { flag = 1; wake_up_interruptible(&queue); }
  static void locking_tick(struct timer_list *t) { spin_lock(&first); spin_unlock(&first); }
  static void nothing(struct work_struct *w) {}
  static int brief(void *data) { while (!WRONG && !kthread_should_stop()) msleep(1); return 0; }
  static DEFINE_TIMER(timer, tick);
  static void start_on_stack(void) {
    struct timer_list local;
    timer_setup_on_stack(&local, tick, 0); mod_timer(&local, jiffies + 20); if (!WRONG) del_timer_sync(&local);
  }
  #define THING struct thing *t = kzalloc(sizeof(*t), GFP_KERNEL);`;

test.each([
  {
    bug: "queueing work that has no function",
    kind: "null-dereference",
    says: "function of the work",
    body: `THING INIT_WORK(&t->work, WRONG ? NULL : nothing);
      schedule_work(&t->work); // fault
      flush_work(&t->work); kfree(t);`,
  },
  {
    bug: "a spinlock that was never initialised",
    kind: "uninitialized-read",
    says: "never initialised",
    body: `THING if (!WRONG) spin_lock_init(&t->lock);
      spin_lock(&t->lock); // fault
      spin_unlock(&t->lock); kfree(t);`,
  },
  {
    bug: "a mutex that has been overwritten",
    kind: "uninitialized-read",
    says: 'mutex "t->mutex"',
    body: `THING mutex_init(&t->mutex); if (WRONG) memset(t, 0x55, sizeof(*t));
      mutex_lock(&t->mutex); // fault
      mutex_unlock(&t->mutex); kfree(t);`,
  },
  {
    bug: "a lock in freed memory",
    kind: "use-after-free",
    says: "kmalloc block",
    body: `THING spin_lock_init(&t->lock); if (WRONG) kfree(t);
      spin_lock(&t->lock); // fault
      spin_unlock(&t->lock); kfree(t);`,
  },
  {
    bug: "a copy of a mutex",
    kind: "bad-argument",
    says: "is a copy",
    body: `struct thing a, b; mutex_init(&a.mutex); b = a; if (!WRONG) mutex_init(&b.mutex);
      mutex_lock(&b.mutex); // fault
      mutex_unlock(&b.mutex);`,
  },
  {
    bug: "freeing a held mutex",
    kind: "use-after-free",
    says: 'mutex "t->mutex", still held',
    body: `THING mutex_init(&t->mutex); mutex_lock(&t->mutex); if (!WRONG) mutex_unlock(&t->mutex);
      kfree(t); // fault`,
  },
  {
    bug: "freeing a pending timer",
    kind: "use-after-free",
    says: 'timer "t->timer", still pending',
    body: `THING timer_setup(&t->timer, tick, 0); mod_timer(&t->timer, jiffies + HZ); if (!WRONG) del_timer_sync(&t->timer);
      kfree(t); // fault`,
  },
  {
    bug: "freeing queued work",
    kind: "use-after-free",
    says: 'work "t->work", still pending',
    body: `THING INIT_WORK(&t->work, nothing); schedule_work(&t->work); if (!WRONG) flush_work(&t->work);
      kfree(t); // fault`,
  },
  {
    bug: "unloading a module whose timer is pending",
    kind: "use-after-free",
    says: 'timer "timer", still pending',
    body: `mod_timer(&timer, jiffies + HZ); // fault
      if (!WRONG) timer_shutdown_sync(&timer);`,
  },
  {
    bug: "clearing a pending timer",
    kind: "use-after-free",
    says: "overwritten while it was pending",
    body: `mod_timer(&timer, jiffies + 20); if (!WRONG) del_timer(&timer); memset(&timer, 0, sizeof(timer));
      mdelay(30); // fault`,
  },
  {
    bug: "returning from the frame of a pending timer",
    kind: "use-after-free",
    says: "a function that returned",
    body: `start_on_stack();
      mdelay(30); // fault`,
  },
  {
    bug: "setting up a pending timer again",
    kind: "bad-argument",
    says: "initialised again while it is pending",
    body: `mod_timer(&timer, jiffies + HZ); if (!WRONG) del_timer(&timer);
      timer_setup(&timer, tick, 0); // fault`,
  },
  {
    bug: "taking a spinlock twice",
    kind: "deadlock",
    says: 'holds spinlock "first" already',
    body: `spin_lock(&first); if (!WRONG) spin_unlock(&first);
      spin_lock(&first); // fault
      spin_unlock(&first);`,
  },
  {
    bug: "taking two locks in both orders",
    kind: "deadlock",
    says: 'spinlock "second"',
    body: `spin_lock(&first); spin_lock(&second); spin_unlock(&second); spin_unlock(&first);
      spin_lock(WRONG ? &second : &first);
      spin_lock(WRONG ? &first : &second); // fault
      spin_unlock(&first); spin_unlock(&second);`,
  },
  {
    bug: "a timer's lock that a task takes with timers on",
    kind: "deadlock",
    says: 'spinlock "first"',
    body: `timer_setup(&timer, locking_tick, 0); mod_timer(&timer, jiffies); msleep(3); if (!WRONG) local_bh_disable();
      spin_lock(&first); // fault
      spin_unlock(&first); if (!WRONG) local_bh_enable();`,
  },
  {
    bug: "a mutex and an rw_semaphore in both orders",
    kind: "deadlock",
    says: 'rw_semaphore "table"',
    body: `down_write(&table); mutex_lock(&guard); up_write(&table); if (!WRONG) mutex_unlock(&guard);
      down_read(&table); // fault
      up_read(&table); if (WRONG) mutex_unlock(&guard);`,
  },
  {
    bug: "releasing the wrong side of an rw_semaphore",
    kind: "irq-imbalance",
    says: "to write",
    body: `down_read(&table);
      WRONG ? up_write(&table) : up_read(&table); // fault`,
  },
  {
    bug: "writing under one's own read lock",
    kind: "deadlock",
    says: 'rwlock "list"',
    body: `read_lock(&list); if (!WRONG) read_unlock(&list);
      write_lock(&list); // fault
      write_unlock(&list);`,
  },
  {
    bug: "a wait under a spinlock, even one whose condition holds",
    kind: "sleep-in-atomic",
    says: "wait_event may sleep",
    body: `spin_lock(&first); if (!WRONG) spin_unlock(&first);
      wait_event(queue, true); // fault`,
  },
  {
    bug: "a sleep with preemption disabled",
    kind: "sleep-in-atomic",
    says: "with preemption disabled",
    body: `preempt_disable(); if (!WRONG) preempt_enable();
      msleep(1); // fault`,
  },
  {
    bug: "a wake-up that does not fit its wait",
    kind: "deadlock",
    says: "passed over",
    body: `mod_timer(&timer, jiffies + 20);
      if (WRONG) wait_event(queue, flag); else wait_event_interruptible(queue, flag); // fault`,
  },
  {
    bug: "a reference to an object whose count is 0",
    kind: "use-after-free",
    says: "refcount_t",
    body: `refcount_t r = REFCOUNT_INIT(!WRONG);
      refcount_inc(&r); // fault`,
  },
  {
    bug: "stopping a thread that has ended",
    kind: "use-after-free",
    says: 'kernel thread "brief" has ended',
    body: `struct task_struct *task = kthread_run(brief, NULL, "brief"); msleep(5);
      kthread_stop(task); // fault`,
  },
  {
    bug: "a work queue that is never destroyed",
    kind: "leak",
    says: 'workqueue "mine"',
    body: `struct workqueue_struct *wq = alloc_ordered_workqueue("mine", 0); // fault
      if (!WRONG) destroy_workqueue(wq);`,
  },
])("$bug is reported", ({ kind, says, body }) => {
  expect(expectBugAndCleanTwin(kind, taskSource(body, SHARED)).message).toContain(says);
});
