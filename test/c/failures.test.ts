import { runScenario, sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { memorySource } from "./memory-support.js";
import { compileText, loading } from "./support.js";

/** Runs `work` in a system call of a process that has a page at 0x40000000. */
function inProcess(work) {
  return function* (k) {
    const space = k.createAddressSpace("app");
    if (space === null) return;
    if (k.mmap(space, 4096, 3, 0x40000000) === 0) return k.destroyAddressSpace(space);
    const pid = k.spawn(space, () => k.syscall(() => work(k)));
    if (pid < 0) return k.destroyAddressSpace(space);
    k.resume(pid);
    yield* k.join(pid);
  };
}

test("a sweep fails each of C's user copies and requests once, with Linux's result, and under its own name", () => {
  const body = `
    char __user *text = (char __user *)0x40000000; char buffer[8] = "hello", *copy; int value; loff_t position = 0;
    WARN_ON(copy_to_user(text, buffer, 6) == 6);
    WARN_ON(copy_from_user(buffer, text, 6) == 6 && buffer[0] == 0);
    WARN_ON(copy_from_user(buffer, text, 0) != 0);
    WARN_ON(get_user(value, (int __user *)text) == -EFAULT && value == 0);
    WARN_ON(put_user('j', text) == -EFAULT);
    WARN_ON(strncpy_from_user(buffer, text, 8) == -EFAULT);
    WARN_ON(simple_read_from_buffer(text, 4, &position, "abcd", 4) == -EFAULT && position == 0);
    WARN_ON(clear_user(text, 4) == 4);
    WARN_ON(PTR_ERR(copy = memdup_user(text, 4)) == -EFAULT);
    if (!IS_ERR(copy)) kfree(copy);
    if (!WARN_ON(request_irq(5, handler, 0, "m", NULL) == -ENOMEM)) free_irq(5, NULL);`;
  const before = "#include <linux/uaccess.h>\nstatic irqreturn_t handler(int irq, void *id) { return IRQ_NONE; }";
  const { findings, summary } = sweep(inProcess(loading(compileText(memorySource(body, before)))));
  const failed = findings
    .filter(({ report }) => report.sites.at?.[0].includes("m.c"))
    .map(({ when }) => /, (\w+), fails at .*m\.c/.exec(when)?.[1]);
  expect(failed).toEqual([
    "copy_to_user",
    "copy_from_user",
    "get_user",
    "put_user",
    "strncpy_from_user",
    "simple_read_from_buffer",
    "clear_user",
    "memdup_user",
    "request_irq",
  ]);
  expect(summary).not.toContain("failures of");
});

test("a script's user copy is never failed, and the summary says so", () => {
  const results = [];
  const body = inProcess((k) => results.push(k.put_user(1, 0x40000000)));
  expect(sweep(body).summary).toContain("failures of put_user");
  runScenario(body, { faults: { nth: 4 } });
  expect(new Set(results)).toEqual(new Set([0]));
});
