// The headers, the table of bindings and the kernel's own calls and constants must all say the same.
import { readdirSync } from "node:fs";
import * as kmemu from "kmemu";
import { describe, expect, test } from "vitest";
import { COMPILER_BINDINGS } from "../../c/bindings/base/compiler-helpers.js";
import { BASE_CONSTANTS } from "../../c/bindings/base/index.js";
import { KERNEL_BINDINGS } from "../../c/bindings/kernel.js";
import { MEMORY_CONSTANTS } from "../../c/bindings/memory/index.js";
import { SANITIZER_BINDINGS } from "../../c/bindings/sanitizer.js";
import { TASK_CONSTANTS } from "../../c/bindings/tasks/index.js";
import { findClang, runClang } from "../../c/compiler/clang.js";
import { flagsForTarget } from "../../c/compiler/flags.js";
import { KERNEL_HEADERS } from "../../c/compiler/own-files.js";
import { filesWith } from "./support.js";

/** Calls that set up, drive or look into the emulation, and that no kernel has. */
const TYPESCRIPT_ONLY = `
  read8 read16 read32 write8 write16 write32 readBytes writeBytes
  dmesg reports hazards proc board allocator inspect random share verify shutdown run reclaim
  loadModule unloadModule addDevice createHeap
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

const including = (headers) => headers.map((header) => `#include <${header}>\n`).join("");

/** The headers count as the user's own here, so that the compiler keeps no warning back. */
function clang(sources, ...flags) {
  const own = flagsForTarget({ kind: "module", name: "m" }).map((flag) => flag.replace(/^-isystem/, "-I"));
  const files = filesWith(Object.fromEntries(sources.map((text, index) => [`${index}.c`, text])));
  const { output, messages } = runClang(findClang(), [...own, ...flags, ...files]);
  return { output: output.toString(), messages };
}

/** What a file with these headers can name. */
function survey(headers) {
  const source = [including(headers)];
  const { inner } = JSON.parse(clang(source, "-fsyntax-only", "-Xclang", "-ast-dump=json").output);
  const declarations = inner.filter(({ isImplicit }) => !isImplicit);
  const ofKind = (wanted) => declarations.filter(({ kind }) => kind === wanted);
  const typedefs = new Map(ofKind("TypedefDecl").map(({ name, type }) => [name, type.qualType]));
  const hasBody = ({ inner = [] }) => inner.some(({ kind }) => kind === "CompoundStmt");
  const defined = new Set(ofKind("FunctionDecl").flatMap((fn) => (hasBody(fn) ? [fn.name] : [])));
  const macros = [...clang(source, "-E", "-dM").output.matchAll(/^#define (\w+)/gm)].map(([, name]) => name);
  const enumerators = ofKind("EnumDecl").flatMap(({ inner = [] }) => inner.map(({ name }) => name));
  return {
    headers,
    names: new Set([...declarations.map(({ name }) => name), ...macros, ...enumerators]),
    variables: ofKind("VarDecl").filter(({ storageClass }) => storageClass === "extern"),
    functions: ofKind("FunctionDecl")
      .filter(({ name }) => !defined.has(name))
      .map((fn) => signatureOf(fn, typedefs)),
  };
}

function signatureOf({ name, mangledName = name, type, inner = [], variadic = false }, typedefs) {
  const parameters = inner.filter(({ kind }) => kind === "ParmVarDecl");
  return {
    // An asm label gives the symbol another name.
    name: mangledName,
    result: classOf(type.qualType.slice(0, type.qualType.indexOf("(")), typedefs),
    parameters: parameters.map((parameter) => classOf(parameter.type.qualType, typedefs)),
    isVariadic: variadic,
  };
}

/** How a value of this type lies in registers. */
function classOf(written, typedefs) {
  const type = written.replace(/\b(const|volatile)\b/g, "").trim();
  if (type.includes("*") || type === "__builtin_va_list") return "pointer";
  if (typedefs.has(type) && typedefs.get(type) !== type) return classOf(typedefs.get(type), typedefs);
  if (type.includes("long long")) return type.includes("unsigned") ? "u64" : "s64";
  if (/^enum |^(_Bool|bool|char|unsigned (char|short))$/.test(type)) return "small";
  if (/^unsigned (int|long)$/.test(type)) return "unsigned";
  if (/^(int|long|short|signed char)$/.test(type)) return "signed";
  return type;
}

/** The types of a binding that fit each class. An unsigned long may hold an address. */
const FITTING = {
  void: ["void"],
  pointer: ["ptr", "opaque", "block", "first", "page"],
  unsigned: ["uint", "ptr", "opaque", "block", "first"],
  signed: ["int"],
  small: ["int", "uint"],
  s64: ["s64"],
  u64: ["u64"],
};

function fits({ result, parameters, isVariadic }, binding) {
  const declared = [result, ...parameters];
  const bound = [binding.result, ...binding.parameters];
  return (
    isVariadic === binding.isVariadic &&
    declared.length === bound.length &&
    declared.every((type, index) => FITTING[type]?.includes(bound[index]))
  );
}

const worlds = WORLDS.map(survey);
const functions = worlds.flatMap((world) => world.functions);

/** The expressions that have another value in C, or none. Values are compared as 32-bit words. */
function disagreements(headers, constants) {
  const assertions = constants.map(
    ([expression, value]) => `_Static_assert((unsigned)(${expression}) == ${value >>> 0}u, "");\n`,
  );
  const source = `${including(headers)}#line 1 "constants"\n${assertions.join("")}`;
  const { messages } = clang([source], "-fsyntax-only", "-ferror-limit=0");
  const lines = [...messages.matchAll(/^constants:(\d+):\d+: error/gm)].map(([, line]) => Number(line));
  return [...new Set(lines)].map((line) => constants[line - 1][0]);
}

describe("the headers for modules", () => {
  test("each compiles alone, with no warning", () => {
    const sources = HEADERS.map((header) => including([header]));
    expect(clang(sources, "-fsyntax-only", "-Wall", "-Wno-unused-function").messages).toBe("");
  });

  test("they compile together, in either order", () => {
    const sources = WORLDS.flatMap((headers) => [including(headers), including([...headers].reverse())]);
    expect(clang(sources, "-fsyntax-only").messages).toBe("");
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
    const constants = [BASE_CONSTANTS, MEMORY_CONSTANTS, TASK_CONSTANTS].flatMap(Object.entries);
    const [inLinux, inXinu] = WORLDS.map((headers) => disagreements(headers, constants));
    expect(inLinux.filter((expression) => inXinu.includes(expression))).toEqual([]);
  });

  test("a constant that the package exports has the same value in C, but for HZ", () => {
    const exported = Object.entries(kmemu).filter(([, value]) => typeof value === "number");
    const differing = worlds.flatMap(({ headers, names }) =>
      disagreements(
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
