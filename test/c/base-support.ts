import { expect } from "vitest";
import { compileText, moduleSource, runModule } from "./support.js";

/** Runs a module whose init is `body`, which must be clean, and gives the lines that it printed. */
export function logOf(body, before = "", options = {}) {
  return printedBy(compileText(moduleSource(body, before)), options);
}

/** Runs a module, which must be clean, and gives its log without the kernel's own lines. */
export function printedBy(module, options = {}) {
  const { reports, log } = runModule(module, options);
  expect(reports.map(({ message }) => message)).toEqual([]);
  return log.filter((line) => !/^(Checker: |module m: |kmemu: |$)/.test(line));
}

/** Each line of `checks` that does not end in `;` is a condition, which must hold. The others are statements. */
export function expectAllToHold(checks, before = "") {
  const lines = checks.split("\n").filter((line) => line.trim() !== "");
  const body = lines.map((line) =>
    line.endsWith(";") ? line : `if (!(${line})) printk("%s\\n", ${JSON.stringify(line.trim())});`,
  );
  expect(logOf(`${body.join("\n")}\nprintk("done\\n");`, before)).toEqual(["done"]);
}
