// A sweep runs a body once as it is, and learns from that run what could have gone otherwise. Each such thing
// becomes a plan, and each plan's run may reveal further plans:
//
//   plain run -+-> call n fails -+-> hold interrupt i for as long as possible -> hold it for 1, 2, ... points
//              +-----------------+-> stall at point t -+-> hold its interrupt, in the same way
//                                |                     +-> a task that it woke takes over at point p
//                                |                     +-> stall on, until a device's next interrupt
//                                +-> a ready task takes over at point p
//                                +-> the shrinkers run in allocation m
//                                +-> another device raises a shared line
//
// If a held interrupt wakes a task, that one also takes over at once, in one more run.
import type { KernelEvent } from "../kernel/boot/events.js";
import type { Settings } from "../kernel/boot/options.js";
import type { Report } from "../kernel/core/errors.js";
import { seededRandom } from "../kernel/core/random.js";
import { findingOf } from "../kernel/core/reports.js";
import { captureDeepSite, type Site } from "../kernel/debug/sites.js";
import { execute, isEndless, isVoid, type Run, type ScenarioBody } from "./execute.js";
import { Findings } from "./findings.js";
import { countDeeds, type Plan, plainPlan, toToken } from "./plan.js";
import type { SweepName } from "./scenario.js";

/** A loop that polls for the handler's work would let an interrupt be held for ever. */
const MAX_HELD_POINTS = 10_000;
/** A hold that lasts this many points may have met a loop that polls, and is made again to see. */
const LONG_HOLD_POINTS = 100;
/** The most interrupts that one stall waits for. */
export const MAX_STALL_INTERRUPTS = 3;
/** After this many, a stall or preemption whose reports read the same is taken for the same bug, and is not made again. */
const MAX_REPEATS = 5;
/** A sweep stops once this many runs have hung and shown nothing new. */
const MAX_ENDLESS_REPEATS = 2;

export class Explorer {
  readonly findings = new Findings();
  readonly hazards = new Findings();
  runs = 0;
  /** How many runs each sweep has made. */
  readonly runsOf: Record<SweepName, number> = { failures: 0, interrupts: 0, stalls: 0, preemption: 0 };
  /** Runs in which a task took over and never gave the CPU back. */
  voidRuns = 0;
  hasSkippedPolls = false;
  hasCutStalls = false;
  readonly sparedCalls = new Set<string>();
  isDeterministic = true;
  private endlessRepeats = 0;
  /** Call stacks cost more than all else, so only a run that has found something is made with them. */
  private readonly quick: Settings;
  private readonly random: () => number;
  private plainCalls: readonly string[] = [];
  private readonly knownHazards = new Set<string | undefined>();
  /** For each text of a run's reports: how often in a row it has shown nothing new, and what counts its findings again. */
  private readonly familiar = new Map<string, { readonly repeats: number; count(): void }>();
  /** Plans that wait their turn, the next one last. */
  private failurePlans: Plan[] = [];
  private readonly timingPlans: Plan[] = [];

  constructor(
    private readonly body: ScenarioBody,
    private readonly settings: Settings,
    readonly chosen: Readonly<Record<SweepName, boolean>>,
  ) {
    this.quick = { ...settings, stacks: false };
    this.random = seededRandom(settings.seed);
  }

  /** How many runs have been made, or wait their turn. */
  get known(): number {
    return this.runs + this.failurePlans.length + this.timingPlans.length;
  }

  /** Whether the sweep was cut short because its runs kept hanging. */
  get hasGivenUp(): boolean {
    return this.endlessRepeats >= MAX_ENDLESS_REPEATS;
  }

