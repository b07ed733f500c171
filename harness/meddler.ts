import { plural } from "../hal/format.js";
import { NO_IRQ, TIMER_IRQ } from "../hal/interrupt-controller.js";
import type { System } from "../kernel/boot/boot.js";
import type { Gfp } from "../kernel/core/gfp.js";
import type { Chances } from "../kernel/core/interference.js";
import { captureDeepSite, type Site, userFrames } from "../kernel/debug/sites.js";
import type { Plan, Takeover } from "./plan.js";
import { takeoversAt } from "./plan.js";
import type { Survey } from "./survey.js";

/** Far beyond any sweep's budget. It keeps a run that never ends from filling the host's memory. */
const MAX_NOTED = 1_000_000;
/** A task that has taken over, and has not waited after this many points, may be polling for the one beneath it. */
const MAX_RIVAL_POINTS = 100_000;
/** The same, as a share of the tick limit. */
const MAX_RIVAL_SHARE = 0.1;
/** A long stall ends after this many events, even if no interrupt has come. */
const MAX_STALL_EVENTS = 64;

type Deed = "failure" | "stall" | "hold" | "preemption" | "reclaim" | "shared";

/** Carries out a plan on one run. With a survey, it also notes what else could have been done to that run. */
export class Meddler implements Chances {
  /** The name of each fallible call so far. */
  readonly calls: string[] = [];
  /** The line of each interrupt raised so far. */
  readonly interrupts: number[] = [];
  /** Those of them that the stall brought on, by their numbers. */
  readonly stalledInterrupts: number[] = [];
  /** The chances for another device to raise a shared line, by their numbers, but for those before a failed call. */
  readonly sharedRaises: number[] = [];
  /** The `stallInterrupts` that would make the stall longer. It is 0 if devices had no more to do. */
  longerStall = 0;
  /** How the tasks that the held interrupt woke could take over as soon as it is done. */
  readonly takeoversAfterHold: Takeover[] = [];
  /** How many points the held interrupt really passed. */
  pointsPassed = 0;
  /** Whether the run was cut short because a task that took over would not give the CPU back. */
  isAbandoned = false;
  private points = 0;
  private reclaimingCalls = 0;
  private sharedChances = 0;
  private heldLine = NO_IRQ;
  private isStalling = false;
  private isOver = false;
  /** While a task has taken over: the point and the tick by which it must be done. */
  private takeover: { readonly lastPoint: number; readonly lastTick: number } | null = null;
  /** From the end of the hold until a task could next take over: who could have before. */
  private rivalsBeforeDelivery: readonly object[] | null = null;
  private rivalName = "";
  /** What became of the failed call. */
  private failure = "fails";
  private sharedLine = NO_IRQ;
  /** Where each deed was done. */
  private readonly sites: Partial<Record<Deed, Site>> = {};

  constructor(
    private readonly plan: Plan,
    private readonly keepsStacks: boolean,
    /** The kernel under test, which boots after this is made. */
    private readonly system: () => System,
    private readonly survey: Survey | null,
    /** Whether to fill `takeoversAfterHold`. */
    private watchesHold: boolean,
  ) {}

  /** Whether the run got as far as what the plan names. */
  get reachedPlan(): boolean {
    const { plan, sites } = this;
    const isDone = (planned: number, deed: Deed): boolean => planned === 0 || deed in sites;
    return (
      isDone(plan.failedCall, "failure") &&
      isDone(plan.stallPoint, "stall") &&
      this.interrupts.length >= plan.heldInterrupt &&
      isDone(plan.preemptPoint, "preemption") &&
      isDone(plan.reclaimingCall, "reclaim") &&
      isDone(plan.sharedRaise, "shared")
    );
  }

  /** Call it once the kernel has booted. */
  begin(): void {
    if (this.wantsPoints) this.system().core.machine.cpu.trapNextStep();
  }

  /** Nothing more is done to the run, or noted. */
  end(): void {
    this.release();
    this.isOver = true;
  }

  fails(call: string): boolean {
    if (this.isOver || this.calls.length === MAX_NOTED) return false;
    this.calls.push(call);
    const fails = this.calls.length === this.plan.failedCall;
    this.survey?.fallibleCall(fails);
    if (fails) this.note("failure");
    return fails;
  }

  signalsCode(): void {
    this.failure = "is interrupted by a signal";
  }

  sparesCall(call: string): void {
    this.survey?.noteSparedCall(call);
  }

  raised(line: number): void {
    if (this.isOver || this.interrupts.length === MAX_NOTED) return;
    this.interrupts.push(line);
    if (this.isStalling) this.stalledInterrupts.push(this.interrupts.length);
    if (this.interrupts.length === this.plan.heldInterrupt) this.heldLine = line;
  }

  holds(line: number): boolean {
    if (line !== this.heldLine) return false;
    if (this.pointsPassed === this.plan.heldPoints) {
      this.release();
      return false;
    }
    this.survey?.chanceToDeliver(this.pointsPassed);
    this.pointsPassed++;
    return true;
  }

  release(): void {
    if (this.heldLine === NO_IRQ) return;
    this.note("hold");
    if (this.watchesHold) this.rivalsBeforeDelivery = this.system().scheduler.rivals;
    this.heldLine = NO_IRQ;
  }

