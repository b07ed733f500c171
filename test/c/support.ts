import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compile } from "kmemu/c";
import { runScenario } from "kmemu/harness";
import { afterAll, expect } from "vitest";

const folders = [];
afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** Writes each file into a new folder, and gives their paths. */
export function filesWith(files) {
  const folder = mkdtempSync(join(tmpdir(), "kmemu-c-"));
  folders.push(folder);
  return Object.entries(files).map(([name, text]) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  });
}

export function compileText(source, options = {}, name = "m.c") {
  return compile(filesWith({ [name]: source }), options);
}

/** A scenario that loads a module, lets `use` have the kernel, and unloads it. */
export function loading(module, { params, use } = {}) {
  return function* (k) {
    if ((yield* k.loadModule(module, { params })) !== 0) return;
    if (use !== undefined) yield* use(k);
    yield* k.unloadModule(module.name);
  };
}

/** Runs a scenario, and adds the lines of its log to the result. */
export function runLogged(scenario, options = {}) {
  let kernel = null;
  const result = runScenario((k) => {
    kernel = k;
    return scenario(k);
  }, options);
  const lines = kernel.dmesg().split("\n");
  return { ...result, log: lines.map((line) => line.replace(/^\[[^\]]*\] /, "")) };
}

/** Loads and unloads a module. `log` has the lines that it printed. */
export function runModule(module, { params, use, ...options } = {}) {
  const { log, ...result } = runLogged(loading(module, { params, use }), options);
  const lastOfBoot = log.findLastIndex((line) => /zone |Xinu heap/i.test(line));
  return { ...result, log: log.slice(lastOfBoot + 1) };
}

/** A module whose init is `body`. `before` comes at file scope. */
export function moduleSource(body, before = "") {
  return `#include <linux/module.h>
${before}
static int __init start(void) {
${body}
  return 0;
}
static void __exit stop(void) {}
module_init(start);
module_exit(stop);
`;
}

/** The first report of a run is of this kind, and names the line marked "// fault". */
export function expectFault({ reports: [report] }, kind, source) {
  const line = source.split("\n").findIndex((text) => text.includes("// fault")) + 1;
  expect(report?.kind, report?.message).toBe(kind);
  const innermost = Object.values(report.sites).map(([frame]) => frame);
  expect(innermost.join("\n")).toContain(`m.c:${line}:`);
}

/** With WRONG defined as 1, the source's first report is of this kind and names the line marked "// fault". With 0 it is clean. */
export function expectBugAndCleanTwin(kind, source, options = {}) {
  const wrong = runModule(compileText(source, { define: { WRONG: 1 } }), options);
  expectFault(wrong, kind, source);
  const twin = runModule(compileText(source, { define: { WRONG: 0 } }), options);
  expect(twin.reports.map(({ message }) => message)).toEqual([]);
  return wrong.reports[0];
}
