import { moduleSource } from "./support.js";

const HEADERS = ["delay", "interrupt", "iopoll", "irq_work", "kthread", "semaphore", "slab"];

/** As `moduleSource`, with the headers for locks, waits and time. `SHOW` prints a number. */
export function taskSource(body, before = "") {
  const includes = HEADERS.map((name) => `#include <linux/${name}.h>\n`).join("");
  return moduleSource(body, `${includes}#define SHOW(value) pr_info("%lld\\n", (long long)(value))\n${before}`);
}
