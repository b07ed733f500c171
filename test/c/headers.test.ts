// The headers, the table of bindings and the kernel's own calls and constants must all say the same.
import { readdirSync } from "node:fs";
import * as kmemu from "kmemu";
import { describe, expect, test } from "vitest";
import { COMPILER_BINDINGS } from "../../c/bindings/base/compiler-helpers.js";
import { BASE_CONSTANTS } from "../../c/bindings/base/index.js";
import { FILE_CONSTANTS } from "../../c/bindings/files/index.js";
import { KERNEL_BINDINGS } from "../../c/bindings/kernel.js";
import { KUNIT_CONSTANTS } from "../../c/bindings/kunit/layout.js";
import { MEMORY_CONSTANTS } from "../../c/bindings/memory/index.js";
import { MMAP_CONSTANTS } from "../../c/bindings/mmap/index.js";
import { MODEL_CONSTANTS } from "../../c/bindings/model/index.js";
import { PCI_CONSTANTS } from "../../c/bindings/pci/index.js";
import { SANITIZER_BINDINGS } from "../../c/bindings/sanitizer.js";
import { TASK_CONSTANTS } from "../../c/bindings/tasks/index.js";
import { KERNEL_HEADERS } from "../../c/compiler/own-files.js";
import { clang, disagreements, fits, including, survey } from "./header-support.js";

/** Calls that set up, drive or look into the emulation, and that no kernel has. */
const TYPESCRIPT_ONLY = `
  read8 read16 read32 write8 write16 write32 readBytes writeBytes
  dmesg reports hazards proc board allocator inspect random share verify shutdown run reclaim
  loadModule unloadModule open addDevice createHeap
  loadProgram compact pinPartition unpinPartition createAddressSpace destroySpace mmap mmapPages munmap spawn runIn
`
  .trim()
  .split(/\s+/);

/** C has locals for the first, Xinu's `ebss` for the second, semaphores for the third, and `mempool_alloc` for the last. */
const OTHERWISE_IN_C = ["alloca", "end", "join", "mempool_alloc_wait"];

const HEADERS = readdirSync(KERNEL_HEADERS, { recursive: true })
  .filter((path) => path.endsWith(".h"))
  .sort();
const isXinu = (header) => header.startsWith("xinu");
/** Xinu and Linux give some names different meanings, so no file includes both. */
const WORLDS = [HEADERS.filter((header) => !isXinu(header)), HEADERS.filter(isXinu)];

const worlds = WORLDS.map((headers) => survey("module", headers));
const functions = worlds.flatMap((world) => world.functions);

describe("the headers for modules", () => {
  test("each compiles alone, with no warning", () => {
    const sources = HEADERS.map((header) => including([header]));
    expect(clang("module", sources, "-fsyntax-only", "-Wall", "-Wno-unused-function").messages).toBe("");
  });

  test("they compile together, in either order", () => {
    const sources = WORLDS.flatMap((headers) => [including(headers), including([...headers].reverse())]);
    expect(clang("module", sources, "-fsyntax-only").messages).toBe("");
  });

  test("every function that they declare is bound, and they declare no variable", () => {
    expect(functions.map(({ name }) => name).filter((name) => !Object.hasOwn(KERNEL_BINDINGS, name))).toEqual([]);
    expect(worlds.flatMap(({ variables }) => variables.map(({ name }) => name))).toEqual([]);
  });

  test("every binding is declared, but for the compiler's helpers", () => {
    const known = new Set([
      ...functions.map(({ name }) => name),
      ...Object.keys({ ...COMPILER_BINDINGS, ...SANITIZER_BINDINGS }),
    ]);
    expect(Object.keys(KERNEL_BINDINGS).filter((name) => !known.has(name))).toEqual([]);
  });

  test("each binding has the types of its declaration", () => {
    const misfits = functions.filter((fn) => KERNEL_BINDINGS[fn.name] && !fits(fn, KERNEL_BINDINGS[fn.name]));
    const show = ({ result, parameters, isVariadic }) => `${result}(${parameters}${isVariadic ? ",..." : ""})`;
    expect(misfits.map((fn) => `${fn.name}: ${show(fn)}, bound as ${show(KERNEL_BINDINGS[fn.name])}`)).toEqual([]);
  });

  test("the constants and layouts that the bindings rely on are theirs", () => {
    const constants = [
      BASE_CONSTANTS,
      KUNIT_CONSTANTS,
      MMAP_CONSTANTS,
      PCI_CONSTANTS,
      MEMORY_CONSTANTS,
      MODEL_CONSTANTS,
      TASK_CONSTANTS,
      FILE_CONSTANTS,
    ].flatMap(Object.entries);
    const [inLinux, inXinu] = WORLDS.map((headers) => disagreements("module", headers, constants));
    expect(inLinux.filter((expression) => inXinu.includes(expression))).toEqual([]);
  });

  test("a constant that the package exports has the same value in C, but for HZ", () => {
    const exported = Object.entries(kmemu).filter(([, value]) => typeof value === "number");
    const differing = worlds.flatMap(({ headers, names }) =>
      disagreements(
        "module",
        headers,
        exported.filter(([name]) => names.has(name)),
      ),
    );
    expect(differing).toEqual(["HZ"]);
  });

  test("C has every call of the kernel, but for those that drive the emulation", () => {
    const missing = Object.keys(kmemu.boot()).filter((call) => !worlds.some(({ names }) => names.has(call)));
    expect(missing.sort()).toEqual([...TYPESCRIPT_ONLY, ...OTHERWISE_IN_C].sort());
  });
});
