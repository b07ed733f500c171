import { describe, expect, test } from "vitest";
import { logOf, printedBy } from "./base-support.js";
import { compileText, expectBugAndCleanTwin, moduleSource, runModule } from "./support.js";

/** Each case is printk's arguments, and the line that they make. */
function expectLines(cases, before = "") {
  const body = cases.map(([args]) => `printk(${args});`).join("\n");
  expect(logOf(body, before)).toEqual(cases.map(([, line]) => line));
}

describe("printk's formats", () => {
  test("integers and text take flags, widths and lengths", () => {
    expectLines([
      [`"%d %u %x %X %o %i", -1, -1, 255, 255, 8, 7`, "-1 4294967295 ff FF 10 7"],
      [`"[%5d|%-5d|%05d|%+d|% d|%.3d]", 42, 42, -42, 42, 42, 7`, "[   42|42   |-0042|+42| 42|007]"],
      [
        `"%#x %#010x %#o %hhd %hu %zu %ld", 255, 255, 8, 0x1ff, 0x10001, sizeof(int), -2L`,
        "0xff 0x000000ff 010 -1 1 4 -2",
      ],
      [
        `"%d %lld %llx %d %llu", 1, S64_MIN, 0x123456789abULL, 2, U64_MAX`,
        "1 -9223372036854775808 123456789ab 2 18446744073709551615",
      ],
      [`"[%*d|%*d|%.*s|%6s|%-3c|%%]", 3, 1, -3, 2, 2, "abc", "abc", 'x'`, "[  1|2  |ab|   abc|x  |%]"],
      [`"%#x %#06x %#o %.0d %05.3d %#.3o", 0, 0, 0, 0, 7, 8`, "0x0 0x0000 0 0 00007 0010"],
      [`"größe: %s", "5 €"`, "größe: 5 €"],
    ]);
  });

  test("%p has the kernel's extensions", () => {
    expectLines(
      [
        [`"%p %px %pK", (void *)0x1234, (void *)0xc0001234, NULL`, "00001234 c0001234 00000000"],
        [`"%pa %pad", &physical, &bus`, "0x00001000 0x0000000100000002"],
        [`"%*ph %3phC %2phD %2phN.%*ph.", 2, bytes, bytes, bytes, bytes, 0, NULL`, "01 ab 01:ab:03 01-ab 01ab.."],
        [`"%pR %pr", &bar, &bar`, "[mem 0xfe000000-0xfe0fffff] [mem 0xfe000000-0xfe0fffff flags 0x200]"],
        [`"%pe %pe %ps", ERR_PTR(-ENOMEM), ERR_PTR(-4000), start`, "-ENOMEM -4000 start"],
        [`"%pM %pI4", bytes, bytes`, "01:ab:03:04:05:06 1.171.3.4"],
        [`"%pUl", bytes`, "0403ab01-0605-0000-0000-000000000000"],
        [`"%*pb %*pbl", 40, map, 40, map`, "01,0000008e 1-3,7,32"],
      ],
      `#include <linux/ioport.h>
       static phys_addr_t physical = 0x1000;
       static dma_addr_t bus = 0x100000002;
       static u8 bytes[16] = { 1, 0xab, 3, 4, 5, 6 };
       static unsigned long map[] = { 0x8e, 1 };
       static struct resource bar = { 0xfe000000, 0xfe0fffff, "bar", IORESOURCE_MEM };`,
    );
  });

  test("a format that does not fit its arguments leaves the others in step", () => {
    expectLines([
      [`"%llx %s", 0x10, "after"`, "10 after"],
      [`"%d %lx %s", 1, 0x500000020ULL, "after"`, "1 20 after"],
      [`"%d %d %s", 1`, "1 0 (null)"],
      [`"%s %s %s %pad", 5, ERR_PTR(-EIO), 0x70000000, 0x70000000`, "(efault) (efault) (efault) (efault)"],
      [`"%y %n %d 100%", 3`, "%y %n 3 100%"],
    ]);
  });

  test("arguments come from the stack and from a va_list too, and are evaluated once", () => {
    const numbers = Array.from({ length: 20 }, (_, index) => index);
    const before = `static void say(const char *format, ...) {
      va_list list;
      va_start(list, format);
      printk("<%pV>\\n", (&(struct va_format){ format, &list }));
      vprintk(format, list);
      va_end(list);
    }`;
    const body = `int n = 0;
      struct { unsigned bits : 3; } field = { 5 };
      printk("${"%d,".repeat(20)}\\n", ${numbers});
      say("%d %llu %s", 1, 1ULL << 40, "x");
      printk("%d %d\\n", n++, field.bits);
      printk("%d\\n", n);`;
    expect(logOf(body, before)).toEqual([`${numbers},`, "<1 1099511627776 x>", "1 1099511627776 x", "0 5", "1"]);
  });
});

