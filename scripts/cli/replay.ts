import { Command, Option } from "commander";
import { replayOnBoard } from "../../harness/trace/board-replay.js";
import { type EventSet, eventSets } from "../../harness/trace/kernel-format.js";
import { type TargetName, targetNames } from "../../harness/trace/kernel-targets.js";
import type { TraceSource } from "../../harness/trace/source.js";
import { InputError } from "../../kernel/errors.js";
import type { Board } from "../../kernel/index.js";
import { boardOption } from "./options.js";
import { withProgressBar } from "./progress.js";
import { describeReplay, describeShortage } from "./replay-text.js";

interface ReplayFlags {
  readonly allocator?: TargetName;
  readonly events: EventSet;
  readonly board: Board;
  readonly json?: boolean;
  readonly check?: boolean;
}

const HELP = `
A trace is Linux's kmem events (from tracefs, trace-cmd report or perf script) or a malloc-lab file, plain or gzipped.

Examples:
  kmemu replay traces/linux/tmpfs-tar.ftrace.gz
  kmemu replay traces/linux/e1000-up-down.ftrace.gz --events pages
  kmemu replay traces/programs/perl.rep.gz --allocator xinu --json
  perf script | kmemu replay - --board pc32`;

export function replayCommand(): Command {
  return new Command("replay")
    .description("replay an allocation trace, and report how well the allocator used memory")
    .argument("[trace]", "the trace file; - or nothing reads standard input")
    .addOption(
      new Option("--allocator <name>", "the allocator: slub by default, or pages for page events").choices(targetNames),
    )
    .addOption(new Option("--events <set>", "which of a kernel trace's events").choices(eventSets).default("objects"))
    .addOption(boardOption())
    .option("--check", "turn the kernel's debug checks on; red zones then add to the footprint")
    .option("--json", "print the results as JSON")
    .addHelpText("after", HELP)
    .action(replay);
}

async function replay(path: string | undefined, flags: ReplayFlags): Promise<void> {
  const { events, board, json, check = false, allocator = events === "pages" ? "pages" : "slub" } = flags;
  const source = sourceFor(path);
  const outcome = await withProgressBar((onProgress) =>
    replayOnBoard(source, { allocator, events, board, check, onProgress }),
  );
  console.log(json ? JSON.stringify({ results: [outcome.result] }, null, 2) : describeReplay(outcome, board));
  if (outcome.result.failed > 0) console.error(describeShortage(outcome, board));
  for (const report of outcome.reports) console.error(report.message);
  if (outcome.reports.length > 0) process.exitCode = 1;
}

function sourceFor(path: string | undefined): TraceSource {
  if (path !== undefined && path !== "-") return path;
  if (path === undefined && process.stdin.isTTY) {
    throw new InputError("name a trace file, or pipe one in; `kmemu replay --help` has examples");
  }
  return { name: "<stdin>", stream: process.stdin };
}
