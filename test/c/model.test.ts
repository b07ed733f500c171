// Classes, devices, kobjects, sysfs and the platform bus.
import { EACCES, EINVAL, ENOENT } from "kmemu";
import { describe, expect, test } from "vitest";
import { expectAllToHold, logOf } from "./base-support.js";
import { cat, echo, hazardsOf, useCleanly } from "./model-support.js";
import { compileText, expectBugAndCleanTwin, moduleSource, runModule } from "./support.js";

const HEADERS = "#include <linux/cdev.h>\n#include <linux/io.h>\n#include <linux/platform_device.h>\n";
const VALUE = String.raw`${HEADERS}static int value = 7;
static ssize_t value_show(struct device *dev, struct device_attribute *a, char *page) {
  int length = sysfs_emit(page, "%s", dev_name(dev));
  return length + sysfs_emit_at(page, length, " %d\n", value);
}
static ssize_t value_store(struct device *dev, struct device_attribute *a, const char *text, size_t count) {
  return kstrtoint(text, 0, &value) ?: count;
}
static DEVICE_ATTR_RW(value);
static struct attribute *toy_attrs[] = { &dev_attr_value.attr, NULL };
ATTRIBUTE_GROUPS(toy);
static void keep(struct device *dev) {}
`;

test("a class gives its devices nodes and attributes, under Linux's paths", () => {
  const module = compileText(`${VALUE}
static struct class *class;
static int major;
static ssize_t on_read(struct file *f, char __user *to, size_t n, loff_t *at) { return simple_read_from_buffer(to, n, at, "hi", 2); }
static const struct file_operations fops = { .owner = THIS_MODULE, .read = on_read };
static char *devnode(const struct device *dev, umode_t *mode) { *mode = 0666; return kasprintf(GFP_KERNEL | __GFP_NOFAIL, "toys/%s", dev_name(dev)); }
static int uevent(const struct device *dev, struct kobj_uevent_env *env) { return add_uevent_var(env, "DEVMODE=%#o", 0666); }
static void stop(void) { device_destroy(class, MKDEV(major, 3)); class_destroy(class); unregister_chrdev(major, "toy"); }
static int start(void) {
  if ((major = register_chrdev(0, "toy", &fops)) < 0) return major;
  class = class_create(THIS_MODULE, "toy");
  if (!IS_ERR(class)) class->devnode = devnode, class->dev_uevent = uevent;
  int error = PTR_ERR_OR_ZERO(device_create_with_groups(class, NULL, MKDEV(major, 3), NULL, toy_groups, "toy%d", 3));
  if (error) stop();
  return error;
}
module_init(start); module_exit(stop);`);
  const { seen } = useCleanly(module, function* (k) {
    return [
      yield* cat(k, "/dev/toys/toy3"),
      yield* echo(k, "/sys/class/toy/toy3/value", "0x10\n"),
      yield* echo(k, "/sys/class/toy/toy3/value", "x"),
      yield* cat(k, "/sys/devices/virtual/toy/toy3/value", 5),
      yield* cat(k, "/sys/class/toy/toy3/uevent"),
      yield* echo(k, "/sys/class/toy/toy3/dev", "1"),
    ];
  });
  expect(seen).toEqual([
    "hi",
    5,
    -EINVAL,
    "toy3 16\n",
    "MAJOR=254\nMINOR=3\nDEVNAME=toys/toy3\nDEVMODE=0666\n",
    -EACCES,
  ]);
});

