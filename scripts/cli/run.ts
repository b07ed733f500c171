import { basename, sep } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { abort, bootRun, finish, type Run, type ScenarioBody } from "../../harness/execute.js";
import { describeFinding, describeHazard } from "../../harness/findings.js";
import {
  checkScenario,
  planOf,
  resultOf,
  type ScenarioOptions,
  SWEEP_NAMES,
  type SweepName,
  type SweepOptions,
} from "../../harness/scenario.js";
import { sweep } from "../../harness/sweep.js";
import { kernelTracing } from "../../kernel/boot/tracing.js";
import { InputError } from "../../kernel/core/errors.js";
import { htmlOption, protectInput, writePage } from "./html.js";
import { loadModule } from "./load-module.js";
import { allocatorOption, boardOption, parseCount } from "./options.js";
import { type CFlags, cOptions, isCFile, splitOperands } from "./run/c-options.js";
import type { CScenario } from "./run/c-scenario.js";
import { RunRecording } from "./run/recording.js";
import type { SuiteModule } from "./run/suite-runs.js";

type Options = ScenarioOptions & SweepOptions;

interface RunFlags extends Options, CFlags {
  readonly sweep?: boolean;
  readonly only?: SweepName[];
  readonly json?: boolean;
  readonly dmesg?: boolean;
  readonly html?: string;
}

const HELP = `
The script's default export gets the kernel. It may also export \`options\`, which these flags override.
C files make one Linux module, which is loaded, used and unloaded; or one program, which is run.
A module is used by the --user program, or else by writing and reading its files. A program's arguments follow --.

Examples:
  kmemu run driver.ts
  kmemu run driver.ts --board pc32 --bounce-all --dmesg
  kmemu run driver.ts --sweep
  kmemu run driver.ts --sweep --strict --json > result.json
  kmemu run driver.ts --replay f3 --html run.html
  kmemu run module.c helper.c -I inc -D DEBUG --param size=64 --sweep
  kmemu run edu.c --user test.c --sweep -- hello
  kmemu run program.c --binding run-time`;

export function runCommand(): Command {
  const command = new Command("run")
    .description("run a script or C on a fresh kernel, and exit with 1 if it has a bug")
    .argument("<files...>", "a TypeScript or JavaScript file, or .c and .o files")
    .addOption(boardOption())
    .addOption(allocatorOption())
    .option("--seed <n>", "the seed for k.random() and for sampling", parseCount)
    .option("--no-debug", "turn the checker off")
    .option("--bounce-all", "bounce every streaming DMA mapping")
    .option("--tick-limit <n>", "the most ticks that a run may take", parseCount)
    .option("--sweep", "run again for each failure, late interrupt, stall and preemption")
    .addOption(
      new Option("--only <what>", "sweep just this one of the four; may be repeated")
        .choices(SWEEP_NAMES)
        .argParser(addSweepName)
        .implies({ sweep: true }),
    )
    .addOption(
      new Option("--budget <n>", "the most runs that the sweep may make")
        .argParser(parseCount)
        .implies({ sweep: true }),
    )
    .addOption(new Option("--replay <token>", "make one run of a sweep again").conflicts("sweep"))
    .option("--strict", "exit with 1 for a hazard too")
    .option("--json", "print the result as JSON, and the script's own output on standard error")
    .addOption(new Option("--dmesg", "print the kernel's log afterwards").conflicts("sweep"))
    .addOption(htmlOption().conflicts("sweep"))
    .addHelpText("after", HELP);
  for (const option of cOptions()) command.addOption(option);
  return command.action(async (operands: string[], flags: RunFlags) => {
    const [files, args] = splitOperands(operands, process.argv);
    const { sweep: sweeps, only, dmesg, html, json, include, define, param, user, binding, ...bootFlags } = flags;
    for (const file of [...files, ...(user ?? [])]) protectInput(html, file);
    const given = Object.entries(bootFlags).filter(([name]) => command.getOptionValueSource(name) === "cli");
    if (json) keepStandardOutputForJson();
    const cFlags = { include, define, param, user, binding, args };
    const maybeSuites = files.every(isCFile) && user === undefined && args === undefined;
    const suites = maybeSuites ? (await import("./run/suite-command.js")).compileSuites(files, cFlags) : null;
    if (suites !== null) {
      process.exitCode = (await runKunit(suites, Object.fromEntries(given), basename(files[0]), flags)) ? 0 : 1;
      return;
    }
    const recording = html === undefined ? undefined : new RunRecording();
    const subject = files.some(isCFile)
      ? await compileFiles(files, cFlags, !sweeps && !dmesg)
      : await loadScript(files, cFlags);
    const options: Options = { ...subject.options, ...Object.fromEntries(given) };
    const ok = !sweeps
      ? await runOnce(subject, options, basename(files[0]), { dmesg, html, json }, recording)
      : runSweep(subject, options, { only, json });
    process.exitCode = ok ? 0 : 1;
  });
}

/** What is to be run. */
interface Subject extends Partial<Pick<CScenario, "failure">> {
  readonly body: ScenarioBody;
  readonly options?: Options;
}

async function loadScript([script, ...others]: readonly string[], cFlags: CFlags): Promise<Subject> {
  if (others.length > 0)
    throw new InputError(`too many arguments: run takes one script, and ${others[0]} is a second.`);
  const [flag] = Object.entries(cFlags).find(([, value]) => value !== undefined) ?? [];
  if (flag !== undefined) throw new InputError(`--${flag} is for C files, and ${script} is a script.`);
  const { default: body, options = {} } = await loadModule(script);
  if (typeof body !== "function") {
    throw new InputError(
      `${script} has no function as its default export; write: export default function (k) { ... }, or in CommonJS: module.exports = function (k) { ... }`,
    );
  }
  return { body: body as ScenarioBody, options: options as Options };
}

