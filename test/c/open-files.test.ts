// What an open file keeps for its driver: its module loaded, and its threads out of one another's way.
import { O_RDONLY } from "kmemu";
import { expect, test } from "vitest";
import { text } from "./file-support.js";
import { compileText, runModule } from "./support.js";

const module = compileText(`#include <linux/cdev.h>
#include <linux/delay.h>
#include <linux/miscdevice.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
static int inside;
static int company(void) { int most; inside++; msleep(2); most = inside--; return most; }
static int show(struct seq_file *m, void *v) { seq_puts(m, "inside "); seq_printf(m, "%d", company()); return 0; }
static ssize_t x_show(struct kobject *k, struct kobj_attribute *a, char *page) { return sysfs_emit(page, "inside %d", company()); }
static struct kobj_attribute x = __ATTR_RO(x);
static int get(struct inode *i, struct file *f) { try_module_get(THIS_MODULE); return 0; }
static int put(struct inode *i, struct file *f) { module_put(THIS_MODULE); return 0; }
static const struct file_operations bare, owned = { .owner = THIS_MODULE }, counted = { .open = get, .release = put };
static struct miscdevice miscs[] = { { 1, "bare", &bare }, { 2, "owned", &owned }, { 3, "counted", &counted } };
static struct cdev cdev;
static int start(void) {
  for (int i = 0; i < 3; i++) misc_register(&miscs[i]);
  register_chrdev_region(MKDEV(200, 0), 1, "cdev");
  cdev_init(&cdev, &bare);
  cdev.owner = THIS_MODULE;
  cdev_add(&cdev, MKDEV(200, 0), 1);
  proc_create_single("x", 0, NULL, show);
  return sysfs_create_file(kernel_kobj, &x.attr);
}
static void stop(void) {
  for (int i = 0; i < 3; i++) misc_deregister(&miscs[i]);
  cdev_del(&cdev);
  unregister_chrdev_region(MKDEV(200, 0), 1);
  remove_proc_entry("x", NULL);
  sysfs_remove_file(kernel_kobj, &x.attr);
}
module_init(start); module_exit(stop);`);

function runWithOpen(path, body) {
  const result = runModule(module, {
    *use(k) {
      const file = yield* k.open(path, O_RDONLY);
      yield* body(file, k);
      yield* file.close();
    },
  });
  expect(result.reports.map(({ message }) => message)).toEqual([]);
  return result;
}

test("an open file that does not keep its module loaded is a hazard, at the line that registered it", () => {
  const { hazards } = runWithOpen("/dev/bare", function* () {});
  expect(hazards).toHaveLength(1);
  expect(hazards[0].message).toMatch(/\/dev\/bare is open, and nothing keeps.*misc_register.*\.owner = THIS_MODULE/s);
});

test.each(["/dev/owned", "/dev/counted", "/dev/cdev", "/proc/x", "/sys/kernel/x"])(
  "there is no such hazard if anything holds the module, or if removal cuts the file off: %s",
  (path) => {
    expect(runWithOpen(path, function* () {}).hazards).toEqual([]);
  },
);

test.each(["/proc/x", "/sys/kernel/x"])("threads that read one open file take turns: %s", (path) => {
  const seen: unknown[] = [];
  runWithOpen(path, function* (file, k) {
    function* read() {
      seen.push(text(yield* file.read(20)));
    }
    const readers = ["a", "b", "c"].map((name) => k.create(read, 8192, 20, name));
    for (const reader of readers) k.resume(reader);
    for (const reader of readers) yield* k.join(reader);
  });
  expect(seen).toEqual(["inside 1", "inside 1", "inside 1"]);
});
