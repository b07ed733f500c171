// A sweep runs a body once as it is, and learns from that run which calls can fail and which interrupts
// are raised. Each becomes a plan, and each plan's run may reveal further plans:
//
//   plain run -+-> call n fails --+-> hold interrupt i for as long as possible -> hold it for 1, 2, ... points
//              +------------------+

import { plural } from "../hal/format.js";
import type { Settings } from "../kernel/boot/options.js";
import type { Report } from "../kernel/core/errors.js";
import { seededRandom } from "../kernel/core/random.js";
import { captureDeepSite, type Site } from "../kernel/debug/sites.js";
import { execute, type Run, type ScenarioBody } from "./execute.js";
import { type Finding, Findings } from "./findings.js";
import { type Plan, plainPlan, toToken } from "./plan.js";
import { checkScenario, meetsExpectation, type SweepOptions } from "./scenario.js";

export interface SweepResult {
  readonly ok: boolean;
  /** How many different runs were made. */
  readonly runs: number;
  readonly findings: readonly Finding[];
  readonly coverage: {
    /** False if the budget, or a body that is not deterministic, cut the sweep short. */
    readonly complete: boolean;
    /** How many runs the sweep knew of. One that was left out might have revealed more. */
    readonly known: number;
  };
  /** The outcome and the coverage, in a line. */
  readonly summary: string;
}

const DEFAULT_BUDGET = 20_000;
/** A loop that polls for the handler's work would let an interrupt be held for ever. */
const MAX_HELD_POINTS = 10_000;

/** Runs `body` under every allocation failure, every interrupt timing, or both; given neither option, both. */
export function sweep(body: ScenarioBody, options: SweepOptions = {}): SweepResult {
  const settings = checkScenario(body, options);
  const neither = options.failures === undefined && options.interrupts === undefined;
  const { failures = neither, interrupts = neither, budget = DEFAULT_BUDGET } = options;
  const explorer = new Explorer(body, settings, failures, interrupts);
  explorer.explore(Math.floor(budget));

  const { runs, known, isDeterministic } = explorer;
  const findings = explorer.findings.list;
  const complete = runs === known && isDeterministic;
  const covered = complete
    ? `all ${plural(runs, "run")}`
    : `${runs} of at least ${known} runs, ${isDeterministic ? `sampled with seed ${settings.seed}` : "then stopped"}`;
  const summary = `${plural(findings.length, "finding")} in ${covered}`;
  return { ok: meetsExpectation(findings, options.expect), runs, findings, coverage: { complete, known }, summary };
}

class Explorer {
  readonly findings = new Findings();
  runs = 0;
  isDeterministic = true;
  /** Call stacks cost more than all else, so only a run that has failed is made with them. */
  private readonly quick: Settings;
  private readonly random: () => number;
  private plainCalls: readonly string[] = [];
  /** Plans that wait their turn, the next one last. */
  private failurePlans: Plan[] = [];
  private readonly timingPlans: Plan[] = [];

  constructor(
    private readonly body: ScenarioBody,
    private readonly settings: Settings,
    private readonly failures: boolean,
    private readonly interrupts: boolean,
  ) {
    this.quick = { ...settings, stacks: false };
    this.random = seededRandom(settings.seed);
  }

  get known(): number {
    return this.runs + this.failurePlans.length + this.timingPlans.length;
  }

  explore(budget: number): void {
    const plain = plainPlan(this.settings.seed);
    const first = this.attempt(plain);
    this.plainCalls = first.meddler.calls;
    this.compare(first, execute(this.body, this.quick, plain), plain);
    if (this.failures)
      this.failurePlans = this.plainCalls.map((_, index) => ({ ...plain, failedCall: index + 1 })).reverse();

    while (this.runs < Math.min(budget, this.known) && this.isDeterministic) {
      // Timings far outnumber failures, so failures have the first half of the budget to themselves.
      const failuresFirst = this.failurePlans.length > 0 && (this.runs < budget / 2 || this.timingPlans.length === 0);
      const plans = failuresFirst ? this.failurePlans : this.timingPlans;
      if (this.known > budget) {
        const index = Math.floor(this.random() * plans.length);
        [plans[index], plans[plans.length - 1]] = [plans[plans.length - 1], plans[index]];
      }
      this.attempt(plans.pop() as Plan);
    }
  }

  private attempt(plan: Plan): Run {
    const run = execute(this.body, this.quick, plan);
    const { meddler } = run;
    this.runs++;
    const before = meddler.calls.slice(0, plan.failedCall);
    const keptToPlainRun = plan.heldInterrupt > 0 || before.every((call, index) => call === this.plainCalls[index]);
    if (plan.heldInterrupt === 0 && !(meddler.reachedPlan && keptToPlainRun))
      this.stop("its fallible calls changed", plan);
    else if (run.reports.length > 0)
      this.record(run, plan.heldInterrupt === 0 ? plan : { ...plan, heldPoints: meddler.pointsPassed });

    if (plan.heldPoints === MAX_HELD_POINTS)
      this.addTimings(meddler.pointsPassed - 1, (heldPoints) => ({ ...plan, heldPoints }));
    else if (this.interrupts && plan.heldInterrupt === 0) {
      this.addTimings(meddler.interrupts.length, (heldInterrupt) => ({
        ...plan,
        heldInterrupt,
        heldPoints: MAX_HELD_POINTS,
      }));
    }
    return run;
  }

  private addTimings(count: number, planFor: (n: number) => Plan): void {
    for (let n = count; n >= 1; n--) this.timingPlans.push(planFor(n));
  }

  private record(run: Run, plan: Plan): void {
    const foundAt = new Map<Report, Site>();
    const detailed = execute(this.body, this.settings, plan, (event) => {
      if (event.type === "report" && event.report.sites.at === undefined) foundAt.set(event.report, captureDeepSite());
    });
    this.compare(run, detailed, plan);
    const shown = detailed.reports.length > 0 ? detailed : run;
    this.findings.add(shown.reports, toToken(plan), shown.meddler.describe(), foundAt);
  }

  private compare(one: Run, other: Run, plan: Plan): void {
    const [left, right] = [one, other].map(traits);
    const changed = Object.keys(left).find((trait) => left[trait] !== right[trait]);
    if (changed !== undefined) this.stop(`its ${changed} changed`, plan);
  }

  private stop(difference: string, plan: Plan): void {
    if (this.isDeterministic) this.findings.addNondeterminism(difference, toToken(plan));
    this.isDeterministic = false;
  }
}

/** What must be the same in two runs of one plan. */
function traits({ meddler, reports, system: { core } }: Run): Record<string, string> {
  const blocks = [...(core.checker?.blocks.all() ?? [])];
  return {
    "fallible calls": meddler.calls.join(),
    interrupts: meddler.interrupts.join(),
    allocations: blocks.map(({ address, sizeBytes, state }) => `${address} ${sizeBytes} ${state}`).join(),
    // How leaks are grouped depends on whether there are stacks, so only the kinds are compared.
    reports: [...new Set(reports.map(({ kind }) => kind))].join(),
    "running time": String(core.machine.clock.now),
  };
}
