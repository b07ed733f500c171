import { plural } from "../hal/format.js";
import type { Settings } from "../kernel/boot/options.js";
import type { ScenarioBody } from "./execute.js";
import { Explorer, MAX_STALL_INTERRUPTS } from "./explorer.js";
import type { Finding, SweptHazard } from "./findings.js";
import { checkScenario, isOk, SWEEP_NAMES, type SweepName, type SweepOptions } from "./scenario.js";

export interface SweepResult {
  readonly ok: boolean;
  /** How many different runs were made. */
  readonly runs: number;
  readonly findings: readonly Finding[];
  /** What works on this board, but is known to fail elsewhere. Each has a report's fields, and a run's token. */
  readonly hazards: readonly SweptHazard[];
  readonly coverage: {
    /** False if the budget, or a body that is not deterministic, cut the sweep short. */
    readonly complete: boolean;
    /** How many runs the sweep knew of. One that was left out might have revealed more. */
    readonly known: number;
  };
  /** The outcome in a line, then what was and was not tried. */
  readonly summary: string;
}

const DEFAULT_BUDGET = 20_000;

/** For each sweep: what one of its runs is, and why it may have had none to make. */
const SWEEPS: Readonly<Record<SweepName, { readonly noun: string; readonly ifNone: string }>> = {
  failures: { noun: "failed call", ifNone: "no call could fail" },
  interrupts: { noun: "interrupt timing", ifNone: "no interrupt was raised" },
  stalls: { noun: "stall", ifNone: "no device, timer or sleeper was due while code ran" },
  preemption: { noun: "preemption", ifNone: "no other task or shrinker could have run" },
};

/** Runs `body` under each failure, interrupt timing, stall and preemption that the options name; given none, all four. */
export function sweep(body: ScenarioBody, options: SweepOptions = {}): SweepResult {
  const settings = checkScenario(body, options);
  const named = SWEEP_NAMES.filter((name) => options[name] !== undefined);
  // Turning off one of the later two leaves the rest on. Naming one of the first two has always meant "only these".
  const isAll = named.every((name) => (name === "stalls" || name === "preemption") && !options[name]);
  const { failures = isAll, interrupts = isAll, stalls = isAll, preemption = isAll, budget = DEFAULT_BUDGET } = options;
  const explorer = new Explorer(body, settings, { failures, interrupts, stalls, preemption });
  explorer.explore(Math.floor(budget));

  const { runs, known, isDeterministic, hasGivenUp } = explorer;
  const findings = explorer.findings.list;
  const hazards = explorer.hazards.list.map(({ report, token, when }) => ({ ...report, token, when }));
  const wasStopped = !isDeterministic || hasGivenUp;
  const complete = runs === known && !wasStopped;
  const covered = complete
    ? `all ${plural(runs, "run")}`
    : `${runs} of at least ${known} runs, ${wasStopped ? "then stopped" : `sampled with seed ${settings.seed}`}`;
  const andHazards = hazards.length === 0 ? "" : ` and ${plural(hazards.length, "hazard")}`;
  const outcome = `${plural(findings.length, "finding")}${andHazards} in ${covered}`;
  // A program that names only these two may be comparing the one line, which is all that it has ever been given.
  const isBrief = !isAll && named.every((name) => name === "failures" || name === "interrupts");
  const summary = isBrief ? outcome : [outcome, ...describeCoverage(explorer, settings, complete)].join("\n");
  return { ok: isOk(findings, hazards, options), runs, findings, hazards, coverage: { complete, known }, summary };
}

function describeCoverage(explorer: Explorer, { debug }: Settings, isComplete: boolean): string[] {
  const { chosen, runsOf, voidRuns, sparedCalls, known, runs } = explorer;
  const tried = ["the plain run"];
  const untried: string[] = [];
  for (const name of SWEEP_NAMES) {
    const { noun, ifNone } = SWEEPS[name];
    if (runsOf[name] > 0) tried.push(plural(runsOf[name], noun));
    else if (!chosen[name]) untried.push(`${noun}s, which were not asked for`);
    else if (isComplete) untried.push(`${noun}s, as ${ifNone}`);
  }
  if (chosen.failures && sparedCalls.size > 0) untried.push(`failures of ${[...sparedCalls].join(", ")}`);
  if (explorer.hasGivenUp) untried.push("the rest, as run after run hangs: mend that, and sweep again");
  else if (known > runs) untried.push(`at least ${plural(known - runs, "more run")}`);
  if (voidRuns > 0)
    untried.push(`the rest of ${plural(voidRuns, "run")} in which a task took over and could not give the CPU back`);
  if (explorer.hasSkippedPolls && (chosen.stalls || chosen.preemption))
    untried.push("the later turns of loops that poll");
  if (explorer.hasCutStalls) untried.push(`stalls through more than ${MAX_STALL_INTERRUPTS} interrupts`);
  if (!debug) untried.push("any of the checker's rules, as it was off");
  untried.push("two failures, stalls or preemptions in one run; a second CPU; code that the scenario does not reach");
  return [`  Tried: ${tried.join(", ")}.`, "  Not tried:", ...untried.map((gap) => `  - ${gap}`)];
}
