import { TICKS_PER_MS } from "../hal/clock.js";
import { formatText, formatValue, isInstance } from "../hal/format.js";
import { HostMemoryError } from "../hal/host-memory.js";
import { bootSystem, type System } from "../kernel/boot/boot.js";
import type { KernelEvent } from "../kernel/boot/events.js";
import type { Kernel } from "../kernel/boot/kernel.js";
import type { Settings } from "../kernel/boot/options.js";
import { KernelBug, type Report } from "../kernel/core/errors.js";
import { faultInjector } from "../kernel/core/faults.js";
import { isGenerator } from "../kernel/core/gate.js";
import { findingOf } from "../kernel/core/reports.js";
import type { Listener } from "../kernel/core/tracepoints.js";
import { userFrames } from "../kernel/debug/sites.js";
import { refuseAsync } from "../kernel/task/process-table.js";
import { PINNED_BY_RUN } from "../kernel/task/stuck.js";
import { Meddler } from "./meddler.js";
import { missingCallIn, watchForMissingCalls } from "./missing-calls.js";
import type { Plan } from "./plan.js";
import { Survey } from "./survey.js";

/** Kernel code to test: a plain function, or a generator function that is run as a task. */
export type ScenarioBody = (k: Kernel) => unknown;

export interface Run {
  readonly plan: Plan;
  readonly reports: readonly Report[];
  readonly hazards: readonly Report[];
  readonly meddler: Meddler;
  readonly survey: Survey | null;
  readonly system: System;
}

/** What a sweep may want to learn from a run. */
export interface Watching {
  readonly surveys?: boolean;
  /** Whether to note which tasks the held interrupt wakes. */
  readonly watchesHold?: boolean;
  readonly listener?: Listener<KernelEvent>;
}

/** After a body ends, its devices get this long, and this many events. One that never stops has had its say by then. */
const FINISHING_TICKS = 10_000 * TICKS_PER_MS;
const FINISHING_EVENTS = 1000;

/** Boots a kernel that follows `plan`. */
export function bootRun(given: Settings, plan: Plan, watching: Watching = {}): Run {
  const { surveys = false, watchesHold = false, listener } = watching;
  const settings = given.seed === plan.seed ? given : { ...given, seed: plan.seed };
  const survey = surveys ? new Survey(plan, () => system) : null;
  const meddler = new Meddler(plan, settings.stacks, () => system, survey, watchesHold);
  const alsoFails = settings.faults && faultInjector(settings.faults, settings.seed);
  function faults(call: string, order: number): boolean {
    const isPlanned = meddler.fails(call);
    return alsoFails?.(call, order) || isPlanned;
  }
  const system: System = bootSystem(settings, { faults, chances: meddler });
  const { kernel } = system;
  watchForMissingCalls(kernel);
  if (listener !== undefined) system.core.trace.listen(listener);
  survey?.begin();
  meddler.begin();
  return { plan, reports: kernel.reports, hazards: kernel.hazards, meddler, survey, system };
}

/** One whole run: a fresh kernel, the body, `verify` and shutdown. Whatever goes wrong becomes a report. */
export function execute(body: ScenarioBody, settings: Settings, plan: Plan, watching?: Watching): Run {
  const run = bootRun(settings, plan, watching);
  const { system } = run;
  try {
    system.scheduler.limited(() => finish(run, refuseAsync(body(system.kernel), system.core.gate)));
  } catch (error) {
    abort(system, error);
  }
  return run;
}

/** Whether a preemption led to a state that a real kernel would get out of, and that says nothing of the driver. */
export function isVoid({ plan, meddler, reports }: Run): boolean {
  if (plan.preemptPoint === 0) return false;
  return meddler.isAbandoned || reports.some((report) => findingOf(report).identity === PINNED_BY_RUN);
}

/** Whether the run went on until the tick limit or a storm stopped it. Each run like it would take seconds. */
export function isEndless({ reports }: Run): boolean {
  return reports.some((report) => findingOf(report).isEndless);
}

/** Takes over once the body has returned `result`. */
export function finish({ system, meddler }: Run, result: unknown): void {
  const { kernel, core } = system;
  const { cpu, clock } = core.machine;
  if (isGenerator(result)) kernel.run(result);
  if (cpu.halted) return;
  settle(system);
  meddler.end();
  // A timer that is pending now is a leak, and must not get away by firing.
  clock.keepOnlyDeviceEvents();
  const lastTick = clock.now + FINISHING_TICKS;
  for (let events = 0; events < FINISHING_EVENTS && clock.nextDueTick <= lastTick; events++) {
    cpu.stall();
    settle(system);
  }
  kernel.verify();
  kernel.shutdown();
}

/** An interrupt that is still held arrives now, and a process that is ready has its turn. */
function settle({ kernel, core, scheduler }: System): void {
  core.machine.cpu.delay(0);
  if (scheduler.processes.size > 0 && core.context.atomicReason === null) kernel.run(nothing);
}

function* nothing(): Generator<never, void, unknown> {}

/** Ends a run that threw. It skips the leak check, which could only find what the throw kept from being freed. */
export function abort({ kernel, core, powerOff }: System, error: unknown): void {
  // The host is at fault, not the code under test.
  if (isInstance(error, HostMemoryError)) {
    powerOff();
    throw error;
  }
  const { reports } = core.gate;
  if (isInstance(error, KernelBug) && !reports.list.includes(error.report)) reports.list.push(error.report);
  const missingCall = missingCallIn(kernel, error);
  const foundSoFar = reports.list.length;
  if (!core.machine.cpu.halted) core.checker?.reportLostWaits();
  if (isInstance(error, KernelBug)) {
    // A lost wait is the likely cause of what was thrown, so it is listed before that.
    const lostWaits = error.kind === "lost-wait" ? [] : reports.list.splice(foundSoFar);
    reports.list.splice(reports.list.indexOf(error.report), 0, ...lostWaits);
  } else if (missingCall !== undefined) {
    reports.add({
      kind: "unsupported",
      summary: `kmemu has no call named ${missingCall}`,
      sites: { at: userFrames(error as Error) },
    });
  } else {
    const [summary, ...details] = (
      isInstance(error, Error)
        ? `${formatText(error.name)}: ${formatText(error.message)}`
        : `the scenario threw ${formatValue(error)}`
    ).split("\n");
    reports.add({
      kind: "assertion",
      summary,
      details,
      sites: { at: isInstance(error, Error) ? userFrames(error) : [] },
    });
  }
  powerOff();
}