  explore(budget: number): void {
    const plain = plainPlan(this.settings.seed);
    const first = this.attempt(plain);
    this.plainCalls = first.meddler.calls;
    if (!isEndless(first)) this.compare(first, execute(this.body, this.quick, plain), plain);
    if (this.chosen.failures) {
      this.failurePlans = this.plainCalls.map((_, index) => ({ ...plain, failedCall: index + 1 })).reverse();
    }

    while (this.runs < Math.min(budget, this.known) && this.isDeterministic && !this.hasGivenUp) {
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
    const watching = { surveys: this.needsSurvey(plan), watchesHold: this.mayAddTakeoverToHold(plan) };
    const run = execute(this.body, this.quick, plan, watching);
    const foundBefore = this.findings.size;
    const { meddler } = run;
    this.runs++;
    if (countDeeds(plan) > 0) this.runsOf[sweepOf(plan)]++;
    this.hasSkippedPolls ||= run.survey?.hasSkippedPolls ?? false;
    this.hasCutStalls ||= meddler.longerStall > MAX_STALL_INTERRUPTS;
    for (const call of run.survey?.sparedCalls ?? []) this.sparedCalls.add(call);

    const keptToPlainRun = meddler.calls
      .slice(0, plan.failedCall)
      .every((call, index) => call === this.plainCalls[index]);
    if (hasNoTiming(plan) && !(meddler.reachedPlan && keptToPlainRun)) this.stop("its fallible calls changed", plan);
    else if (isVoid(run)) this.voidRuns++;
    else this.record(run);
    if (!isEndless(run)) for (const next of this.plansFrom(run).reverse()) this.timingPlans.push(next);
    else if (!isVoid(run) && this.findings.size === foundBefore) this.endlessRepeats++;
    return run;
  }

  /** A survey slows a run, so only one that stalls or preemptions come from has it. */
  private needsSurvey(plan: Plan): boolean {
    if (hasNoTiming(plan)) return this.chosen.stalls || this.chosen.preemption;
    return (
      plan.stallPoint > 0 &&
      plan.preemptPoint === 0 &&
      (plan.heldInterrupt === 0 || plan.heldPoints === MAX_HELD_POINTS)
    );
  }

  private mayAddTakeoverToHold(plan: Plan): boolean {
    const isHeld = plan.heldPoints > 0 && plan.heldPoints < MAX_HELD_POINTS;
    return isHeld && plan.preemptPoint === 0 && (plan.stallPoint > 0 || this.chosen.preemption);
  }

  /** The plans that add one thing to a run's own, in the order in which they are to be tried. */
  private plansFrom({ plan, meddler, survey }: Run): Plan[] {
    const { interrupts, stalls, preemption } = this.chosen;
    const hold = (heldInterrupt: number): Plan => ({ ...plan, heldInterrupt, heldPoints: MAX_HELD_POINTS });
    if (plan.heldPoints === MAX_HELD_POINTS) {
      const holds = survey?.holds ?? this.shorterHolds(plan, meddler.pointsPassed);
      return holds.map((heldPoints) => ({ ...plan, heldPoints }));
    }
    const takeovers = (survey?.preemptions ?? meddler.takeoversAfterHold).map((takeover) => ({ ...plan, ...takeover }));
    if (plan.stallPoint > 0 && survey !== null) {
      const { stalledInterrupts, longerStall } = meddler;
      // The earlier interrupts of a long stall were held in the shorter ones.
      const held = plan.stallInterrupts === 0 ? stalledInterrupts : stalledInterrupts.slice(-1);
      const isExtensible = longerStall > 0 && longerStall <= MAX_STALL_INTERRUPTS;
      return [...held.map(hold), ...takeovers, ...(isExtensible ? [{ ...plan, stallInterrupts: longerStall }] : [])];
    }
    if (!hasNoTiming(plan)) return takeovers;
    const { stallPoints = [], reclaimingCalls = [] } = survey ?? {};
    return [
      interrupts ? range(1, meddler.interrupts.length).map(hold) : [],
      interrupts ? meddler.sharedRaises.map((sharedRaise) => ({ ...plan, sharedRaise })) : [],
      stalls ? stallPoints.map((stallPoint) => ({ ...plan, stallPoint })) : [],
      preemption ? takeovers : [],
      preemption ? reclaimingCalls.map((reclaimingCall) => ({ ...plan, reclaimingCall })) : [],
    ].flat();
  }

  /** Each hold that is shorter than the longest, but for those that end in a later turn of a poll of C's. */
  private shorterHolds(longest: Plan, pointsPassed: number): number[] {
    const holds = range(1, pointsPassed - 1);
    if (pointsPassed < LONG_HOLD_POINTS) return holds;
    const { survey } = execute(this.body, this.quick, longest, { surveys: true });
    const wanted = holds.filter((points) => !survey?.holdsInPolls.has(points));
    this.hasSkippedPolls ||= wanted.length < holds.length;
    return wanted;
  }

  /** If a run has found something, makes it again with call stacks and keeps what that shows. */
  private record(run: Run): void {
    const hazardsBefore = this.knownHazards.size;
    for (const hazard of run.hazards) this.knownHazards.add(findingOf(hazard).identity);
    const hasNewHazard = this.knownHazards.size > hazardsBefore;
    if (run.reports.length === 0 && !hasNewHazard) return;

    const symptoms = run.reports.map(({ summary }) => summary).join("\n");
    const familiar = this.familiar.get(symptoms);
    const isOneOfMany = run.plan.stallPoint > 0 || run.plan.preemptPoint > 0;
    if (isOneOfMany && !hasNewHazard && familiar !== undefined && familiar.repeats >= MAX_REPEATS) {
      familiar.count();
      return;
    }

    const plan = { ...run.plan, heldPoints: run.meddler.pointsPassed };
    const foundAt = new Map<Report, Site>();
    function listener(event: KernelEvent): void {
      if (event.type === "report" && event.report.sites.at === undefined) foundAt.set(event.report, captureDeepSite());
    }
    const detailed = execute(this.body, this.settings, plan, { listener });
    this.compare(run, detailed, plan);
    const shown = detailed.reports.length > 0 || run.reports.length === 0 ? detailed : run;
    const [token, when] = [toToken(plan), shown.meddler.describe()];
    const { reports } = shown;
    const count = (): void => this.findings.add(reports, token, when, foundAt);
    const foundBefore = this.findings.size;
    count();
    const repeats = this.findings.size > foundBefore ? 0 : (familiar?.repeats ?? 0) + 1;
    this.familiar.set(symptoms, { repeats, count });
    this.hazards.add(shown.hazards, token, when);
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

/** True for the plain run, and for one that only fails a call. */
function hasNoTiming(plan: Plan): boolean {
  return countDeeds({ ...plan, failedCall: 0 }) === 0;
}

/** The sweep that a plan other than the plain one belongs to. */
function sweepOf(plan: Plan): SweepName {
  if (hasNoTiming(plan)) return "failures";
  if (plan.preemptPoint > 0 || plan.reclaimingCall > 0) return "preemption";
  return plan.stallPoint > 0 ? "stalls" : "interrupts";
}

function range(first: number, last: number): number[] {
  return Array.from({ length: Math.max(last - first + 1, 0) }, (_, index) => first + index);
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
