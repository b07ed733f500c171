import { Command } from "commander";
import { replayOnBoard } from "../../harness/trace/board-replay.js";
import { replayOnHeap } from "../../harness/trace/heap-replay.js";
import type { EventSet } from "../../harness/trace/kernel-format.js";
import type { TargetName } from "../../harness/trace/kernel-targets.js";
import { type HeapManager, type ModuleManager, parseManager } from "../../harness/trace/managers.js";
import type { ReplayResult } from "../../harness/trace/replayer.js";
import type { TraceSource } from "../../harness/trace/source.js";
import type { Board } from "../../kernel/index.js";
import { loadModule } from "./load-module.js";
import { boardOption } from "./options.js";
import { withProgressBar } from "./progress.js";
import { eventsOption, MANAGERS_HELP, sourceFor } from "./replay-options.js";
import { describeHeapShortage, describeReplay, describeShortage } from "./replay-text.js";

interface ReplayFlags {
  readonly allocator?: string;
  readonly events: EventSet;
  readonly board: Board;
  readonly json?: boolean;
  readonly check?: boolean;
}

const HELP = `
${MANAGERS_HELP}

Examples:
  kmemu replay traces/linux/tmpfs-tar.ftrace.gz
  kmemu replay traces/linux/e1000-up-down.ftrace.gz --events pages
  kmemu replay traces/programs/perl.rep.gz --allocator list:fit=best --json
  kmemu replay traces/programs/bc.rep.gz --allocator my-heap.ts
  perf script | kmemu replay - --board pc32`;

export function replayCommand(): Command {
  return new Command("replay")
    .description("replay an allocation trace, and report how well the allocator used memory")
    .argument("[trace]", "the trace file; - or nothing reads standard input")
    .option("--allocator <name>", "the allocator: slub by default, or pages for page events")
    .addOption(eventsOption())
    .addOption(boardOption())
    .option("--check", "turn the kernel's debug checks on, whose red zones add to the footprint; or verify a heap")
    .option("--json", "print the results as JSON")
    .addHelpText("after", HELP)
    .action(replay);
}

async function replay(path: string | undefined, flags: ReplayFlags): Promise<void> {
  const manager = parseManager(flags.allocator ?? (flags.events === "pages" ? "pages" : "slub"), loadModule);
  const source = sourceFor(path, "replay");
  await (manager.type === "kernel" ? replayKernel(source, manager.name, flags) : replayHeap(source, manager, flags));
}

async function replayKernel(source: TraceSource, allocator: TargetName, flags: ReplayFlags): Promise<void> {
  const { events, board, json, check = false } = flags;
  const outcome = await withProgressBar((onProgress) =>
    replayOnBoard(source, { allocator, events, board, check, onProgress }),
  );
  console.log(json ? toJson(outcome.result) : describeReplay(outcome, board.name));
  if (outcome.result.failed > 0) console.error(describeShortage(outcome, board));
  for (const report of outcome.reports) console.error(report.message);
  if (outcome.reports.length > 0) process.exitCode = 1;
}

async function replayHeap(
  source: TraceSource,
  manager: HeapManager | ModuleManager,
  flags: ReplayFlags,
): Promise<void> {
  const { events, json, check = false } = flags;
  const outcome = await withProgressBar((onProgress) => replayOnHeap(source, manager, { events, check, onProgress }));
  const place = manager.type === "heap" ? "a heap" : "a heap that kept every rule";
  console.log(json ? toJson(outcome.result) : describeReplay(outcome, place));
  if (outcome.firstFailure) console.error(describeHeapShortage(outcome, manager, outcome.firstFailure));
}

function toJson(result: ReplayResult): string {
  return JSON.stringify({ results: [result] }, null, 2);
}
