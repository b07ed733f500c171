// Asks the compiler what headers declare. `kind` says whose they are: a "module"'s or a "program"'s.
import { findClang, runClang } from "../../c/compiler/clang.js";
import { flagsForTarget } from "../../c/compiler/flags.js";
import { filesWith } from "./support.js";

export const including = (headers) => headers.map((header) => `#include <${header}>\n`).join("");

/** The headers count as the user's own here, so that the compiler keeps no warning back. */
export function clang(kind, sources, ...flags) {
  const own = flagsForTarget({ kind, name: "m" }).map((flag) => flag.replace(/^-isystem/, "-I"));
  const files = filesWith(Object.fromEntries(sources.map((text, index) => [`${index}.c`, text])));
  const { output, messages } = runClang(findClang(), [...own, ...flags, ...files]);
  return { output: output.toString(), messages };
}

/** What a file with these headers can name. */
export function survey(kind, headers) {
  const source = [including(headers)];
  const { inner } = JSON.parse(clang(kind, source, "-fsyntax-only", "-Xclang", "-ast-dump=json").output);
  const declarations = inner.filter(({ isImplicit }) => !isImplicit);
  const ofKind = (wanted) => declarations.filter((each) => each.kind === wanted);
  const typedefs = new Map(ofKind("TypedefDecl").map(({ name, type }) => [name, type.qualType]));
  const hasBody = ({ inner = [] }) => inner.some((each) => each.kind === "CompoundStmt");
  const defined = new Set(ofKind("FunctionDecl").flatMap((fn) => (hasBody(fn) ? [fn.name] : [])));
  const macros = [...clang(kind, source, "-E", "-dM").output.matchAll(/^#define (\w+)/gm)].map(([, name]) => name);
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
  if (type === "double") return "u64";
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

export function fits({ result, parameters, isVariadic }, binding) {
  const declared = [result, ...parameters];
  const bound = [binding.result, ...binding.parameters];
  return (
    isVariadic === binding.isVariadic &&
    declared.length === bound.length &&
    declared.every((type, index) => FITTING[type]?.includes(bound[index]))
  );
}

/** The expressions that have another value in C, or none. Values are compared as 32-bit words. */
export function disagreements(kind, headers, constants) {
  const assertions = constants.map(
    ([expression, value]) => `_Static_assert(FOLDED((unsigned)(${expression}) == ${value >>> 0}u), "");\n`,
  );
  // Older compilers need this to take a pointer for a constant.
  const folded = "#define FOLDED(test) (__builtin_constant_p(test) ? (test) : 0)\n";
  const source = `${including(headers)}${folded}#line 1 "constants"\n${assertions.join("")}`;
  const { messages } = clang(kind, [source], "-fsyntax-only", "-ferror-limit=0");
  const lines = [...messages.matchAll(/^constants:(\d+):\d+: error/gm)].map(([, line]) => Number(line));
  return [...new Set(lines)].map((line) => constants[line - 1][0]);
}
