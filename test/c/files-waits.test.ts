import { EINTR } from "kmemu";
import { describe, expect, test } from "vitest";
import { miscDriver, withFile } from "./file-support.js";
import { messages, programOf, run } from "./program-support.js";
import { compileText, runModule } from "./support.js";

describe("a killable wait", () => {
  const driver = compileText(
    miscDriver(
      `#include <linux/completion.h>
static DECLARE_WAIT_QUEUE_HEAD(queue);
static DECLARE_COMPLETION(done);
static long control(struct file *file, unsigned int command, unsigned long argument) {
  struct semaphore units;
  sema_init(&units, 0);
  if (argument) send_sig(SIGUSR1, current, 0);
  long result = command == 0 ? wait_event_killable(queue, false) : command == 1 ? wait_for_completion_killable(&done) : down_killable(&units);
  return fatal_signal_pending(current) ? result : 1;
}`,
      ".unlocked_ioctl = control",
    ),
  );

  test.each([0, 1, 2])("that would never end is interrupted, though not by a lesser signal (%i)", (command) => {
    const results = [];
    const { reports } = runModule(
      driver,
      withFile(function* (file) {
        results.push(yield* file.ioctl(command, 0), yield* file.ioctl(command, 1));
      }),
    );
    expect([reports, results]).toEqual([[], [-EINTR, -EINTR]]);
  });
});

describe("a call does its work once, though a fault handler sleeps in it", () => {
  const driver = compileText(
    miscDriver(
      `#include <linux/delay.h>
#include <linux/mm.h>
static vm_fault_t on_fault(struct vm_fault *fault) {
  msleep(1);
  if (fault->pgoff == 2) return VM_FAULT_SIGBUS;
  fault->page = alloc_page(GFP_KERNEL | __GFP_ZERO);
  return 0;
}
static const struct vm_operations_struct operations = { .fault = on_fault };
static int map(struct file *file, struct vm_area_struct *area) { area->vm_ops = &operations; return 0; }
static ssize_t get(struct kiocb *request, struct iov_iter *to) {
  return request->ki_pos++ ? 0 : copy_to_iter("ab\\ncd", 5, to);
}
static long control(struct file *file, unsigned int command, unsigned long argument) {
  u64 value;
  if (command == 0) return get_user(value, (u64 __user *)argument);
  kfree(memdup_user_nul((void __user *)argument, 4));
  return 0;
}`,
      ".mmap = map, .read_iter = get, .unlocked_ioctl = control",
    ),
  );

  test.each([
    'memcpy(edge - 4, "abcd", 4); memmove(edge - 3, edge - 4, 4); assert(!memcmp(edge - 4, "aabcd", 5));',
    'strcpy(edge - 3, "a"); strcat(edge - 3, "bcd"); assert(!strcmp(edge - 3, "abcd"));',
    'assert(read(fd, edge - 2, 9) == 5 && !strcmp(edge - 2, "ab\\ncd"));',
    'assert(fread(edge - 2, 1, 4, fdopen(fd, "r")) == 4 && !strcmp(edge - 2, "ab\\nc"));',
    'assert(!strcmp(fgets(edge, 9, fdopen(fd, "r")), "ab\\n"));',
    "assert(ioctl(fd, 1, edge) == 0);",
    "assert(ioctl(fd, 0, edge + 4096) == -1 && errno == EFAULT);",
  ])("%s", (body) => {
    const program = programOf(`#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
int main(void) {
  int fd = open("/dev/m", O_RDWR);
  char *edge = (char *)mmap(NULL, 3 * 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) + 4096;
  ${body}
}`);
    const result = run(program, {
      *around(k, start) {
        yield* k.loadModule(driver);
        const status = yield* start();
        yield* k.unloadModule("m");
        return status;
      },
    });
    expect([...messages(result), result.status]).toEqual([0]);
  });
});