describe("the log", () => {
  test("it gets each line once it is finished, or once the code has returned", () => {
    const body = `pr_info("a"); pr_cont("b"); pr_cont("c\\nd\\n"); pr_err("e"); pr_warn("f\\n"); pr_debug("no\\n"); pr_info("last");`;
    const before = `#undef pr_fmt\n#define pr_fmt(format) KBUILD_MODNAME ": " format`;
    expect(logOf(body, before)).toEqual(["m: abc", "d", "m: e", "m: f", "m: last"]);
  });

  test("DEBUG turns on pr_debug and print_hex_dump_bytes", () => {
    const source = moduleSource(
      `pr_debug("on\\n"); print_hex_dump_bytes("b ", DUMP_PREFIX_OFFSET, "0123456789abcdef\\n", 17);`,
    );
    expect(printedBy(compileText(source, { define: { DEBUG: 1 } }))).toEqual([
      "on",
      "b 00000000: 30 31 32 33 34 35 36 37 38 39 61 62 63 64 65 66  0123456789abcdef",
      `b 00000010: ${"0a".padEnd(49)}.`,
    ]);
  });

  test("the once and ratelimited forms hold messages back", () => {
    const body = `for (int i = 0; i < 13; i++) {
      if (i == 12) msleep(5100);
      pr_info_once("once\\n");
      pr_info_ratelimited("%d\\n", i);
    }`;
    expect(logOf(body, "#include <linux/delay.h>")).toEqual([
      "once",
      ..."0123456789",
      "start: 2 callbacks suppressed",
      "12",
    ]);
  });

  test("a device's lines take a level that is no constant, and a rate limit", () => {
    const body = `const char *level = KERN_INFO;
      dev_printk(level, NULL, "first\\n");
      for (int i = 0; i < 13; i++) dev_err_ratelimited(NULL, "%d\\n", i);`;
    const lines = ["first", ..."0123456789"].map((text) => `(NULL device *): ${text}`);
    expect(logOf(body, "#include <linux/device.h>")).toEqual(lines);
  });

  test("dump_stack lists the calls under way", () => {
    const log = logOf("inner(4);", "static void inner(int n) { if (n) inner(n - 1); else dump_stack(); }");
    expect(log.slice(1, 7).map((line) => /m\.c:\d+:\d+ \((\w+)\)/.exec(line)[1])).toEqual([
      ...Array(5).fill("inner"),
      "start",
    ]);
  });
});

describe("assertions", () => {
  test.each([
    ["if (WRONG) BUG();", "BUG() fired"],
    ["BUG_ON(WRONG > 0);", "BUG_ON(WRONG > 0) fired"],
    ['if (WRONG) panic("no %s\\n", "luck");', "kernel panic: no luck"],
    ['WARN(WRONG, "n is %d\\n", 3);', "WARN(WRONG) fired: n is 3"],
  ])("%s is a report at its line", (statement, summary) => {
    expect(expectBugAndCleanTwin("assertion", moduleSource(`${statement} // fault`)).summary).toContain(summary);
  });

  test("a WARN gives its condition and goes on, and a BUG does not", () => {
    const body = `for (int i = 0; i < 3; i++) if (WARN_ON_ONCE(i < 2)) pr_info("held %d\\n", i);
      pr_info("before");
      BUG();
      pr_info("after\\n");`;
    const { reports, log } = runModule(compileText(moduleSource(body)));
    expect(reports.map(({ kind }) => kind)).toEqual(["assertion", "assertion"]);
    expect(log.filter((line) => /^(held|before|after)/.test(line))).toEqual(["held 0", "held 1", "before"]);
  });
});
