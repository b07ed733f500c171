import { addEdu } from "kmemu";
import { compile } from "kmemu/c";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { miscDriver, withFile } from "./file-support.js";
import { compileText, expectBugAndCleanTwin, loading, runModule } from "./support.js";

const reading = withFile((file) => file.read(8));
const reader = (body) =>
  miscDriver(
    `static ssize_t on_read(struct file *file, char __user *user, size_t count, loff_t *at) {\n${body}\n  return 0;\n}`,
    ".read = on_read",
  );

describe("a user pointer that the kernel uses directly is a fault", () => {
  test.each([
    ["a dereference", "if (WRONG) *user = 1; // fault"],
    ["memcpy", "char copy[4]; if (WRONG) memcpy(copy, user, 4); // fault"],
    ["printk", 'if (WRONG) pr_info("%s\\n", user); // fault'],
  ])("%s", (_name, body) => {
    expect(expectBugAndCleanTwin("protection-fault", reader(body), reading).message).toMatch(/Cure: .*copy_from_user/);
  });
});

describe("unwritten bytes that would reach a process are reported", () => {
  test.each([
    [
      "padding",
      "struct { char a; int b; } s; if (!WRONG) memset(&s, 0, 8); s.a = s.b = 1;\ncopy_to_user(user, &s, 8); // fault",
    ],
    [
      "a fresh block",
      "char *p = kmalloc(8, GFP_KERNEL | (WRONG ? 0 : __GFP_ZERO));\ncopy_to_user(user, p, 8); // fault\nkfree(p);",
    ],
    ["put_user", "int value; if (!WRONG) value = 1;\nput_user(value, (int __user *)user); // fault"],
  ])("%s", (_name, body) => {
    expectBugAndCleanTwin("uninitialized-read", reader(body), reading);
  });
});

test("a read may not copy more than its count", () => {
  const body = 'copy_to_user(user, "0123456789", WRONG ? 10 : count); // fault';
  expect(expectBugAndCleanTwin("out-of-bounds", reader(body), reading).summary).toContain("2 bytes past");
});

test("a write that takes more than its count is a hazard, and a pointer behind its buffer may be written to", () => {
  const hazardsOf = (body) => {
    const source = `static ssize_t put(struct file *file, const char __user *user, size_t count, loff_t *at) { char copy[8]; ${body}; return 0; }`;
    const { reports, hazards } = runModule(
      compileText(miscDriver(source, ".write = put")),
      withFile((file) => file.write("abcd")),
    );
    expect(reports).toEqual([]);
    return hazards.map(({ summary }) => summary);
  };
  const pastCount = [expect.stringContaining("4 bytes past")];
  expect(hazardsOf("copy_from_user(copy, user, 8)")).toEqual(pastCount);
  expect(hazardsOf("simple_write_to_buffer(copy, 8, at, user, 8)")).toEqual(pastCount);
  expect(hazardsOf("copy_from_user(copy, user, count); put_user(1, (char __user *)user + count)")).toEqual([]);
});

test.each([
  'simple_read_from_buffer(user, WRONG ? 10 : count, at, "0123456789", 10)',
  "clear_user(user, WRONG ? 10 : count)",
])("nor may %s go past the count of a read", (call) => {
  expectBugAndCleanTwin("out-of-bounds", reader(`${call}; // fault`), reading);
});

test("a module_put needs its try_module_get", () => {
  const body = "if (!WRONG) try_module_get(THIS_MODULE);\nmodule_put(THIS_MODULE); // fault";
  expectBugAndCleanTwin("double-free", reader(body), reading);
});

test("what an operation allocates is its module's leak", () => {
  const body = "void *p = kmalloc(8, GFP_KERNEL); // fault\nif (!WRONG) kfree(p);";
  expect(expectBugAndCleanTwin("leak", reader(body), reading).summary).toContain("module m");
});

test("a struct file is gone after its release", () => {
  const source = miscDriver(
    `static struct file *last;
static int on_open(struct inode *inode, struct file *file) {
  if (last) last->f_flags |= O_NONBLOCK; // fault
  last = file;
  return 0;
}
static int on_release(struct inode *inode, struct file *file) { if (!WRONG) last = NULL; return 0; }`,
    ".open = on_open, .release = on_release",
  );
  const { use } = withFile(function* () {});
  expectBugAndCleanTwin("use-after-free", source, {
    *use(k) {
      yield* use(k);
      yield* use(k);
    },
  });
});

test("a module with no owner in its operations can go while a file is open, which the close then finds", () => {
  const [report] = runModule(
    compileText(miscDriver("", "", "")),
    withFile((_file, k) => k.unloadModule("m")),
  ).reports;
  expect(report.kind).toBe("use-after-free");
  expect(report.message).toContain(".owner = THIS_MODULE");
});