describe("a wait for a lock that another task keeps", () => {
  const driver = compileText(
    miscDriver(
      `#include <linux/delay.h>
#include <linux/completion.h>
#include <linux/rwsem.h>
#include <linux/workqueue.h>
static DEFINE_MUTEX(guard);
static DECLARE_RWSEM(shared);
static DECLARE_RWSEM(exclusive);
static DECLARE_COMPLETION(finished);
static int reads;
static void keep(struct work_struct *work) {
  mutex_lock(&guard); down_read(&shared); down_write(&exclusive);
  wait_for_completion(&finished);
  up_write(&exclusive); up_read(&shared); mutex_unlock(&guard);
}
static void read_late(struct work_struct *work) { msleep(5); down_read(&shared); reads++; up_read(&shared); }
static DECLARE_WORK(keeper, keep);
static DECLARE_WORK(reader, read_late);
static long control(struct file *file, unsigned int command, unsigned long argument) {
  switch (command) {
  case 10: schedule_work(&keeper); msleep(1); return 0;
  case 11: complete(&finished); flush_work(&keeper); flush_work(&reader); return 0;
  case 12: schedule_work(&reader); return 0;
  case 13: msleep(1); return reads;
  case 20: return mutex_lock_killable(&guard);
  case 21: return down_write_killable(&shared);
  case 22: return down_read_killable(&exclusive);
  default: return down_read_interruptible(&exclusive);
  }
}`,
      ".unlocked_ioctl = control",
    ),
  );
  const [KEEP, RELEASE, READ_LATE, COUNT_READS] = [10, 11, 12, 13];
  const WAITS = {
    mutex_lock_killable: 20,
    down_write_killable: 21,
    down_read_killable: 22,
    down_read_interruptible: 23,
  };

  function resultsOf(...commands) {
    const results = [];
    const { reports } = runModule(
      driver,
      withFile(function* (file) {
        yield* file.ioctl(KEEP, 0);
        for (const command of commands) results.push(yield* file.ioctl(command, 0));
        yield* file.ioctl(RELEASE, 0);
      }),
    );
    expect(messages({ reports })).toEqual([]);
    return results;
  }

  test.each(Object.keys(WAITS))("is interrupted in %s", (call) => {
    expect(resultsOf(WAITS[call])).toEqual([-EINTR]);
  });

  test("lets in the readers behind it when a writer gives up", () => {
    expect(resultsOf(READ_LATE, WAITS.down_write_killable, COUNT_READS)).toEqual([0, -EINTR, 1]);
  });
});

describe("a stopped program", () => {
  const driver = compileText(
    miscDriver(
      `#include <linux/sched/signal.h>
#include <linux/timer.h>
static struct task_struct *task;
static int number;
static void send(struct timer_list *timer) { pr_info("sent\\n"); send_sig(number, task, 0); }
static DEFINE_TIMER(timer, send);
static long control(struct file *file, unsigned int command, unsigned long argument) {
  task = current;
  number = command;
  return mod_timer(&timer, jiffies + 5);
}`,
      ".unlocked_ioctl = control",
    ),
  );
  const stopping = (first) =>
    run(
      programOf(`#include <fcntl.h>\n#include <signal.h>\n#include <sys/ioctl.h>
        int main(void) { int fd = open("/dev/m", O_RDWR); ${first}; puts("on"); }`),
      {
        *around(k, start) {
          yield* k.loadModule(driver);
          const status = yield* start();
          yield* k.unloadModule("m");
          return status;
        },
      },
    );

  test("goes on after SIGCONT, and ends after SIGKILL", () => {
    const { status, log } = stopping("ioctl(fd, SIGCONT); raise(SIGSTOP)");
    expect([status, log.join(" ")]).toEqual([0, expect.stringMatching(/sent to process .* on /)]);
    expect(stopping("ioctl(fd, SIGKILL); raise(SIGTSTP)").status).toBe(137);
  });

  test("is a deadlock if neither comes", () => {
    expect(messages(stopping("raise(SIGSTOP)"))).toEqual([expect.stringContaining("waits for SIGCONT")]);
  });
});
