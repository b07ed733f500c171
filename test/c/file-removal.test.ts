// Removing a file of /proc, /sys or debugfs waits for the calls that are inside it.
import { EINVAL, EIO, ENODEV, ENOENT, ENOTTY, O_RDONLY, POLLIN } from "kmemu";
import { expect, test } from "vitest";
import { text } from "./file-support.js";
import { cat, echo } from "./model-support.js";
import { compileText, runModule } from "./support.js";

const module = compileText(`#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
static char *kind, *text;
module_param(kind, charp, 0);
#define IS(name) (!strcmp(kind, name))
static DEFINE_MUTEX(lock);
static const char *slowly(void) { msleep(5); mutex_lock(&lock); mutex_unlock(&lock); return text; }
static int slow_show(struct seq_file *m, void *v) { seq_puts(m, slowly()); return 0; }
DEFINE_SHOW_ATTRIBUTE(slow);
static ssize_t x_show(struct device *d, struct device_attribute *a, char *page) { return sysfs_emit(page, "%s", slowly()); }
static DEVICE_ATTR_RO(x);
static struct attribute *toy_attrs[] = { &dev_attr_x.attr, NULL };
ATTRIBUTE_GROUPS(toy);
static void drop(void *unused) { kfree(text); text = NULL; }
static int probe(struct platform_device *p) {
  devm_add_action(&p->dev, drop, NULL);
  return IS("managed") ? devm_device_add_group(&p->dev, &toy_group) : 0;
}
static struct platform_driver driver = { .probe = probe, .driver.name = "toy" };
static struct platform_device *toy;
static void *entry;
static ssize_t go_store(struct kobject *k, struct kobj_attribute *a, const char *how, size_t count) {
  if (*how == 'L') mutex_lock(&lock);
  if (IS("proc")) proc_remove(entry), drop(NULL);
  if (IS("debugfs")) debugfs_remove(entry), drop(NULL);
  if (IS("kobject")) kobject_put(entry), drop(NULL);
  if (IS("file")) device_remove_file(&toy->dev, &dev_attr_x), drop(NULL);
  platform_device_unregister(toy);
  return count;
}
static struct kobj_attribute go = __ATTR_WO(go);
static int start(void) {
  text = kstrdup("whole", GFP_KERNEL);
  toy = platform_device_alloc("toy", -1);
  if (IS("device")) toy->dev.groups = toy_groups;
  if (IS("driver")) driver.driver.dev_groups = toy_groups;
  platform_device_add(toy); platform_driver_register(&driver);
  if (IS("proc")) entry = proc_create_single("x", 0, NULL, slow_show);
  if (IS("debugfs")) debugfs_create_file("x", 0444, entry = debugfs_create_dir("d", NULL), NULL, &slow_fops);
  if (IS("kobject")) sysfs_create_group(entry = kobject_create_and_add("k", NULL), &toy_group);
  if (IS("file")) device_create_file(&toy->dev, &dev_attr_x);
  return sysfs_create_file(kernel_kobj, &go.attr);
}
static void stop(void) { sysfs_remove_file(kernel_kobj, &go.attr); platform_driver_unregister(&driver); }
module_init(start); module_exit(stop);`);

function removeDuringRead(kind, path, how) {
  let seen: unknown;
  const { reports } = runModule(module, {
    params: { kind },
    *use(k) {
      function* read() {
        const file = yield* k.open(path, O_RDONLY);
        seen = text(yield* file.read(10));
        yield* file.close();
      }
      const reader = k.create(read, 8192, 20, "reader");
      k.resume(reader);
      yield* k.msleep(1);
      yield* echo(k, "/sys/kernel/go", how);
      yield* k.join(reader);
      expect(yield* cat(k, path)).toBe(-ENOENT);
    },
  });
  return { seen, reports };
}

test.each([
  ["proc", "/proc/x"],
  ["debugfs", "/sys/kernel/debug/d/x"],
  ["kobject", "/sys/k/x"],
  ...["file", "managed", "device", "driver"].map((kind) => [kind, "/sys/devices/platform/toy/x"]),
])("what a file shows may be freed once its removal has returned: %s", (kind, path) => {
  const { seen, reports } = removeDuringRead(kind, path, "go");
  expect(reports.map(({ message }) => message)).toEqual([]);
  expect(seen).toBe("whole");
});

const [POLLPRI, POLLERR, POLLHUP] = [0x2, 0x8, 0x10];

test.each([
  ["proc", "/proc/x", [POLLIN, -EIO, -EINVAL, -ENOTTY]],
  ["debugfs", "/sys/kernel/debug/d/x", [POLLHUP, -EIO, -EIO, -EIO]],
  ["kobject", "/sys/k/x", [POLLIN | POLLPRI | POLLERR, -ENODEV, 0, -ENOTTY]],
])(
  "a file that is removed while it is open answers a poll at once, and other calls as on Linux: %s",
  (kind, path, wanted) => {
    let seen: unknown;
    runModule(module, {
      params: { kind },
      *use(k) {
        const file = yield* k.open(path, O_RDONLY);
        yield* echo(k, "/sys/kernel/go", "go");
        const ready = yield* file.poll(POLLIN | POLLPRI, Number.POSITIVE_INFINITY);
        seen = [ready, yield* file.read(1), yield* file.llseek(0), yield* file.ioctl(1)];
        yield* file.close();
      },
    });
    expect(seen).toEqual(wanted);
  },
);

test("a removal under a lock that the file's function takes is a deadlock", () => {
  const [{ kind, message }] = removeDuringRead("proc", "/proc/x", "Locked").reports;
  expect(kind).toBe("deadlock");
  expect(message).toMatch(/a call inside \/proc\/x.*Hold no lock/s);
});
