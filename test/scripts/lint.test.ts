import { spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "./support.js";

const CONFIGURATION = ["package.json", "biome.json", ".gitignore", "scripts/check-layers.mjs"];
const SOURCES = [
  "hal/a",
  "boards/a",
  "kernel/page/a",
  "kernel/heaps/tracing",
  "kernel/boot/a",
  "c/a",
  "harness/a",
  "viewer/a",
  "index",
];
const importing = (path) => `import type { A as B } from "${path}";\n\nexport type A = B[];\n`;

/** Runs `npm run lint` on a small project that has kmemu's configuration, and these files besides. */
function lint(planted) {
  const cwd = folderWith({
    ...Object.fromEntries(CONFIGURATION.map((name) => [name, readFileSync(join(ROOT, name))])),
    ...Object.fromEntries(SOURCES.map((name) => [`${name}.ts`, "export type A = number;\n"])),
    ...planted,
  });
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  const { status, stderr } = spawnSync("npm run -s lint", { cwd, shell: true, encoding: "utf8" });
  return { status, stderr };
}

test("lint accepts imports from earlier layers", () => {
  const files = {
    "kernel/boot/b.ts": importing("../page/a.js"),
    "viewer/b.ts": importing("../kernel/heaps/tracing.js"),
  };
  expect(lint(files)).toMatchObject({ status: 0 });
});

test.each([
  ["kernel/page/b.ts", "../boot/a.js", "kernel/page/b.ts:1 may not import kernel/boot/a.ts"],
  ["kernel/heaps/kinds/b.ts", "../../boot/a.js", "kernel/boot/ comes after kernel/heaps/"],
  ["kernel/page/b.ts", "../../harness/a.js", "harness/* comes after kernel/page/"],
  ["viewer/b.ts", "../index.js", "index.ts comes after viewer/"],
  ["harness/b.ts", "kmemu", "index.ts comes after harness/*"],
  ["viewer/b.ts", "../kernel/page/a.js", "the viewer sees the kernel only through"],
  ["kernel/new/b.ts", "../page/a.js", "kernel/new/b.ts is in no layer"],
  ["kernel/page/b.ts", "commander", "no runtime dependency"],
  ["hal/b.ts", "@types/node", "no runtime dependency"],
])("lint refuses %s when it imports a type from %s", (file, imported, message) => {
  expect(lint({ [file]: importing(imported) })).toEqual({ status: 1, stderr: expect.stringContaining(message) });
});

test("lint refuses Node's modules in the kernel", () => {
  expect(lint({ "kernel/page/b.ts": 'export { readFileSync } from "node:fs";\n' })).toEqual({
    status: 1,
    stderr: expect.stringContaining("noNodejsModules"),
  });
});

test("lint refuses a cycle of types within one folder", () => {
  const files = { "kernel/page/b.ts": importing("./c.js"), "kernel/page/c.ts": importing("./b.js") };
  expect(lint(files)).toEqual({ status: 1, stderr: expect.stringContaining("noImportCycles") });
});
