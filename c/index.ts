// The entry `kmemu/c`: C, compiled for the board's own processor.
export type { CompileOptions } from "./compiler/build.js";
export { type CompiledModule, compile } from "./module/compile.js";
export { type CompiledProgram, compileProgram } from "./program/compile.js";
export { type RunOptions, runProgram } from "./program/run.js";
