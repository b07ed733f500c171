import { compileProgram, runProgram } from "kmemu/c";
import { runScenario } from "kmemu/harness";
import { filesWith } from "./support.js";

/** Paged, and then each kind of partition. */
export const MODES = [undefined, "absolute", "load-time", "run-time"];

const HEADERS = [
  "assert",
  "ctype",
  "errno",
  "inttypes",
  "limits",
  "math",
  "sched",
  "stdio",
  "stdlib",
  "string",
  "unistd",
];

/** The usual headers come first, and take up no line. */
export function programOf(source) {
  const includes = HEADERS.map((name) => `#include <${name}.h>\n`).join("");
  return compileProgram(filesWith({ "p.c": `${includes}#line 1\n${source}` }));
}

/** `log` has the lines from the program's start on. `around` may stand in for the plain run. */
export function run(program, { binding, args, around = (_k, start) => start(), ...options } = {}) {
  let [kernel, status, linesBefore] = [];
  const result = runScenario(function* (k) {
    kernel = k;
    linesBefore = k.dmesg().split("\n").length - 1;
    status = yield* around(k, () => runProgram(k, program, { binding, args }));
  }, options);
  const lines = kernel
    .dmesg()
    .split("\n")
    .slice(linesBefore, -1)
    .filter((line) => !line.endsWith("kmemu: shut down"));
  return { ...result, status, log: lines.map((line) => line.replace(/^\[[^\]]*\] ?/, "")) };
}

export function messages({ reports }) {
  return reports.map(({ message }) => message);
}
