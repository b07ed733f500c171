import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const NPM_INIT = { "package.json": '{ "name": "mine", "type": "commonjs" }' };
const BODY = "(k) => {\n  console.log(k.allocator);\n  k.kmalloc(8, GFP_KERNEL);\n}";
const REQUIRE = 'const { GFP_KERNEL } = require("kmemu");';
const SLOB = '{ allocator: "slob" }';

describe("kmemu run, on CommonJS", () => {
  test.each([
    ["s.js", `${REQUIRE}\nmodule.exports = ${BODY};\nmodule.exports.options = ${SLOB};`],
    ["s.cjs", `${REQUIRE}\nexports.default = ${BODY};\nexports.options = ${SLOB}; __dirname;`],
    ["s.js", `${REQUIRE} exports.__esModule = true;\nexports.default = ${BODY};\nexports.options = ${SLOB};`],
    ["s.cjs", `${REQUIRE}\nmodule.exports = { options: ${SLOB}, default: ${BODY} };`],
    [
      "s.cts",
      `import m = require("kmemu"); const { GFP_KERNEL } = m;\nexport = Object.assign(${BODY}, { options: ${SLOB} });`,
    ],
    ["S.JS", `${REQUIRE}\nmodule.exports = ${BODY};\nmodule.exports.options = ${SLOB};`],
    ["script", `${REQUIRE}\nexports.default = ${BODY};\nexports.options = ${SLOB}; console.assert(__dirname);`],
    ["s.ts", `${REQUIRE}\nexport default ${BODY};\nexport const options = ${SLOB};`],
  ])("takes the body and the options of %s, and reports at its own line (%#)", (name, source) => {
    expect(kmemu(["run", name], { cwd: folderWith({ ...NPM_INIT, [name]: source }) })).toEqual({
      status: 1,
      stdout: "slob\n",
      stderr: expect.stringContaining(`Allocated at ${name}:4:`),
    });
  });

  test("requires files, JSON, Node's modules and packages, each of which knows where it lies", () => {
    const cwd = folderWith({
      ...NPM_INIT,
      "data.json": Buffer.from('\ufeff{ "n": 7 }', "utf16le"),
      "lib/where.js": "module.exports = [__dirname, __filename];",
      "node_modules/dep/index.js": 'const name = "./other.js"; module.exports = require(name);',
      "node_modules/dep/other.js": "module.exports = __dirname;",
      "s.js": `const paths = [...require("./lib/where"), require("dep"), __filename];
        module.exports = () => console.log(require("./data.json").n, ...paths.map((p) => require("path").relative(".", p)));`,
    });
    expect(kmemu(["run", "s.js"], { cwd }).stdout).toBe("7 lib lib/where.js node_modules/dep s.js\n");
  });

  test("gives every file the command's own kmemu, whether it imports or requires it, and whatever is installed", () => {
    const check = `(k) => {
      try { k.read8(0); } catch (error) { console.log(error instanceof own.KernelBug, own.boot === helper.boot, typeof helper.sweep); }
    }`;
    const cwd = folderWith({
      "node_modules/kmemu/index.js": 'throw new Error("the wrong copy");',
      "helper.cjs": 'module.exports = { ...require("kmemu"), ...require("kmemu/harness") };',
      "helper.mjs": 'export { boot } from "kmemu"; export { sweep } from "kmemu/harness";',
      "s.mjs": `import * as own from "kmemu"; import helper from "./helper.cjs"; export default ${check}`,
      "s.cjs": `const own = require("kmemu"), helper = require("./helper.mjs"); module.exports = ${check}`,
    });
    for (const name of ["s.mjs", "s.cjs"]) expect(kmemu(["run", name], { cwd }).stdout).toBe("true true function\n");
  });

  test("names only the script's lines when it fails as it loads", () => {
    const cwd = folderWith({ "s.cjs": `${REQUIRE}\nthrow new Error("early");` });
    expect(kmemu(["run", "s.cjs"], { cwd }).stderr).toMatch(
      /^kmemu: s\.cjs failed as it loaded: Error: early\n {2}at .*s\.cjs:2:.*\n$/,
    );
  });
});

test.each([
  "module.exports = make",
  "exports.default = make",
  "exports.createHeap = make",
  "module.exports = make({ start: 4096 })",
])("replay takes a CommonJS heap that says %s", (exporting) => {
  const cwd = folderWith({
    "t.rep": "a 0 8\nf 0\n",
    "heap.js": `const { NULL } = require("kmemu");
        const make = ({ start }) => ({ alloc: (size) => (size > 8 ? NULL : start), free() {} });
        ${exporting};`,
  });
  const { stdout } = kmemu(["replay", "t.rep", "--allocator", "heap.js", "--json"], { cwd });
  expect(JSON.parse(stdout).results).toMatchObject([{ allocations: 1, failed: 0, utilization: 1 }]);
});

test("the monitor's require gives its own kmemu", () => {
  const input = 'require("kmemu").boot === boot && typeof require("kmemu/harness").sweep + require("path").sep\n';
  expect(kmemu(["monitor"], { cwd: folderWith({}), input }).stdout).toContain("'function/'");
});

test.runIf(process.features.require_module)("plain Node requires the same copy of the package that it imports", () => {
  const cwd = folderWith({
    "s.cjs": `import("kmemu").then(({ boot }) => console.log(boot === require("kmemu").boot, typeof require("kmemu/harness").sweep));`,
  });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/kmemu"));
  expect(spawnSync(process.execPath, ["s.cjs"], { cwd, encoding: "utf8" }).stdout).toBe("true function\n");
});
