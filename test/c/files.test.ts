import * as kmemu from "kmemu";
import { sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { dataOf } from "../viewer/support.js";
import { miscDriver, text, withFile } from "./file-support.js";
import { compileText, loading, runModule } from "./support.js";

const { EAGAIN, EBADF, EBUSY, EINTR, EINVAL, ENOENT, ENOTTY, O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } = kmemu;
const { POLLIN, POLLOUT, SEEK_CUR, SEEK_END } = kmemu;
const ESPIPE = 29;

/** Gives the log of a run that must have no report. */
function runClean(module, options) {
  const { reports, log } = runModule(module, options);
  expect(reports.map(({ message }) => message)).toEqual([]);
  return log;
}

describe("a device that stores bytes", () => {
  const store = compileText(
    miscDriver(
      `static char data[16];
static int on_open(struct inode *inode, struct file *file) {
  struct miscdevice *misc = file->private_data;
  char path[32];
  pr_info("open %s %s %u:%u mode %u\\n", dev_name(misc->this_device), file_path(file, path, 32), imajor(inode), iminor(inode), file->f_mode & 3);
  file->private_data = kmalloc(8, GFP_KERNEL);
  return file->private_data ? 0 : -ENOMEM;
}
static int on_flush(struct file *file, fl_owner_t owner) { pr_info("flush\\n"); return 0; }
static int on_release(struct inode *inode, struct file *file) { pr_info("release\\n"); kfree(file->private_data); return 0; }
static ssize_t on_read(struct file *file, char __user *to, size_t count, loff_t *at) {
  return simple_read_from_buffer(to, count, at, data, sizeof(data));
}
static ssize_t on_write(struct kiocb *request, struct iov_iter *from) {
  size_t moved = copy_from_iter(data + request->ki_pos, sizeof(data) - request->ki_pos, from);
  request->ki_pos += moved;
  return moved;
}
static loff_t on_seek(struct file *file, loff_t offset, int whence) { return fixed_size_llseek(file, offset, whence, 1LL << 33); }
static long on_ioctl(struct file *file, unsigned int command, unsigned long argument) {
  int value;
  if (command == _IO('m', 1)) return argument + 1;
  if (command != _IOWR('m', 2, int)) return -ENOIOCTLCMD;
  return get_user(value, (int __user *)argument) ?: put_user(2 * value, (int __user *)argument);
}`,
      ".open = on_open, .flush = on_flush, .release = on_release, .read = on_read, .write_iter = on_write, .llseek = on_seek, .unlocked_ioctl = on_ioctl",
    ),
  );

  test("is written, sought, read and controlled through real user pointers", () => {
    const log = runClean(
      store,
      withFile(function* (file) {
        expect(yield* file.write("hello, world")).toBe(12);
        expect(yield* file.write([33, 33, 33, 33, 33, 33])).toBe(4);
        expect(yield* file.llseek(-9, SEEK_CUR)).toBe(7);
        expect(text(yield* file.read(100))).toBe("world!!!!");
        expect(text(yield* file.read(100))).toBe("");
        expect(yield* file.llseek(-1, SEEK_END)).toBe(2 ** 33 - 1);
        expect(yield* file.llseek(-1)).toBe(-EINVAL);
        const value = Uint8Array.of(21, 0, 0, 0);
        expect(yield* file.ioctl(0xc0046d02, value)).toBe(0);
        expect(value[0]).toBe(42);
        expect(yield* file.ioctl(0xc0046d02, 0)).toBe(-kmemu.EFAULT);
        expect(yield* file.ioctl(0x6d01, 6)).toBe(7);
        expect(yield* file.ioctl(0x6d09)).toBe(-ENOTTY);
      }),
    );
    expect(log).toEqual(expect.arrayContaining(["open m /dev/m 10:127 mode 3", "flush", "release"]));
  });

  test("keeps to each file's access mode, and keeps its module loaded while a file is open", () => {
    runClean(store, {
      *use(k) {
        const [reader, writer] = [yield* k.open("/dev/m", O_RDONLY), yield* k.open("/dev/m", O_WRONLY)];
        expect([yield* reader.write("x"), yield* writer.read(1)]).toEqual([-EBADF, -EBADF]);
        yield* reader.close();
        expect([yield* reader.read(1), yield* reader.close()]).toEqual([-EBADF, -EBADF]);
        expect(yield* k.unloadModule("m")).toBe(-EBUSY);
        yield* writer.close();
        expect(yield* k.open("/dev/typo")).toBe(-ENOENT);
        expect(k.dmesg()).toContain("there is no /dev/typo; the modules have made /dev/m");
      },
    });
  });

  test("a file that is left open is closed at the end, and the module's leak says why it stayed", () => {
    const { reports, log } = runModule(store, { use: (k) => k.open("/dev/m") });
    expect(log).toContain("release");
    expect(reports.every(({ kind }) => kind === "leak")).toBe(true);
    expect(reports.map(({ message }) => message).join()).toContain("First close its files");
    expect(reports.map(({ message }) => message).join()).not.toContain("kmalloc");
  });

  test("passes a sweep", () => {
    const use = withFile(function* (file) {
      yield* file.write("abc");
      yield* file.read(3);
    });
    const { findings, runs } = sweep(loading(store, use));
    expect(findings.map(({ report }) => report.message)).toEqual([]);
    expect(runs).toBeGreaterThan(3);
  });

  test("each call on its file is a step in the viewer", () => {
    const k = kmemu.boot();
    const recording = kmemu.record(k);
    const use = withFile(function* (file) {
      yield* file.write("abc");
      yield* file.read(3);
    });
    k.run(loading(store, use)(k));
    const calls = dataOf(recording).calls.map((call) => `${call.text} = ${call.result}`);
    expect(calls).toEqual(
      expect.arrayContaining(['open("/dev/m") = /dev/m', 'write("abc") = 3', "read(3) = 3 bytes", "close() = 0"]),
    );
  });

  test.each([
    ["read", [-1]],
    ["write", [7]],
    ["ioctl", [1, "text"]],
    ["llseek", [0.5]],
    ["poll", [POLLIN, -1]],
  ])("%s refuses %j", (call, args) => {
    const { reports } = runModule(
      store,
      withFile((file) => file[call](...args)),
    );
    expect(reports[0].summary).toMatch(new RegExp(`^${call}: `));
  });
});

test("a missing operation gives what Linux gives", () => {
  runClean(
    compileText(miscDriver("", "")),
    withFile(function* (file) {
      const results = [yield* file.read(1), yield* file.write("x"), yield* file.llseek(0), yield* file.ioctl(1)];
      expect(results).toEqual([-EINVAL, -EINVAL, -ESPIPE, -ENOTTY]);
      expect(yield* file.poll()).toBe(POLLIN | POLLOUT);
    }),
  );
});

describe("a device that blocks", () => {
  const pipe = compileText(
    miscDriver(
      `#include <linux/timer.h>
static DECLARE_WAIT_QUEUE_HEAD(queue);
static int ready;
static void tick(struct timer_list *timer) { mod_timer(timer, jiffies + 1000); }
static DEFINE_TIMER(ticker, tick);
static ssize_t on_read(struct file *file, char __user *to, size_t count, loff_t *at) {
  if (!ready && (file->f_flags & O_NONBLOCK)) return -EAGAIN;
  if (count == 2) wait_event(queue, ready); // stuck
  else if (wait_event_interruptible(queue, ready)) return -ERESTARTSYS;
  ready = 0;
  return put_user('x', to) ?: 1;
}
static ssize_t on_write(struct file *file, const char __user *from, size_t count, loff_t *at) {
  ready = 1;
  wake_up_interruptible(&queue);
  return count;
}
static __poll_t on_poll(struct file *file, poll_table *table) {
  poll_wait(file, &queue, table);
  return ready ? EPOLLIN : 0;
}
static long on_ioctl(struct file *file, unsigned int is_on, unsigned long unused) {
  return is_on ? mod_timer(&ticker, jiffies + 1) : del_timer_sync(&ticker);
}`,
      ".open = stream_open, .read = on_read, .write = on_write, .poll = on_poll, .unlocked_ioctl = on_ioctl, .llseek = noop_llseek",
    ),
  );

  test("wakes a reader and a poller when another process writes", () => {
    runClean(
      pipe,
      withFile(function* (file, k) {
        const writeLater = function* () {
          yield* k.msleep(5);
          yield* file.write("x");
        };
        expect(yield* file.llseek(0)).toBe(-ESPIPE);
        expect(yield* file.poll(POLLIN, 1000)).toBe(0);
        k.resume(k.create(writeLater, 8192, 20, "writer"));
        expect(yield* file.poll(POLLIN, Number.POSITIVE_INFINITY)).toBe(POLLIN);
        expect(text(yield* file.read(1))).toBe("x");
        k.resume(k.create(writeLater, 8192, 20, "writer"));
        expect(text(yield* file.read(1))).toBe("x");
      }),
    );
  });

  test("a call that would never end is interrupted, even while a timer runs; and the next call is not", () => {
    runClean(
      pipe,
      withFile(function* (file, k) {
        expect([yield* file.read(1), yield* file.poll(POLLIN, Number.POSITIVE_INFINITY)]).toEqual([-EINTR, -EINTR]);
        yield* file.ioctl(1);
        expect(yield* file.read(1)).toBe(-EINTR);
        yield* file.ioctl(0);
        expect(yield* k.msleep_interruptible(1)).toBe(0);
        const impatient = yield* k.open("/dev/m", O_RDWR | O_NONBLOCK);
        expect(yield* impatient.read(1)).toBe(-EAGAIN);
        yield* impatient.close();
      }),
    );
  });

  test("a wait that no signal ends is a deadlock, at its line", () => {
    const [report] = runModule(
      pipe,
      withFile((file) => file.read(2)),
    ).reports;
    expect(report.kind).toBe("deadlock");
    expect(report.message).toContain("// stuck");
  });
});

test("a device that makes no path gets the one that mknod would give it", () => {
  const module = compileText(`#include <linux/cdev.h>
static long minor(struct file *file, unsigned int command, unsigned long argument) { return iminor(file_inode(file)); }
static const struct file_operations fops = { .owner = THIS_MODULE, .unlocked_ioctl = minor };
static struct cdev *cdev;
static dev_t first;
static int major;
static int start(void) {
  major = register_chrdev(0, "old", &fops);
  alloc_chrdev_region(&first, 4, 2, "new");
  pr_info("%d %u %d\\n", major, MAJOR(first), register_chrdev_region(first + 1, 1, "rival"));
  cdev = cdev_alloc();
  cdev->ops = &fops;
  return cdev_add(cdev, first, 2);
}
static void stop(void) {
  cdev_del(cdev);
  unregister_chrdev_region(first, 2);
  unregister_chrdev(major, "old");
}
module_init(start);
module_exit(stop);`);
  const log = runClean(module, {
    *use(k) {
      for (const [name, minor] of Object.entries({ old: 0, old7: 7, new: 4, new0: 4, new1: 5 })) {
        const file = yield* k.open(`/dev/${name}`);
        expect(yield* file.ioctl(0)).toBe(minor);
        yield* file.close();
      }
      expect(yield* k.open("/dev/new2")).toBe(-ENOENT);
    },
  });
  expect(log).toContain(`254 253 ${-EBUSY}`);
  expect(log.join("\n")).toContain("have made /dev/old, /dev/new0, /dev/new1");
});

test("a driver can signal its caller, keep a fasync list, and copy where it may not sleep", () => {
  const source = `#include <linux/delay.h>
#include <linux/tty.h>
static struct fasync_struct *list;
static DEFINE_SPINLOCK(lock);
static int on_fasync(int fd, struct file *file, int is_on) { return fasync_helper(fd, file, is_on, &list); }
static long on_ioctl(struct file *file, unsigned int command, unsigned long argument) {
  struct pid *pid = find_get_pid(current->pid);
  char __user *user = (char __user *)argument;
  char byte = 0;
  pr_info("pid %d uid %u tty %d\\n", pid_task(pid, PIDTYPE_PID) == current, current_uid().val, !!current->signal->tty);
  put_pid(pid);
  pr_info("listed %d %d\\n", on_fasync(3, file, 1), on_fasync(3, file, 1));
  kill_fasync(&list, SIGIO, POLL_IN);
  pr_info("pending %d %d\\n", signal_pending(current), !!(current->pending.signal.sig[0] & ~current->blocked.sig[0]));
  spin_lock(&lock);
  pr_info("atomic %lu %lu\\n", __copy_from_user_inatomic(&byte, user, 1), __copy_to_user_inatomic(user + 2 * PAGE_SIZE, &byte, 1));
  spin_unlock(&lock);
  return byte;
}`;
  const log = runClean(
    compileText(miscDriver(source, ".fasync = on_fasync, .unlocked_ioctl = on_ioctl")),
    withFile(function* (file) {
      expect(yield* file.ioctl(0, Uint8Array.of(9))).toBe(9);
    }),
  );
  const lines = ["pid 1 uid 0 tty 0", "listed 1 0", "signal 29 is sent to the boot task", "pending 1 1", "atomic 0 1"];
  expect(log).toEqual(expect.arrayContaining(lines));
});