test("a device of the scenario's binds to the platform driver whose table names it", () => {
  const module = compileText(String.raw`${VALUE}
static int probe(struct platform_device *pdev) {
  void __iomem *regs = devm_platform_ioremap_resource(pdev, 0);
  if (IS_ERR(regs)) return dev_err_probe(&pdev->dev, PTR_ERR(regs), "no registers\n");
  value = readl(regs + 4) + platform_get_device_id(pdev)->driver_data;
  devm_iounmap(&pdev->dev, regs);
  pr_info("lines %d %d\n", platform_get_irq(pdev, 0) > 0, platform_get_irq_optional(pdev, 1));
  return 0;
}
static void remove(struct platform_device *pdev) { pr_info("removed\n"); }
static const struct platform_device_id ids[] = { { "other", 1 }, { "meter", 100 }, {} };
static struct platform_driver driver = { .probe = probe, .remove_new = remove, .id_table = ids, .driver = { .name = "toy", .dev_groups = toy_groups } };
module_platform_driver(driver);`);
  const { seen, log } = useCleanly(
    module,
    (k) => cat(k, "/sys/bus/platform/devices/meter/value"),
    (k) => k.addDevice({ name: "meter", registers: { read: (offset) => offset } }),
  );
  expect(seen).toBe("meter 104\n");
  expect(log).toMatch(/lines 1 -6\n.*removed/s);
});

test("a kobject has its type's files, and binary ones, until its last reference goes", () => {
  const module = compileText(`${HEADERS}
static char bytes[8] = "abcdefgh";
static ssize_t name_show(struct kobject *kobj, struct kobj_attribute *a, char *page) { return sprintf(page, "%s", kobject_name(kobj)); }
static ssize_t raw_read(struct file *f, struct kobject *k, struct bin_attribute *a, char *to, loff_t at, size_t n) { memcpy(to, bytes + at, n); return n; }
static ssize_t raw_write(struct file *f, struct kobject *k, struct bin_attribute *a, char *from, loff_t at, size_t n) { memcpy(bytes + at, from, n); return n; }
static BIN_ATTR_RW(raw, 8);
static struct kobj_attribute name = __ATTR_RO(name), hidden = __ATTR(hidden, 0444, name_show, NULL);
static umode_t visible(struct kobject *kobj, struct attribute *a, int index) { return index ? 0 : a->mode; }
static const struct attribute_group own_group = { "g", visible, NULL, (struct attribute *[]){ &name.attr, &hidden.attr, NULL } };
__ATTRIBUTE_GROUPS(own);
static void release(struct kobject *kobj) { kfree(kobj); }
static const struct kobj_type type = { release, &kobj_sysfs_ops, own_groups };
static struct kobject *top, *own;
static void stop(void) { kobject_put(top); kobject_put(own); }
static int start(void) {
  if (!(top = kobject_create_and_add("top", kernel_kobj))) return -ENOMEM;
  own = kzalloc(sizeof(*own), GFP_KERNEL);
  int error = !own ? -ENOMEM : kobject_init_and_add(own, &type, top, "own%d", 1) ?: sysfs_create_bin_file(top, &bin_attr_raw);
  if (error) stop();
  return error;
}
module_init(start); module_exit(stop);`);
  const { seen } = useCleanly(module, function* (k) {
    return [
      yield* cat(k, "/sys/kernel/top/own1/g/name"),
      yield* cat(k, "/sys/kernel/top/own1/g/hidden"),
      yield* echo(k, "/sys/kernel/top/raw", "0123456789"),
      yield* cat(k, "/sys/kernel/top/raw", 5),
    ];
  });
  expect(seen).toEqual(["own1", -ENOENT, 8, "01234567"]);
});

test("an open file keeps the device of its cdev", () => {
  const module = compileText(String.raw`${HEADERS}
static struct toy { struct device dev; struct cdev cdev; char name[4]; } *toy;
static struct class class = { .name = "toy" };
static void release(struct device *dev) { pr_info("released\n"); kfree(dev); }
static ssize_t on_write(struct file *f, const char __user *from, size_t n, loff_t *at) {
  cdev_device_del(&toy->cdev, &toy->dev); put_device(&toy->dev);
  pr_info("still %s\n", toy->name);
  return n;
}
static const struct file_operations fops = { .owner = THIS_MODULE, .write = on_write };
static int start(void) {
  if (class_register(&class)) return -ENOMEM;
  toy = kzalloc(sizeof(*toy), GFP_KERNEL);
  device_initialize(&toy->dev); dev_set_name(&toy->dev, "%s", strcpy(toy->name, "toy"));
  toy->dev.class = &class, toy->dev.devt = MKDEV(200, 0), toy->dev.release = release;
  cdev_init(&toy->cdev, &fops);
  return cdev_device_add(&toy->cdev, &toy->dev);
}
static void stop(void) { class_unregister(&class); }
module_init(start); module_exit(stop);`);
  const { reports, log } = runModule(module, { use: (k) => echo(k, "/dev/toy", "x") });
  expect(reports.map(({ message }) => message)).toEqual([]);
  expect(log.filter((line) => /still|released/.test(line))).toEqual(["still toy", "released"]);
});