  step(): void {
    if (!this.wantsPoints) return;
    const { plan, survey } = this;
    this.system().core.machine.cpu.trapNextStep();
    this.points++;
    // A stall runs handlers, whose own points come in between.
    const point = this.points;
    const isWorthARun = survey?.reachPoint() ?? false;
    if (this.takeover !== null) this.watchRival(this.takeover);
    if (point === plan.stallPoint) this.stall();
    if (point === plan.preemptPoint) this.preempt();
    if (this.rivalsBeforeDelivery !== null) this.noteTakeoversAfterHold(point, this.rivalsBeforeDelivery);
    if (isWorthARun) survey?.notePoint(point);
  }

  mayReclaim(gfp: Gfp): void {
    const { reclaim } = this.system().core.pages;
    if (this.isOver || !reclaim.hasShrinkerToRun) return;
    this.reclaimingCalls++;
    this.survey?.noteReclaim(this.reclaimingCalls);
    if (this.reclaimingCalls !== this.plan.reclaimingCall) return;
    this.note("reclaim");
    reclaim.runShrinkers(gfp);
  }

  raisesSharedLine(line: number): boolean {
    if (this.isOver) return false;
    this.sharedChances++;
    if (this.calls.length >= this.plan.failedCall) this.sharedRaises.push(this.sharedChances);
    if (this.sharedChances !== this.plan.sharedRaise) return false;
    this.sharedLine = line;
    this.note("shared");
    return true;
  }

  /** What was done to the run, in words. */
  describe(): string {
    const { failedCall, stallPoint, heldInterrupt, preemptPoint, reclaimingCall, sharedRaise } = this.plan;
    const at = (word: string, deed: Deed): string => {
      const [frame] = userFrames(this.sites[deed] ?? null);
      return frame === undefined ? "" : ` ${word} ${frame}`;
    };
    const { stallInterrupts } = this.plan;
    const stallEnd =
      stallInterrupts === 0 ? "until the next event" : `for up to ${plural(stallInterrupts, "device interrupt")}`;
    const deeds: string[] = [];
    if (failedCall > 0)
      deeds.push(`fallible call ${failedCall}, ${this.calls[failedCall - 1]}, ${this.failure}${at("at", "failure")}`);
    if (stallPoint > 0) deeds.push(`the CPU stalls ${stallEnd}${at("before", "stall")}`);
    if (heldInterrupt > 0) {
      const which = `interrupt ${heldInterrupt}, on IRQ ${this.interrupts[heldInterrupt - 1]}`;
      deeds.push(`${which}, is held back for ${plural(this.pointsPassed, "point")}${at("until", "hold")}`);
    }
    if (preemptPoint > 0) deeds.push(`${this.rivalName} takes over${at("before", "preemption")}`);
    if (reclaimingCall > 0) deeds.push(`the shrinkers run in an allocation${at("at", "reclaim")}`);
    if (sharedRaise > 0) deeds.push(`another device raises the shared IRQ ${this.sharedLine}${at("at", "shared")}`);
    return deeds.join(", and ") || "nothing is interfered with";
  }

  /** Counting points slows a run, so it stops at the last one that matters. */
  private get wantsPoints(): boolean {
    if (this.isOver) return false;
    if (this.survey !== null || this.takeover !== null || this.watchesHold) return true;
    return this.points < Math.max(this.plan.stallPoint, this.plan.preemptPoint);
  }

  private stall(): void {
    const { cpu, clock } = this.system().core.machine;
    if (clock.nextDueTick === Number.POSITIVE_INFINITY) return;
    this.note("stall");
    this.survey?.beforeStall();
    this.isStalling = true;
    try {
      cpu.stall();
      const isLongEnough = (): boolean => this.deviceInterruptsInStall >= this.plan.stallInterrupts;
      for (let events = 1; events < MAX_STALL_EVENTS && clock.hasDeviceEvent && !isLongEnough(); events++) cpu.stall();
      if (clock.hasDeviceEvent && isLongEnough()) this.longerStall = this.deviceInterruptsInStall + 1;
    } finally {
      this.isStalling = false;
    }
  }

  private get deviceInterruptsInStall(): number {
    return this.stalledInterrupts.filter((number) => this.interrupts[number - 1] !== TIMER_IRQ).length;
  }

  private noteTakeoversAfterHold(point: number, rivalsBefore: readonly object[]): void {
    const { core, scheduler } = this.system();
    if (core.context.atomicReason !== null) return;
    this.takeoversAfterHold.push(...takeoversAt(point, scheduler.rivals, rivalsBefore));
    this.rivalsBeforeDelivery = null;
    this.watchesHold = false;
  }

  private preempt(): void {
    const { scheduler, core } = this.system();
    const rival = scheduler.rivals.at(this.plan.rival);
    if (rival === undefined) return;
    this.rivalName = rival.label;
    this.note("preemption");
    const lastTick = core.machine.clock.now + core.settings.tickLimit * MAX_RIVAL_SHARE;
    this.takeover = { lastPoint: this.points + MAX_RIVAL_POINTS, lastTick };
    try {
      scheduler.preemptFor(rival);
    } finally {
      this.takeover = null;
    }
  }

  /** A real kernel would switch back in time. Here the preempted task is pinned, so the run cannot go on. */
  private watchRival({ lastPoint, lastTick }: NonNullable<Meddler["takeover"]>): void {
    if (this.points <= lastPoint && this.system().core.machine.clock.now <= lastTick) return;
    this.isAbandoned = true;
    throw new Error(`${this.rivalName} took over and never waited, so this run cannot go on`);
  }

  private note(deed: Deed): void {
    this.sites[deed] = this.keepsStacks ? captureDeepSite() : null;
  }
}
