// The part of `npm run lint` that keeps imports one-way, types included. Biome bans cycles, packages and Node's modules.
import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";

/** A file may import from its own layer and from earlier ones. A new folder needs a line here. */
const LAYERS = [
  "hal/",
  "boards/",

  "kernel/core/",
  "kernel/access/",
  "kernel/page/",
  "kernel/slab/",
  "kernel/xinu/",
  "kernel/task/",
  "kernel/locks/",
  "kernel/irq/",
  "kernel/work/",
  "kernel/pools/",
  "kernel/vm/",
  "kernel/module/",
  "kernel/file/",
  "kernel/dma/",
  "kernel/device/",
  "kernel/pci/",
  "kernel/heaps/",
  "kernel/debug/",
  "kernel/proc/",
  "kernel/model/",
  "kernel/boot/",
  "kernel/api/",
  "kernel/api.ts",
  "kernel/drivers/",
  "kernel/index.ts",
  "kernel/tracing.ts",

  "c/compiler/own-files.ts",
  "c/object/",
  "c/compiler/",
  "c/bindings/binding.ts",
  "c/run/convention.ts",
  "c/check/",
  "c/run/",
  "c/bindings/",
  "c/module/",
  "c/program/",
  "c/lab/",
  "c/*",

  "harness/trace/errors.ts",
  "harness/trace/arrays.ts",
  "harness/trace/calls.ts",
  "harness/trace/input/",
  "harness/trace/formats/",
  "harness/trace/read.ts",
  "harness/trace/targets/",
  "harness/trace/user-heap/",
  "harness/trace/c-heap/",
  "harness/trace/managers.ts",
  "harness/trace/replay/",
  "harness/trace/compare/",
  "harness/trace/index.ts",
  "harness/exercise/",
  "harness/*",

  "viewer/",
  "index.ts",
  "scripts/",
];

/** All that the viewer may import from kernel/. */
const VIEWER_ENTRIES = ["kernel/index.ts", "kernel/tracing.ts", "kernel/heaps/tracing.ts"];

/** `from "./x.js"`, `import "./x.js"` and `import("./x.js")`, as the formatter writes them; or the package's own name. */
const IMPORT = /\b(?:from |import |import\(\s*)"(\.[^"]*|kmemu(?:\/\w+)?)"/g;

/**
 * The position in `LAYERS`, or -1. `folder/` takes all beneath it, and `folder/*` only its own files.
 * @param {string} file
 */
function layerOf(file) {
  return LAYERS.findIndex((layer) => {
    if (layer.endsWith("/*")) return posix.dirname(file) === posix.dirname(layer);
    return layer.endsWith("/") ? file.startsWith(layer) : file === layer;
  });
}

/**
 * Why `file` may not import `imported`, or undefined if it may.
 * @param {string} file
 * @param {string} imported
 */
function objection(file, imported) {
  const [own, other] = [layerOf(file), layerOf(imported)];
  if (other === -1) return "it is in no layer";
  if (other > own) return `${LAYERS[other]} comes after ${LAYERS[own]}`;
  if (file.startsWith("viewer/") && imported.startsWith("kernel/") && !VIEWER_ENTRIES.includes(imported)) {
    return `the viewer sees the kernel only through ${VIEWER_ENTRIES.join(", ")}`;
  }
  return undefined;
}

/** @param {string} file */
function problemsIn(file) {
  if (layerOf(file) === -1) return [`${file} is in no layer.`];
  const text = readFileSync(file, "utf8");
  const problems = [];
  for (const { 1: specifier, index } of text.matchAll(IMPORT)) {
    const linesBefore = text.slice(0, index).split("\n");
    const isInComment = /^\s*(\/\/|\/?\*)/.test(linesBefore[linesBefore.length - 1]);
    if (isInComment) continue;
    const isRelative = specifier.startsWith(".");
    const imported = isRelative ? posix.join(posix.dirname(file), specifier).replace(/\.js$/, ".ts") : "index.ts";
    const reason = objection(file, imported);
    if (reason !== undefined) problems.push(`${file}:${linesBefore.length} may not import ${imported}: ${reason}.`);
  }
  return problems;
}

/** @param {string} top A file or a folder at the root. */
function sourceFiles(top) {
  if (top.endsWith(".ts")) return [top];
  const files = readdirSync(top, { recursive: true, encoding: "utf8" }).map(
    (name) => `${top}/${name.replaceAll(sep, "/")}`,
  );
  return files.filter((file) => file.endsWith(".ts")).sort();
}

const tops = new Set(LAYERS.map((layer) => layer.split("/")[0]));
const problems = [...tops].flatMap(sourceFiles).flatMap(problemsIn);
if (problems.length > 0) {
  console.error(
    `${problems.join("\n")}\nThe layers are listed in scripts/check-layers.mjs, and drawn in docs/architecture.md.`,
  );
  process.exitCode = 1;
}