test("ids, managed resources, declared devices and a module's own bus work as on Linux", () => {
  expectAllToHold(
    `
    DEFINE_IDA(ida); DEFINE_IDR(idr); int id, sum = 0, *each, one = 1, two = 2;
    ida_alloc(&ida, GFP_KERNEL) == 0 && ida_alloc_min(&ida, 5, GFP_KERNEL) == 5 && ida_simple_get(&ida, 0, 0, GFP_KERNEL) == 1
    ida_alloc_max(&ida, 1, GFP_KERNEL) == -ENOSPC
    ida_free(&ida, 0);
    ida_alloc(&ida, GFP_KERNEL) == 0
    idr_alloc_cyclic(&idr, &one, 1, 3, GFP_KERNEL) == 1 && idr_remove(&idr, 1) == &one && !idr_find(&idr, 1)
    idr_alloc_cyclic(&idr, &two, 1, 3, GFP_KERNEL) == 2 && idr_alloc_cyclic(&idr, &one, 1, 3, GFP_KERNEL) == 1
    idr_for_each_entry(&idr, each, id) sum = 10 * sum + *each;
    sum == 12
    idr_destroy(&idr);
    struct resource line = DEFINE_RES_IRQ_NAMED(9, "done");
    struct platform_device *pdev = platform_device_register_resndata(NULL, "p", PLATFORM_DEVID_AUTO, &line, 1, &two, 4);
    struct device *dev = &pdev->dev;
    !strcmp(dev_name(dev), "p.0.auto") && platform_get_irq_byname(pdev, "done") == 9 && *(int *)dev_get_platdata(dev) == 2
    !strcmp(devm_krealloc(dev, devm_kasprintf(dev, GFP_KERNEL, "n%d", 4), 100, GFP_KERNEL), "n4")
    devm_free_pages(dev, devm_get_free_pages(dev, GFP_KERNEL, 1)); devm_get_free_pages(dev, GFP_KERNEL, 0);
    devm_add_action(dev, bump, &one); devm_add_action(dev, bump, &two); devm_add_action(dev, bump, &sum);
    devm_remove_action(dev, bump, &one); devm_release_action(dev, bump, &two);
    two == 3 && sum == 12
    platform_device_unregister(pdev);
    one == 1 && two == 3 && sum == 13
    !bus_register(&bus) && !device_register(&own) && !driver_register(&driver) && own.driver == &driver
    driver_unregister(&driver); device_unregister(&own); bus_unregister(&bus);`,
    `${VALUE}static void bump(void *count) { ++*(int *)count; }
     static struct bus_type bus = { .name = "own" };
     static struct device own = { .init_name = "own0", .bus = &bus, .release = keep };
     static struct device_driver driver = { .name = "own", .bus = &bus };`,
  );
});

