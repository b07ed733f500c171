// What the modules in books and tutorials do.
import { sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { expectAllToHold, logOf, printedBy } from "./base-support.js";
import { compileText, expectBugAndCleanTwin, loading, moduleSource, runModule } from "./support.js";

describe("the platform bus", () => {
  const DRIVER = String.raw`#include <linux/dma-mapping.h>
    #include <linux/platform_device.h>
    static int probe(struct platform_device *pdev) {
      dma_addr_t bus;
      char *state = devm_kzalloc(&pdev->dev, 8, GFP_KERNEL);
      if (!state || !dmam_alloc_coherent(&pdev->dev, 64, &bus, GFP_KERNEL)) return -ENOMEM;
      platform_set_drvdata(pdev, strcpy(state, "kept"));
      dev_info(&pdev->dev, "probe %s %d\n", pdev->name, pdev->id);
      return pdev->id == 2 ? -EIO : 0;
    }
    static void remove(struct platform_device *pdev) { dev_info(&pdev->dev, "remove %s\n", (char *)platform_get_drvdata(pdev)); }
    static struct platform_driver driver = { .probe = probe, .remove_new = remove, .driver.name = "toy" };
    static struct platform_device *add(const char *name, int id) {
      struct platform_device *pdev = platform_device_alloc(name, id);
      if (pdev && !platform_device_add(pdev)) return pdev;
      platform_device_put(pdev);
      return NULL;
    }`;
  const BODY = `struct platform_device *early = add("toy", PLATFORM_DEVID_NONE), *other = add("other", 0);
    int error = platform_driver_register(&driver);
    struct platform_device *late = add("toy", 1), *refused = add("toy", 2);
    platform_device_unregister(late);
    if (!error) platform_driver_unregister(&driver);
    platform_device_unregister(early); platform_device_unregister(other); platform_device_unregister(refused);`;

  test("a driver meets the devices of its name, whichever comes first", () => {
    expect(logOf(BODY, DRIVER)).toEqual([
      "toy toy: probe toy -1",
      "toy toy.1: probe toy 1",
      "toy toy.2: probe toy 2",
      "toy: probe of toy.2 failed with error -5",
      "toy toy.1: remove kept",
      "toy toy: remove kept",
    ]);
  });

  test("a probe that fails leaves nothing behind", () => {
    expect(sweep(loading(compileText(moduleSource(BODY, DRIVER)))).findings).toEqual([]);
  });

  test.each([
    ["leak", "platform_driver_register(&driver); if (!WRONG) platform_driver_unregister(&driver);"],
    ["use-after-free", 'void *p = add("a", 0); if (!WRONG) platform_device_del(p); platform_device_put(p);'],
    ["use-after-free", 'void *p = add("a", 0); for (int i = 0; i <= WRONG; i++) platform_device_unregister(p);'],
  ])("%s is reported in %s", (kind, statement) => {
    expectBugAndCleanTwin(kind, moduleSource(`${statement} // fault`, DRIVER));
  });
});

test("a thread can end itself from any depth, and a task counts its sleeps", () => {
  expectAllToHold(
    `
    unsigned long sleeps = current->nvcsw;
    struct task_struct *task = get_task_struct(kthread_create(work, NULL, "worker"));
    wake_up_process(task); wait_for_completion(&done);
    kthread_stop(task) == 7 && current->nvcsw > sleeps
    put_task_struct(task);`,
    `#include <linux/kthread.h>
     static DECLARE_COMPLETION(done);
     static void leave(void) { kthread_complete_and_exit(&done, 7); }
     static int work(void *data) { leave(); BUG(); }`,
  );
});

test("only a kernel thread may call kthread_exit", () => {
  const source = moduleSource("if (WRONG) kthread_exit(0); // fault", "#include <linux/kthread.h>");
  expect(expectBugAndCleanTwin("bad-argument", source).summary).toContain("outside a kernel thread");
});

test("blocks that are only printed, or kept in a per-CPU variable, are listed as leaks", () => {
  const body = `int cpu;
    pr_info("%p\\n", kmalloc(24, GFP_KERNEL));
    for_each_possible_cpu(cpu) per_cpu(kept, cpu) = kmalloc(40, GFP_KERNEL);`;
  const { reports } = runModule(compileText(moduleSource(body, "static DEFINE_PER_CPU(void *, kept);")));
  expect(reports.map(({ summary }) => /\d+ bytes/.exec(summary)[0])).toEqual(["24 bytes", "40 bytes"]);
});

describe("a parameter with its own setter", () => {
  const module = compileText(
    moduleSource(
      `char text[16]; param_get_int(text, &(struct kernel_param){ .arg = &level }); printk("init %s", text);`,
      String.raw`static int level = 1;
      static int set_level(const char *text, const struct kernel_param *kp) {
        printk("%s=%s\n", kp->name, text);
        return param_set_int(text, kp);
      }
      static const struct kernel_param_ops ops = { .set = set_level, .get = param_get_int };
      module_param_cb(level, &ops, &level, 0644);`,
    ),
  );

  test("the setter runs before init, if the parameter is given", () => {
    expect(printedBy(module)).toEqual(["init 1"]);
    expect(printedBy(module, { params: { level: "0x10" } })).toEqual(["level=0x10", "init 16"]);
  });

  test("its error fails the load", () => {
    expect(runModule(module, { params: { level: "high" } }).log).toContain("module m: init failed with error -22");
  });
});
