import { Command, InvalidArgumentError, Option } from "commander";
import { BuildError, isAllocatorInC } from "../../c/lab/compile.js";
import { compareManagers } from "../../harness/trace/compare/compare.js";
import { TraceError } from "../../harness/trace/errors.js";
import type { EventSet } from "../../harness/trace/formats/kernel-events.js";
import { type Manager, managerNames, parseManager, splitManagers } from "../../harness/trace/managers.js";
import { loadTrace, type Trace } from "../../harness/trace/read.js";
import { type Board, InputError } from "../../kernel/index.js";
import { comparisonCsv } from "./compare-csv.js";
import { describeComparison, describeSkipped } from "./compare-text.js";
import { checkModuleFile, loadModule } from "./load-module.js";
import { boardOption } from "./options.js";
import { withProgressBar } from "./progress.js";
import { eventsOption, MANAGERS_HELP, sourceFor } from "./replay-options.js";
import { describeWarning } from "./replay-text.js";

interface CompareFlags {
  readonly allocator?: readonly string[];
  readonly events: EventSet;
  readonly board?: Board;
  readonly timeLimit: number;
  readonly json?: boolean;
  readonly csv?: boolean;
}

const HELP = `
${MANAGERS_HELP}
Allocators of your own, named alone, are ranked with all the built-in managers.

Examples, with the traces that a clone of kmemu has:
  kmemu compare traces/programs/perl.rep.gz
  kmemu compare traces/programs/*.gz --csv > managers.csv
  kmemu compare traces/programs/bc.rep.gz --allocator list:fit=first,list:fit=best,slub
  kmemu compare traces/programs/*.gz --allocator my-heap.ts
  kmemu compare traces/programs/bc.rep.gz --allocator mm.c
  kmemu compare traces/programs/bc.rep.gz --allocator class/*/mm.c`;

export function compareCommand(): Command {
  return new Command("compare")
    .description("replay traces on every memory manager, and rank the managers")
    .argument("[traces...]", "the trace files; - or nothing reads standard input")
    .option(
      "--allocator <names>",
      "which managers, with commas between or repeated; all by default",
      (text: string, earlier: string[] = []) => [...earlier, ...splitManagers(text)],
    )
    .addOption(eventsOption())
    .addOption(boardOption().default(undefined))
    .option("--time-limit <seconds>", "how long one manager may take over one trace", parseSeconds, 20)
    .option("--json", "print the results as JSON")
    .addOption(new Option("--csv", "print the results as CSV").conflicts("json"))
    .addHelpText("after", HELP)
    .action(compare);
}

async function compare(args: readonly string[], flags: CompareFlags): Promise<void> {
  const { events, board, timeLimit: timeLimitSeconds, json, csv } = flags;
  const { paths, allocators } = sortArguments(args, flags.allocator ?? []);
  const { managers, unbuilt } = chooseManagers(allocators, events);
  const { traces, errors } = await loadTraces(paths, events);
  const comparison = await withProgressBar((onProgress) =>
    compareManagers(managers, traces, { board, timeLimitSeconds, onProgress }),
  );
  for (const [allocator, reason] of unbuilt) {
    for (const { name } of traces)
      comparison.skipped.push({ trace: name, allocator, line: null, reason, broken: true });
  }
  const warnings = traces.flatMap((trace) => trace.warnings);
  const unreadable = errors.map(({ file, line, reason }) => ({ trace: file, line: line ?? null, reason }));
  const data = { ...comparison, ...(warnings.length > 0 && { warnings }), ...(errors.length > 0 && { unreadable }) };
  if (csv) process.stdout.write(comparisonCsv(comparison, traces.length, unreadable));
  else console.log(json ? JSON.stringify(data, null, 2) : describeComparison(comparison, traces));

  for (const warning of warnings) console.error(describeWarning(warning));
  if (errors.length > 0) {
    console.error(["\nCannot read:", ...errors.map(({ message }) => message)].join("\n  "));
    process.exitCode = 1;
  }
  const broken = comparison.skipped.filter((each) => each.broken);
  if (broken.length === 0) return;
  console.error(`\n${describeSkipped("Broken", broken, traces.length)}`);
  process.exitCode = 1;
}

/** A trace that cannot be read does not keep the others from being ranked. Throws if none can be. */
async function loadTraces(
  paths: readonly string[],
  events: EventSet,
): Promise<{ traces: Trace[]; errors: TraceError[] }> {
  const traces: Trace[] = [];
  const errors: TraceError[] = [];
  for (const path of paths.length === 0 ? [undefined] : new Set(paths)) {
    try {
      traces.push(await withProgressBar((onProgress) => loadTrace(sourceFor(path, "compare"), { events, onProgress })));
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      errors.push(error);
    }
  }
  if (traces.length > 0) return { traces, errors };
  throw errors.length === 1 ? errors[0] : new InputError(errors.map(({ message }) => message).join("\n"));
}

/** A shell's pattern after `--allocator` gives the option only its first match. The rest arrive among the traces. */
function sortArguments(args: readonly string[], named: readonly string[]): { paths: string[]; allocators: string[] } {
  const more = named.some(isAllocatorInC) ? args.filter(isAllocatorInC) : [];
  return { paths: args.filter((each) => !more.includes(each)), allocators: [...named, ...more] };
}

/** `unbuilt` says why each allocator in C that does not build does not. One such must not keep a class from its ranks. */
function chooseManagers(
  allocators: readonly string[],
  events: EventSet,
): { managers: Manager[]; unbuilt: Map<string, string> } {
  const unbuilt = new Map<string, string>();
  // The page allocator gives every small object a page, so it competes only for page events.
  const all = managerNames.filter((name) => name !== "pages" || events === "pages");
  const parse = (names: readonly string[]): Manager[] =>
    names.flatMap((name) => {
      try {
        return parseManager(name, loadModule);
      } catch (error) {
        if (!(error instanceof BuildError) || allocators.length === 1) throw error;
        unbuilt.set(name, error.message);
        return [];
      }
    });
  const named = parse(allocators.flatMap((name) => (name === "all" ? all : name)));
  for (const manager of named) if (manager.type === "module") checkModuleFile(manager.path);
  const managers = named.every(({ type }) => type === "module" || type === "c") ? [...parse(all), ...named] : named;
  return { managers: [...new Map(managers.map((manager) => [manager.name, manager])).values()], unbuilt };
}

function parseSeconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError("Give a number above 0.");
  return Number(text);
}
