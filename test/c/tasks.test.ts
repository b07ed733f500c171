import { expect, test } from "vitest";
import { compileText, runModule } from "./support.js";
import { taskSource } from "./tasks-support.js";

/** What a module prints, which must cause no report. */
function printed(body, before = "") {
  const { log, reports } = runModule(compileText(taskSource(body, before)));
  expect(reports.map(({ message }) => message)).toEqual([]);
  return log.filter((line) => !/^(module m|kmemu|Checker):/.test(line) && line !== "").join(" ");
}

test("atomic operations give the old or the new value, at each width", () => {
  const body = `
    atomic_t a = ATOMIC_INIT(5); atomic64_t wide; int expected = 9; char byte = -1; int *pointer = NULL;
    SHOW(atomic_fetch_add(2, &a)); SHOW(atomic_sub_return(10, &a)); SHOW(atomic_cmpxchg(&a, -3, 1));
    SHOW(atomic_cmpxchg(&a, 7, 8)); SHOW(atomic_dec_and_test(&a)); SHOW(atomic_inc_not_zero(&a));
    SHOW(atomic_dec_if_positive(&a)); SHOW(atomic_try_cmpxchg(&a, &expected, 4)); SHOW(expected);
    atomic_or(12, &a); atomic_andnot(4, &a); SHOW(atomic_xchg(&a, INT_MAX)); SHOW(atomic_inc_return(&a));
    atomic64_set(&wide, 0xffffffff); atomic64_inc(&wide); SHOW(atomic64_read(&wide));
    SHOW(cmpxchg(&byte, -1, 3) == (char)-1); SHOW(byte); SHOW(xchg(&pointer, &expected) == NULL); SHOW(*pointer);`;
  expect(printed(body)).toBe("5 -3 -3 1 1 0 -1 0 0 8 -2147483648 4294967296 1 3 1 0");
});

test("a refcount tells which drop was the last", () => {
  const body = `
    refcount_t r = REFCOUNT_INIT(1); DEFINE_SPINLOCK(lock);
    refcount_inc(&r); SHOW(refcount_dec_and_lock(&r, &lock)); SHOW(refcount_dec_and_lock(&r, &lock));
    spin_unlock(&lock); SHOW(refcount_inc_not_zero(&r)); SHOW(refcount_read(&r));`;
  expect(printed(body)).toBe("0 1 0 0");
});

test("code can tell its context and its task", () => {
  const before = `
    static void where(void) { pr_info("%d%d%d%d\\n", in_task(), !!in_serving_softirq(), in_atomic(), irqs_disabled()); }
    static void tick(struct timer_list *t) { where(); }
    static DEFINE_TIMER(timer, tick);
    static int thread(void *data) { pr_info("%s %d\\n", current->comm, current->pid > 0 && !current->mm); return 7; }`;
  const body = `
    unsigned long flags; struct task_struct *task;
    where(); preempt_disable(); where(); preempt_enable(); local_irq_save(flags); where(); local_irq_restore(flags);
    mod_timer(&timer, jiffies + 1); msleep(3);
    task = get_task_struct(kthread_run(thread, NULL, "a-very-long-name-%d", 1));
    msleep(1); SHOW(kthread_stop(task)); put_task_struct(task);
    SHOW(kthread_stop(kthread_create(thread, NULL, "never")));`;
  expect(printed(body, before)).toBe("1000 1010 1001 0111 a-very-long-nam 1 7 -4");
});