test("a module that an open file keeps loaded is the only leak, and its driver is not blamed", () => {
  const driver = compile(["scripts/examples/edu/edu.c"]);
  const { reports } = runScenario(function* (k) {
    addEdu(k);
    yield* k.loadModule(driver);
    yield* k.open("/dev/edu");
    yield* k.unloadModule(driver.name);
  });
  expect(reports.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^leak: module edu .*close its files/s),
  ]);
});

test("an open file holds its cdev, and that its parent, so only the parent's release may free them", () => {
  const source = `#include <linux/cdev.h>
static struct card { struct cdev cdev; struct device dev; } *card;
static void on_last_put(struct device *dev) {
  kfree(card); // fault
}
static long unplug(struct file *file, unsigned int command, unsigned long argument) {
  cdev_del(&card->cdev);
  put_device(&card->dev);
  return 0;
}
static const struct file_operations fops = { .owner = THIS_MODULE, .unlocked_ioctl = unplug };
static int start(void) {
  card = kzalloc(sizeof(*card), GFP_KERNEL);
  device_initialize(&card->dev);
  card->dev.release = on_last_put;
  cdev_init(&card->cdev, &fops);
  if (!WRONG) cdev_set_parent(&card->cdev, &card->dev.kobj);
  return cdev_add(&card->cdev, MKDEV(200, 0), 1);
}
static void stop(void) {}
module_init(start);
module_exit(stop);`;
  const report = expectBugAndCleanTwin(
    "use-after-free",
    source,
    withFile((file) => file.ioctl(0)),
  );
  expect(report.message).toContain("cdev_device_add");
});

describe("registrations", () => {
  const module = (start, stop) => `#include <linux/cdev.h>
#include <linux/miscdevice.h>
static const struct file_operations fops;
static struct miscdevice misc = { MISC_DYNAMIC_MINOR, "m", &fops };
static struct cdev cdev, *block;
static dev_t first = MKDEV(200, 0);
static int start(void) {\n${start}\nreturn 0; }
static void stop(void) {\n${stop}\n}
module_init(start);
module_exit(stop);`;

  test.each([
    [
      "leak",
      "a region",
      'alloc_chrdev_region(&first, 0, 2, "m"); // fault',
      "unregister_chrdev_region(first, WRONG ? 1 : 2);",
    ],
    ["leak", "a major", 'register_chrdev(200, "m", &fops); // fault', 'if (!WRONG) unregister_chrdev(200, "m");'],
    ["leak", "a cdev", "cdev_init(&cdev, &fops);\ncdev_add(&cdev, first, 1); // fault", "if (!WRONG) cdev_del(&cdev);"],
    ["leak", "a misc device", "misc_register(&misc); // fault", "if (!WRONG) misc_deregister(&misc);"],
    [
      "use-after-free",
      "a cdev that is freed while added",
      "block = kmalloc(sizeof(*block), GFP_KERNEL); cdev_init(block, &fops); cdev_add(block, first, 1);",
      "if (!WRONG) cdev_del(block);\nkfree(block); // fault",
    ],
    [
      "double-free",
      "a cdev that is deleted twice",
      "cdev_init(&cdev, &fops); if (WRONG) cdev_del(&cdev);",
      "cdev_del(&cdev); // fault",
    ],
    [
      "uninitialized-read",
      "a cdev that was never initialised",
      "if (!WRONG) cdev_init(&cdev, &fops);",
      "cdev_del(&cdev); // fault",
    ],
    [
      "bad-argument",
      "a misc device that is not registered",
      "if (!WRONG) misc_register(&misc);",
      "misc_deregister(&misc); // fault",
    ],
  ])("%s: %s", (kind, _name, start, stop) => {
    expectBugAndCleanTwin(kind, module(start, stop));
  });

  test("to give back another count than was registered is a hazard", () => {
    const source = module(
      'register_chrdev_region(first, 2, "m");',
      "unregister_chrdev_region(first, 1); unregister_chrdev_region(first, 2);",
    );
    const { reports, hazards } = runModule(compileText(source));
    expect([reports, hazards.map(({ summary }) => summary)]).toEqual([
      [],
      [expect.stringContaining("of 200:0 does nothing")],
    ]);
  });

  test("a sweep fails each, and finds the error path that forgets the one before", () => {
    const start = `if (alloc_chrdev_region(&first, 0, 1, "m")) return -EBUSY;
cdev_init(&cdev, &fops);
if (cdev_add(&cdev, first, 1)) { if (!WRONG) unregister_chrdev_region(first, 1); return -EBUSY; }`;
    const source = module(start, "cdev_del(&cdev); unregister_chrdev_region(first, 1);");
    const [wrong, right] = [1, 0].map((WRONG) => sweep(loading(compileText(source, { define: { WRONG } }))).findings);
    expect(wrong.map(({ report }) => report.summary)).toEqual([expect.stringContaining('character device region "m"')]);
    expect(right).toEqual([]);
  });
});
