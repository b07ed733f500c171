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