test("a jiffy is a millisecond, and timed waits give the jiffies that were left", () => {
  const before = `
    static DECLARE_COMPLETION(done); static DECLARE_WAIT_QUEUE_HEAD(queue); static int flag;
    static void tick(struct timer_list *t) { flag = 1; complete(&done); wake_up(&queue); }
    static DEFINE_TIMER(timer, tick);
    static int read_flag(int *at) { return READ_ONCE(*at); }
    #define ABOUT(value, wanted) SHOW(abs((int)(value) - (wanted)) <= 3)`;
  const body = `
    unsigned long then = jiffies; ktime_t start = ktime_get(); int value;
    msleep(100); ABOUT(jiffies - then, 100); ABOUT(ktime_ms_delta(ktime_get(), start), 100);
    SHOW(wait_for_completion_timeout(&done, HZ / 10)); SHOW(wait_event_timeout(queue, flag, 10));
    SHOW(wait_for_completion_interruptible_timeout(&done, 5));
    timer.expires = jiffies + 30; add_timer(&timer); ABOUT(wait_for_completion_timeout(&done, 100), 70);
    flag = 0; mod_timer(&timer, jiffies + 30); ABOUT(wait_event_interruptible_timeout(queue, flag, 100), 70);
    SHOW(wait_event_timeout(queue, flag, 0));
    then = jiffies; SHOW(schedule_timeout_interruptible(20)); ABOUT(jiffies - then, 20);
    flag = 0; SHOW(readx_poll_timeout(read_flag, &flag, value, value, 100, 2000));
    mod_timer(&timer, jiffies + 5); SHOW(readx_poll_timeout_atomic(read_flag, &flag, value, value, 500, 50000));
    SHOW(time_after(5UL, ULONG_MAX));`;
  expect(printed(body, before)).toBe("1 1 0 0 0 1 1 1 0 1 -110 0 1");
});

test("a wake-up between set_current_state and schedule is not lost", () => {
  const before = `
    static struct task_struct *sleeper;
    static void tick(struct timer_list *t) { SHOW(wake_up_process(sleeper)); }
    static DEFINE_TIMER(timer, tick);`;
  const body = `
    sleeper = current;
    set_current_state(TASK_UNINTERRUPTIBLE); mod_timer(&timer, jiffies + 1); mdelay(3); schedule();
    set_current_state(TASK_INTERRUPTIBLE); mod_timer(&timer, jiffies + 50); schedule();
    SHOW(wake_up_process(current));`;
  expect(printed(body, before)).toBe("1 1 0");
});

test("wake_up wakes one exclusive waiter, and kthread_stop ends an interruptible wait", () => {
  const before = `
    static DECLARE_WAIT_QUEUE_HEAD(queue); static int go, woken;
    static int waiter(void *data) {
      if (wait_event_interruptible_exclusive(queue, go) == 0) woken++;
      return wait_event_interruptible(queue, false);
    }`;
  const body = `
    struct task_struct *a = kthread_run(waiter, NULL, "a"), *b = kthread_run(waiter, NULL, "b");
    msleep(5); go = 1; wake_up(&queue); msleep(5); SHOW(woken); wake_up(&queue); msleep(5); SHOW(woken);
    SHOW(kthread_stop(a)); SHOW(kthread_stop(b)); SHOW(waitqueue_active(&queue));`;
  expect(printed(body, before)).toBe("1 2 -512 -512 0");
});

test("semaphores count, and a waiting writer goes before later readers", () => {
  const before = `
    static DEFINE_SEMAPHORE(old_form); static DEFINE_SEMAPHORE(two, 2); static DECLARE_RWSEM(rw);
    static void writer(struct work_struct *w) { down_write(&rw); pr_info("write\\n"); up_write(&rw); up(&two); }
    static void reader(struct work_struct *w) { down_read(&rw); pr_info("read\\n"); up_read(&rw); }
    static DECLARE_WORK(writing, writer); static DECLARE_WORK(reading, reader);`;
  const body = `
    SHOW(down_trylock(&old_form)); SHOW(down_trylock(&old_form));
    down(&two); SHOW(down_interruptible(&two)); SHOW(down_timeout(&two, 5));
    down_read(&rw); schedule_work(&reading); msleep(5);
    schedule_work(&writing); schedule_work(&reading); msleep(5); pr_info("release\\n"); up_read(&rw);
    down(&two); flush_work(&reading); flush_work(&writing); SHOW(rwsem_is_locked(&rw));`;
  expect(printed(body, before)).toBe("0 1 0 -62 read release write read 0");
});