describe("mistakes", () => {
  const NEW = 'struct device *d = kzalloc(sizeof(*d), GFP_KERNEL); d->init_name = "d"; d->release = keep;';
  test.each([
    ["leak", 'void *c = class_create("c"); if (!WRONG) class_destroy(c);'],
    ["leak", "sysfs_create_group(kernel_kobj, &toy_group); if (!WRONG) sysfs_remove_group(kernel_kobj, &toy_group);"],
    ["leak", 'void *k = kobject_create_and_add("k", NULL); if (WRONG) kobject_del(k); else kobject_put(k);'],
    ["leak", "static DEFINE_IDR(idr); idr_alloc(&idr, &value, 1, 0, GFP_KERNEL); if (!WRONG) idr_destroy(&idr);"],
    ["leak", "void *own = devres_alloc((void *)keep, 4, GFP_KERNEL); if (!WRONG) devres_free(own);"],
    ["invalid-free", "DEFINE_IDA(ida); ida_free(&ida, ida_alloc(&ida, GFP_KERNEL) + WRONG);"],
    ["use-after-free", `${NEW} device_register(d); if (!WRONG) device_unregister(d); kfree(d);`],
    [
      "use-after-free",
      'void *c = class_create("c"); device_create(c, NULL, 0, NULL, "d"); if (!WRONG) device_destroy(c, 0); class_destroy(c);',
    ],
    [
      "bad-argument",
      'char *page = (char *)get_zeroed_page(GFP_KERNEL); sysfs_emit(page + WRONG, "x"); free_page((long)page);',
    ],
  ])("%s is reported in %s", (kind, statement) => {
    expectBugAndCleanTwin(kind, moduleSource(`${statement} // fault`, VALUE));
  });

  test.each([
    ["out-of-bounds", "memset(page, 'x', PAGE_SIZE + WRONG); return 1;"],
    ["uninitialized-read", "char text[2]; text[0] = 'a'; memcpy(page, text, 2); return 1 + WRONG;"],
  ])("%s is reported in a show function that does %s", (kind, body) => {
    const source = `${HEADERS}static ssize_t x_show(struct kobject *k, struct kobj_attribute *a, char *page) { ${body} } // fault
static struct kobj_attribute x = __ATTR_RO(x);
static int start(void) { return sysfs_create_file(kernel_kobj, &x.attr); }
static void stop(void) { sysfs_remove_file(kernel_kobj, &x.attr); }
module_init(start); module_exit(stop);`;
    expectBugAndCleanTwin(kind, source, { use: (k) => cat(k, "/sys/kernel/x") });
  });

  test("what Linux gets by with is a hazard", () => {
    const body = `static struct platform_device p = { "p" }; platform_device_register(&p); platform_device_unregister(&p);
      void *c = class_create("c"); class_unregister(c);
      class_destroy(c);`;
    expect(hazardsOf(compileText(moduleSource(body, HEADERS)))).toEqual([
      expect.stringContaining("has no release function"),
      expect.stringContaining("has been freed already"),
    ]);
  });
});

test("a driver's own managed resources, and groups of them, go when they should", () => {
  expectAllToHold(
    `
    struct platform_device *pdev = platform_device_register_simple("p", -1, NULL, 0); struct device *dev = &pdev->dev;
    int *one = make(1), *two = make(2); devres_add(dev, one); devres_add(dev, two); devres_add(dev, make(3));
    devres_find(dev, note, is, (void *)1) == one && devres_get(dev, make(2), is, (void *)2) == two
    devres_remove(dev, note, is, (void *)2) == two && !devres_destroy(dev, note, NULL, NULL) && !gone
    devres_release(dev, note, is, (void *)3) == -ENOENT && !devres_release(dev, note, NULL, NULL) && gone == 1
    devres_add(dev, two);
    void *id = devres_open_group(dev, NULL, GFP_KERNEL); devres_add(dev, make(4));
    devres_open_group(dev, &gone, GFP_KERNEL); devres_add(dev, make(5)); devres_remove_group(dev, &gone);
    devres_close_group(dev, NULL); devres_add(dev, make(6));
    devres_release_group(dev, id) == 2 && gone == 154
    platform_device_unregister(pdev);
    gone == 15462`,
    `${HEADERS}static int gone;
     static void note(struct device *dev, void *own) { gone = 10 * gone + *(int *)own; }
     static int is(struct device *dev, void *own, void *wanted) { return *(int *)own == (int)wanted; }
     static int *make(int n) { int *own = devres_alloc(note, sizeof(n), GFP_KERNEL); *own = n; return own; }`,
  );
});

