import { describe, expect, test } from "vitest";
import { folderWith, kmemu } from "./support.js";

/** Runs a module with one device file. `source` defines `put`, and may define `STOP`. */
function run(source, ...args) {
  const module = `#include <linux/fs.h>
#include <linux/io.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/wait.h>
#include <linux/workqueue.h>
#define PUT static ssize_t put(struct file *file, const char __user *from, size_t size, loff_t *at)
static loff_t length;
${source}
static loff_t seek(struct file *file, loff_t to, int whence) { return file->f_pos = to + (whence == SEEK_END ? length : 0); }
static const struct file_operations fops = { .owner = THIS_MODULE, .write = put, .llseek = seek };
static int start(void) { return register_chrdev(200, "m", &fops); }
static void stop(void) { unregister_chrdev(200, "m"); STOP; }
module_init(start);
module_exit(stop);`;
  const stop = source.includes("#define STOP") ? [] : ["-D", "STOP="];
  const { status, stdout, stderr } = kmemu(["run", "m.c", ...stop, ...args], { cwd: folderWith({ "m.c": module }) });
  return { status, said: stdout + stderr };
}

describe("the default exercise", () => {
  test("gives one word to a device that refuses more, and no offset to one that has no size", () => {
    const { status, said } = run("PUT { WARN_ON(*at != 0); return size == 4 ? 4 : -EINVAL; }");
    expect(said).toBe("kmemu: /dev/m: wrote 4 bytes, read gave EINVAL, then wrote 4 bytes, read gave EINVAL\n");
    expect(status).toBe(0);
  });

  test("overruns a page that a write does not guard", () => {
    const writing = (count) =>
      run(`static char page[4096];\nPUT { return copy_from_user(page, from, ${count}) ? -EFAULT : size; }`);
    expect(writing("size").said).toMatch(/^out-of-bounds/m);
    expect(writing("min(size, sizeof(page))").status).toBe(0);
  });

  test("writes across the end of a device that has a size", () => {
    const writing = (room) =>
      run(`static char store[64];
        PUT {
          length = 64;
          if (*at >= 64) return -ENOSPC;
          size = min_t(size_t, size, ${room});
          return copy_from_user(store + *at, from, size) ? -EFAULT : size;
        }`);
    expect(writing("64").said).toMatch(/^out-of-bounds/m);
    expect(writing("64 - *at")).toEqual({ status: 0, said: expect.stringContaining("across its end wrote 4 bytes") });
  });

  test("reaches the allocation that a device makes only as it grows", () => {
    const source = `static int *more;
      #define STOP kfree(more)
      PUT {
        if (*at > 1000000) { more = kmalloc(4, GFP_KERNEL); *more = 0; }
        length = *at + size;
        return size;
      }`;
    expect(run(source).status).toBe(0);
    expect(run(source, "--only", "failures").said).toMatch(/^null-dereference/m);
  });
});

describe("a finding in C", () => {
  test("says that a signal ended a wait, and names the wait as the source does", () => {
    const source = `static DECLARE_WAIT_QUEUE_HEAD(queue);
      PUT {
        void *block = kmalloc(8, GFP_KERNEL);
        if (wait_event_interruptible_timeout(queue, false, 1) < 0) return -EINTR;
        kfree(block);
        return 0;
      }`;
    expect(run(source, "--only", "failures").said).toMatch(
      /wait_event_interruptible_timeout, is interrupted by a signal at m\.c:13:/,
    );
  });

  test("says where C gets the address of a register", () => {
    expect(run("static void __iomem *base;\nPUT { return readl(base + 4); }").said).toContain(
      "use what ioremap or pci_iomap gave",
    );
  });

  test("is one, however many members of a freed block the work of an unloaded module could touch", () => {
    const source = `static struct job { struct work_struct work; int a, b, c; } *job;
      #define STOP if (job && !work_pending(&job->work)) kfree(job)
      static void count(struct work_struct *work) {
        struct job *own = container_of(work, struct job, work);
        own->a = own->b = own->c = 1;
      }
      PUT {
        if (!(job = kzalloc(sizeof(*job), GFP_KERNEL))) return -ENOMEM;
        INIT_WORK(&job->work, count);
        schedule_work(&job->work);
        return 0;
      }`;
    expect(run(source, "--sweep").said.match(/^use-after-free: .* kmalloc block/gm)).toHaveLength(1);
  });
});
