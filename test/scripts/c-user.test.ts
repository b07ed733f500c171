import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const FILES = {
  "m.c": `#include <linux/fs.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/slab.h>
#include <shared.h>
static int start_use(struct inode *inode, struct file *file) { return (file->private_data = kmalloc(8, GFP_KERNEL)) ? 0 : -ENOMEM; }
static int end_use(struct inode *inode, struct file *file) { kfree(file->private_data); return 0; }
static ssize_t get(struct file *file, char __user *to, size_t size, loff_t *at) { return simple_read_from_buffer(to, size, at, WORD, 2); }
static long control(struct file *file, unsigned command, unsigned long argument) { return command == ASK ? 7 : -ENOTTY; }
static const struct file_operations fops = { .owner = THIS_MODULE, .open = start_use, .release = end_use, .read = get, .unlocked_ioctl = control };
static const struct proc_ops proc_ops = { .proc_read = get };
static int start(void) {
  int error = register_chrdev(200, "m_driver", &fops);
  if (error || proc_create("m", 0444, NULL, &proc_ops)) return error;
  unregister_chrdev(200, "m");
  return -ENOMEM;
}
static void stop(void) { remove_proc_entry("m", NULL); unregister_chrdev(200, "m"); }
module_init(start);
module_exit(stop);`,
  "inc/shared.h": "#include <linux/ioctl.h>\n#include <linux/types.h>\n#define ASK _IOR('m', 1, __u64)",
  "t.c": `#include <assert.h>
#include <fcntl.h>
#include <shared.h>
#include <stdlib.h>
#include <sys/ioctl.h>
void show(char *word, int value);
int main(int argc, char **argv) {
  int *fd = malloc(sizeof(int));
  *fd = open(argc > 1 ? argv[1] : "/dev/m", O_RDWR);
  assert(*fd >= 0);
  show(WORD, ioctl(*fd, ASK));
  return argc > 2 ? atoi(argv[2]) : 0;
}`,
  "show.c": '#include <stdio.h>\nvoid show(char *word, int value) { printf("%s %d\\n", word, value); }',
};

const BUILD = ["-I", "inc", "-D", 'WORD="hi"'];
const USER = ["--user", "t.c", "--user", "show.c"];
const run = (...args) => kmemu(["run", "m.c", ...BUILD, ...args], { cwd: folderWith(FILES) });

test("a program of several files uses the module, with the same -I and -D, and its status decides the exit code", () => {
  expect(run(...USER)).toEqual({ status: 0, stdout: "hi 7\n", stderr: "" });
  expect(run(...USER, "--", "/dev/m_driver0", "3", "--sweep")).toEqual({
    status: 1,
    stdout: "hi 7\n",
    stderr: "kmemu: t ended with status 3\n",
  });
});

test("with no program, each file that the module made is used", () => {
  expect(run()).toEqual({
    status: 0,
    stdout: "",
    stderr: "kmemu: /dev/m_driver: write gave EINVAL, read 2 bytes\nkmemu: /proc/m: read 2 bytes\n",
  });
});

test("a sweep fails only the driver's calls, and the program need not cope with that", () => {
  const { status, stderr } = run(...USER, "--only", "failures");
  expect(stderr).toContain("Tried: the plain run, 4 failed calls.");
  expect(status).toBe(0);
});

test("a program that opens the wrong path is told which there are", () => {
  const { status, stderr } = run(...USER, "--", "/dev/other");
  expect(stderr).toMatch(/^kmemu: there is no \/dev\/other; the modules have made \/dev\/m_driver\nassertion/);
  expect(status).toBe(1);
});

test("arguments with no program to take them are refused", () => {
  expect(run("--", "x").stderr).toContain("Name one with --user.");
});

test("a program that is named among the module's files is pointed to --user", () => {
  expect(run("t.c").stderr).toContain("t.c looks like a program. To run it on the module, write --user before it.");
});

test("a PCI driver that matches no built-in device is told so", () => {
  const source = `#include <linux/module.h>
#include <linux/pci.h>
static const struct pci_device_id ids[] = { { PCI_DEVICE(0x1234, ID) }, {} };
static struct pci_driver driver = { .name = "d", .id_table = ids };
module_pci_driver(driver);`;
  const stderrFor = (id) => kmemu(["run", "d.c", "-D", `ID=${id}`], { cwd: folderWith({ "d.c": source }) }).stderr;
  expect(stderrFor("0x7777")).toContain("no built-in PCI device has the ids");
  expect(stderrFor("0x11e8")).not.toContain("no built-in");
});

describe("the model driver", () => {
  const model = (name) => readFileSync(join(ROOT, "scripts/examples/edu", name), "utf8");

  function runEdu(edit, ...args) {
    const cwd = folderWith({ "edu.c": edit(model("edu.c")), "edu.h": model("edu.h"), "test.c": model("test.c") });
    return kmemu(["run", "edu.c", "--user", "test.c", "--strict", ...args], { cwd });
  }

  test("its program prints what it does on Linux 6.1 under QEMU", () => {
    expect(runEdu((source) => source)).toEqual({
      status: 0,
      stdout: "10! is 3628800\nwrote 20 bytes\nread: there and back again\nmapped: there and back again\n",
      stderr: "",
    });
  });

  test("it passes all four sweeps, with no hazard", { timeout: 120_000 }, () => {
    const { status, stdout, stderr } = runEdu((source) => source, "--sweep");
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(/in all \d+ runs/);
  });

  const failures = ["--only", "failures"];
  test.each([
    ["no wait for the card", "wait_for_completion(", "if (to_ram) wait_for_completion(", /^dma-/, []],
    ["no bus mastering", "pci_set_master(pdev);", "", /master/i, []],
    [
      "a read of more than the card gave",
      "position, buffer, stored)",
      "position, buffer, 64)",
      /^uninitialized-read/,
      [],
    ],
    ["a user pointer that is followed", "put_user(value, number)", "*number = value, 0", /user/, []],
    ["a wrong label in probe", "goto free_irq;", "goto free_vectors;", /misc_register, fails/, failures],
    [
      "an early return in write",
      "\tif (!error)\n",
      "\tif (error)\n\t\treturn error;\n",
      /dma_map_single, fails/,
      failures,
    ],
  ])("%s is found", (_, right, wrong, report, args) => {
    const { status, stderr } = runEdu((source) => source.replace(right, wrong), ...args);
    expect(stderr).toMatch(report);
    expect(status).toBe(1);
  });
});