test("a timer may read under an rwlock that a task is reading under", () => {
  const before = `
    static DEFINE_RWLOCK(lock);
    static void tick(struct timer_list *t) { read_lock(&lock); SHOW(write_trylock(&lock)); read_unlock(&lock); }
    static DEFINE_TIMER(timer, tick);`;
  const body = `
    read_lock(&lock); mod_timer(&timer, jiffies + 1); mdelay(3); read_unlock(&lock);
    write_lock_bh(&lock); SHOW(read_trylock(&lock)); write_unlock_bh(&lock);`;
  expect(printed(body, before)).toBe("0 0");
});

test("timers, tasklets and work get their own struct, and may free it", () => {
  const before = `
    struct job { int id; struct timer_list timer; struct tasklet_struct tasklet; struct delayed_work work; };
    static void on_timer(struct timer_list *t) { struct job *job = from_timer(job, t, timer); SHOW(job->id); kfree(job); }
    static void on_tasklet(struct tasklet_struct *t) { struct job *job = from_tasklet(job, t, tasklet); SHOW(job->id); }
    static void on_data(unsigned long data) { SHOW(data); }
    static void on_irq_work(struct irq_work *work) { SHOW(5); }
    static DEFINE_IRQ_WORK(soon, on_irq_work);
    static void on_work(struct work_struct *w) {
      struct job *job = container_of(to_delayed_work(w), struct job, work);
      msleep(1); SHOW(job->id); kfree(job);
    }
    static struct job *make(int id) { struct job *job = kmalloc(sizeof(*job), GFP_KERNEL); job->id = id; return job; }`;
  const body = `
    struct workqueue_struct *wq = alloc_workqueue("q%d", 0, 0, 1);
    struct job *job = make(1);
    timer_setup(&job->timer, on_timer, 0); mod_timer(&job->timer, jiffies); msleep(3);
    job = make(2); tasklet_setup(&job->tasklet, on_tasklet); tasklet_schedule(&job->tasklet); tasklet_kill(&job->tasklet);
    tasklet_init(&job->tasklet, on_data, 3); tasklet_schedule(&job->tasklet); tasklet_kill(&job->tasklet);
    job->id = 4; INIT_DELAYED_WORK(&job->work, on_work); queue_delayed_work(wq, &job->work, HZ);
    SHOW(cancel_work_sync(&job->work.work)); queue_work(wq, &job->work.work); destroy_workqueue(wq);
    irq_work_queue(&soon); irq_work_sync(&soon);`;
  expect(printed(body, before)).toBe("1 2 3 1 4 5");
});

test("a spin lets timers, threads and the task that started it go on", () => {
  const before = `
    static int ticked, ran;
    static void tick(struct timer_list *t) { ticked = 1; }
    static DEFINE_TIMER(timer, tick);
    static int spinner(void *data) { ran = 1; while (!kthread_should_stop()) cpu_relax(); return 9; }`;
  const body = `
    struct task_struct *task = kthread_run(spinner, NULL, "spinner");
    while (!READ_ONCE(ran)) {}
    mod_timer(&timer, jiffies + 20);
    while (!READ_ONCE(ticked)) {}
    msleep(2); SHOW(kthread_stop(task));`;
  expect(printed(body, before)).toBe("9");
});

test("a lock that is initialised again is a new lock, with no order of its own yet", () => {
  const body = `
    struct mutex a, b;
    mutex_init(&a); mutex_init(&b); mutex_lock(&a); mutex_lock(&b); mutex_unlock(&b); mutex_unlock(&a);
    mutex_destroy(&a);
    mutex_init(&a); mutex_init(&b); mutex_lock(&b); mutex_lock(&a); SHOW(mutex_trylock(&a));
    mutex_unlock(&a); mutex_unlock(&b);`;
  expect(printed(body)).toBe("0");
});

test("a timer or a work item that is still all zeros is not pending", () => {
  const before = "static struct timer_list timer; static struct delayed_work work;";
  expect(printed("SHOW(timer_pending(&timer)); SHOW(delayed_work_pending(&work));", before)).toBe("0 0");
});