async function compileFiles(files: readonly string[], cFlags: CFlags, showsOutput: boolean): Promise<Subject> {
  const { cScenario } = await import("./run/c-scenario.js");
  const { body, warnings, failure } = cScenario(files, cFlags);
  if (warnings !== "") console.error(warnings.trimEnd());
  return { body: showsOutput ? showingOutput(body) : body, failure };
}

async function runKunit(suites: SuiteModule, options: Options, name: string, flags: RunFlags): Promise<boolean> {
  const { runSuites, singleRun } = await import("./run/suite-command.js");
  if (flags.replay !== undefined || flags.html !== undefined || flags.dmesg) {
    const { body, replay } = singleRun(suites, flags.replay);
    return runOnce({ body: flags.dmesg ? body : showingOutput(body) }, { ...options, replay }, name, flags);
  }
  const { ok, ktap, errors, json } = runSuites(suites, options, flags.sweep ? chosenSweeps(flags.only) : null);
  process.stdout.write(`${ktap.map(shortenPaths).join("\n")}\n`);
  if (flags.json) printJson(json);
  else for (const text of errors) printError(text);
  return ok;
}

function showingOutput(body: ScenarioBody): ScenarioBody {
  return (k) => {
    kernelTracing(k).listen((event) => {
      if (event.type === "log" && event.topic === "printk") process.stdout.write(`${event.text}\n`);
    });
    return body(k);
  };
}

function chosenSweeps(only: RunFlags["only"]): SweepOptions {
  return Object.fromEntries(SWEEP_NAMES.map((name) => [name, only === undefined || only.includes(name)]));
}

function addSweepName(text: string, earlier: SweepName[] = []): SweepName[] {
  const name = SWEEP_NAMES.find((known) => known === text);
  if (name === undefined) throw new InvalidArgumentError(`Allowed choices are ${SWEEP_NAMES.join(", ")}.`);
  return [...earlier, name];
}

async function runOnce(
  { body, failure }: Subject,
  options: Options,
  name: string,
  { dmesg, html, json }: RunFlags,
  recording = html === undefined ? undefined : new RunRecording(),
): Promise<boolean> {
  const settings = checkScenario(body, options);
  const run = bootRun(settings, planOf(options, settings));
  const title = options.replay === undefined ? name : `${name}, replay of ${options.replay}`;
  recording?.start(run.system.kernel, title);
  await drive(run, body);
  const result = resultOf(run, options);
  const log = dmesg ? run.system.kernel.dmesg() : undefined;
  const why = failure?.() ?? undefined;
  // To give up is the right answer to a call that a replay has made fail.
  const ok = result.ok && (why === undefined || options.replay !== undefined);
  if (json) printJson({ ...result, ok, failure: why, dmesg: log });
  else {
    if (log !== undefined) process.stdout.write(log);
    if (options.replay !== undefined) {
      const { meddler } = run;
      const note = meddler.reachedPlan
        ? meddler.describe()
        : "the run never reached what it names; has the script changed?";
      printError(`Replay of ${options.replay}: ${note}`);
    }
    for (const { message } of [...result.reports, ...result.hazards]) printError(message);
    if (!result.ok && options.expect !== undefined) printError(`Expected a report of kind ${options.expect}.`);
  }
  if (why !== undefined) printError(`kmemu: ${why}`);
  if (html !== undefined && recording !== undefined) writePage(html, recording);
  return ok;
}

/** A single run may be async, unlike a scenario: a script can read a file, say, between kernel calls. */
async function drive(run: Run, body: ScenarioBody): Promise<void> {
  const { system } = run;
  const { scheduler, kernel } = system;
  try {
    const result = await scheduler.limited(() => body(kernel));
    scheduler.limited(() => finish(run, result));
  } catch (error) {
    abort(system, error);
  }
}

function runSweep({ body, failure }: Subject, options: Options, { only, json }: RunFlags): boolean {
  const result = silently(() => sweep(body, { ...options, ...chosenSweeps(only) }));
  const why = failure?.();
  if (why) printError(`kmemu: even with nothing interfered with, ${why}`);
  if (json) printJson(result);
  else {
    const replayHint = (token: string): string => `--replay ${token}`;
    for (const finding of result.findings) printError(`${describeFinding(finding, replayHint)}\n`);
    for (const hazard of result.hazards) printError(`${describeHazard(hazard, replayHint)}\n`);
    // Standard output is the one line of the outcome, which scripts read.
    const [outcome, ...coverage] = result.summary.split("\n");
    for (const line of coverage) printError(line.trimStart());
    console.log(outcome);
    if (!result.ok && options.expect !== undefined) printError(`Expected a report of kind ${options.expect}.`);
  }
  return result.ok;
}

/** What a script prints in one run, it would print in every run of a sweep. */
function silently<T>(work: () => T): T {
  const { log } = console;
  console.log = () => {};
  try {
    return work();
  } finally {
    console.log = log;
  }
}

/** Paths under the working folder are shown relative to it. */
function shortenPaths(text: string): string {
  return text.replaceAll(` ${process.cwd()}${sep}`, " ");
}

function printError(text: string): void {
  console.error(shortenPaths(text));
}

/** Standard output as it is before `keepStandardOutputForJson`. */
const writeOutput = process.stdout.write.bind(process.stdout);

/** Whatever the script prints, and however, goes to standard error. */
function keepStandardOutputForJson(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

function printJson(result: object): void {
  // A site is a path with no space before it.
  const shorten = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? shortenPaths(` ${value}`).slice(1) : value;
  writeOutput(`${JSON.stringify(result, shorten, 2)}\n`);
}
