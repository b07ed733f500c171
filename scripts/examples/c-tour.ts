// Sweeps a short Linux module, and shows the bug that it has. Run it with: kmemu run scripts/examples/c-tour.ts
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, type Kernel } from "kmemu";
import { type CompiledModule, compile } from "kmemu/c";
import { sweep } from "kmemu/harness";

const SOURCE = fileURLToPath(new URL("sample-log.c", import.meta.url));

function show(module: CompiledModule): void {
  const { findings, summary } = sweep(function* (k: Kernel) {
    if ((yield* k.loadModule(module)) === 0) yield* k.unloadModule(module.name);
  });
  const paragraphs = findings.map(({ report, when }) => `${report.message}\n  Found when ${when}.`);
  console.log([...paragraphs, summary.split("\n")[0]].join("\n").replaceAll(`${process.cwd()}${sep}`, ""));
}

export default function (): void {
  console.log("\nNow in C: kmemu run scripts/examples/sample-log.c --sweep\n");
  try {
    show(compile([SOURCE]));
  } catch (error) {
    // With no compiler, the rest of kmemu still works.
    if (!(error instanceof InputError)) throw error;
    console.log(error.message);
  }
}