test("a removal that overlaps the release of a group releases nothing twice", () => {
  expectAllToHold(
    `
    pdev = platform_device_register_simple("p", -1, NULL, 0); struct device *dev = &pdev->dev;
    void *id = devres_open_group(dev, NULL, GFP_KERNEL);
    devm_add_action(dev, note, (void *)1); devm_add_action(dev, note, (void *)2);
    get_device(dev); schedule_work(&removal); devres_release_group(dev, id); flush_work(&removal); put_device(dev);
    gone == 21`,
    `${HEADERS}#include <linux/delay.h>
     #include <linux/workqueue.h>
     static int gone;
     static struct platform_device *pdev;
     static void note(void *n) { gone = 10 * gone + (int)n; if ((int)n == 2) msleep(5); }
     static void unregister(struct work_struct *work) { platform_device_unregister(pdev); }
     static DECLARE_WORK(removal, unregister);`,
  );
});

test("a deferred probe is tried again, a compatible string matches, and a probe for once meets no later device", () => {
  const body = String.raw`void *a = ADD("acme,user", -1), *b = ADD("clock", 0);
    dev_info(&((struct platform_device *)a)->dev, "alone\n");
    platform_driver_register(&user); platform_driver_probe(&clock, give);
    platform_device_unregister(ADD("clock", 1));
    platform_driver_unregister(&user); platform_driver_unregister(&clock); platform_device_unregister(a); platform_device_unregister(b);`;
  const drivers = String.raw`${HEADERS}#define ADD(name, id) platform_device_register_simple(name, id, NULL, 0)
    static bool ready;
    static int give(struct platform_device *p) { ready = true; dev_info(&p->dev, "ready\n"); return 0; }
    static int take(struct platform_device *p) {
      dev_info(&p->dev, "%s %d\n", (char *)device_get_match_data(&p->dev), ready);
      return ready ? 0 : -EPROBE_DEFER;
    }
    static const struct of_device_id table[] = { { .compatible = "acme,old", .data = "old" }, { .compatible = "acme,user", .data = "new" }, {} };
    static struct platform_driver user = { take, .driver = { .name = "user", .of_match_table = table } }, clock = { .driver.name = "clock" };`;
  expect(logOf(body, drivers)).toEqual([
    "platform acme,user: alone",
    "user acme,user: new 0",
    "clock clock.0: ready",
    "user acme,user: new 1",
  ]);
});

test("a kset is its members' directory, and sysfs_notify marks a file as changed until it is read again", () => {
  const module = compileText(`${HEADERS}
static ssize_t x_show(struct kobject *k, struct kobj_attribute *a, char *page) { return sysfs_emit(page, "x"); }
static ssize_t x_store(struct kobject *k, struct kobj_attribute *a, const char *text, size_t n) { sysfs_notify(k, NULL, "x"); return n; }
static struct kobj_attribute x = __ATTR_RW(x);
static const struct kobj_type type = { .sysfs_ops = &kobj_sysfs_ops, .default_attrs = (struct attribute *[]){ &x.attr, NULL } };
static struct kobject member;
static void stop(void) { struct kset *set = member.kset; kobject_put(&member); kset_unregister(set); }
static int start(void) {
  if (!(member.kset = kset_create_and_add("set", NULL, kernel_kobj))) return -ENOMEM;
  int error = kobject_init_and_add(&member, &type, NULL, "member");
  if (error) stop();
  return error;
}
module_init(start); module_exit(stop);`);
  const POLLPRI = 2;
  const seen = [];
  const { reports } = runModule(module, {
    *use(k) {
      const file = yield* k.open("/sys/kernel/set/member/x");
      for (const step of [() => file.read(1), () => file.write("1"), () => file.llseek(0, 0), () => file.read(1)]) {
        yield* step();
        seen.push(yield* file.poll(POLLPRI, 0));
      }
      yield* file.close();
    },
  });
  expect(reports).toEqual([]);
  expect(seen.map((events) => events & POLLPRI)).toEqual([0, POLLPRI, POLLPRI, 0]);
});
