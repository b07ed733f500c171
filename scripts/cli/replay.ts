import { basename } from "node:path";
import { Command } from "commander";
import { ReplayError } from "../../harness/trace/errors.js";
import type { EventSet } from "../../harness/trace/formats/kernel-events.js";
import type { TraceSource } from "../../harness/trace/input/source.js";
import { type KernelManager, type Manager, parseManager } from "../../harness/trace/managers.js";
import { replayOnBoard } from "../../harness/trace/replay/board-replay.js";
import { type HeapReplayOptions, replayOnHeap } from "../../harness/trace/replay/heap-replay.js";
import type { TargetName } from "../../harness/trace/targets/kernel-targets.js";
import type { Board, Heap, Kernel } from "../../kernel/index.js";
import { type Recording, record } from "../../viewer/recording.js";
import { htmlOption, protectInput, writePage } from "./html.js";
import { loadModule } from "./load-module.js";
import { boardOption } from "./options.js";
import { OwnHeapPage } from "./own-heap-page.js";
import { withProgressBar } from "./progress.js";
import { eventsOption, MANAGERS_HELP, sourceFor } from "./replay-options.js";
import {
  describeHeapShortage,
  describeReplay,
  describeShortage,
  describeWarning,
  type Outcome,
} from "./replay-text.js";

interface ReplayFlags {
  readonly allocator?: string;
  readonly events: EventSet;
  readonly board: Board;
  readonly json?: boolean;
  readonly check?: boolean;
  readonly html?: string;
}

/** Is shown the kernel or the heap before its first call. */
type Watch = (subject: Kernel | Heap) => void;

const HELP = `
${MANAGERS_HELP}

Examples, with the traces that a clone of kmemu has:
  kmemu replay traces/linux/tmpfs-tar.ftrace.gz
  kmemu replay traces/linux/e1000-up-down.ftrace.gz --events pages --html pages.html
  kmemu replay traces/programs/perl.rep.gz --allocator list:fit=best --json
  kmemu replay traces/programs/bc.rep.gz --allocator my-heap.ts
  kmemu replay traces/programs/bc.rep.gz --allocator mm.c --html heap.html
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
    .addOption(htmlOption())
    .addHelpText("after", HELP)
    .action(replay);
}

async function replay(path: string | undefined, flags: ReplayFlags): Promise<void> {
  const manager = parseManager(flags.allocator ?? (flags.events === "pages" ? "pages" : "slub"), loadModule);
  const source = sourceFor(path, "replay");
  const { html } = flags;
  protectInput(html, path);
  const title = typeof source === "string" ? basename(source) : "Standard input";
  if (html !== undefined && (manager.type === "module" || manager.type === "c")) {
    for (const file of manager.type === "c" ? manager.files : [manager.path]) protectInput(html, file);
    return drawOwnHeap(source, manager, flags, html, `${title} on ${basename(manager.name)}`);
  }
  let recording: Recording | undefined;
  const watch: Watch = (subject) => {
    if (html !== undefined) recording = record(subject, { title, stacks: false });
  };
  if (manager.type === "kernel") await replayKernel(source, manager.name, flags, watch);
  else await replayHeap(source, manager, flags, { onCreate: watch });
  if (html !== undefined && recording !== undefined) writePage(html, recording);
}

async function drawOwnHeap(
  source: TraceSource,
  manager: Exclude<Manager, KernelManager>,
  flags: ReplayFlags,
  html: string,
  title: string,
): Promise<void> {
  let page: OwnHeapPage | undefined;
  const watchOwn = (start: number): OwnHeapPage => {
    page = new OwnHeapPage(title, start);
    return page;
  };
  try {
    await replayHeap(source, manager, flags, { watchOwn });
  } catch (error) {
    if (error instanceof ReplayError && page !== undefined) {
      page.broke(error);
      writePage(html, page);
    }
    throw error;
  }
  if (page !== undefined) writePage(html, page);
}

async function replayKernel(
  source: TraceSource,
  allocator: TargetName,
  flags: ReplayFlags,
  onBoot: Watch,
): Promise<void> {
  const { events, board, json, check = false } = flags;
  const outcome = await withProgressBar((onProgress) =>
    replayOnBoard(source, { allocator, events, board, check, onProgress, onBoot }),
  );
  print(outcome, board.name, json);
  if (outcome.result.failed > 0) console.error(describeShortage(outcome, board));
  for (const report of outcome.reports) console.error(report.message);
  if (outcome.reports.length > 0) process.exitCode = 1;
}

async function replayHeap(
  source: TraceSource,
  manager: Exclude<Manager, KernelManager>,
  flags: ReplayFlags,
  watchers: Pick<HeapReplayOptions, "onCreate" | "watchOwn">,
): Promise<void> {
  const { events, json, check = false } = flags;
  const outcome = await withProgressBar((onProgress) =>
    replayOnHeap(source, manager, { events, check, onProgress, ...watchers }),
  );
  print(outcome, describePlace(manager), json);
  if (outcome.firstFailure) console.error(describeHeapShortage(outcome, manager, outcome.firstFailure));
}

function describePlace(manager: Manager): string {
  if (manager.type !== "c") return manager.type === "heap" ? "a heap" : "a heap that kept every rule";
  const { name } = manager.handout;
  return `a heap that kept every rule of ${name === "xinu" ? "Xinu's" : `the ${name} handout`}`;
}

function print(outcome: Outcome, place: string, json = false): void {
  const { warnings } = outcome.trace;
  const data = { results: [outcome.result], ...(warnings.length > 0 && { warnings }) };
  console.log(json ? JSON.stringify(data, null, 2) : describeReplay(outcome, place));
  for (const warning of warnings) console.error(describeWarning(warning));
}
