import { formatText, formatValue, isInstance } from "../hal/format.js";
import { HostMemoryError } from "../hal/host-memory.js";
import { bootSystem, type System } from "../kernel/boot/boot.js";
import type { KernelEvent } from "../kernel/boot/events.js";
import type { Kernel } from "../kernel/boot/kernel.js";
import type { Settings } from "../kernel/boot/options.js";
import { KernelBug, type Report } from "../kernel/core/errors.js";
import { faultInjector } from "../kernel/core/faults.js";
import { isGenerator } from "../kernel/core/gate.js";
import type { Listener } from "../kernel/core/tracepoints.js";
import { userFrames } from "../kernel/debug/sites.js";
import { refuseAsync } from "../kernel/task/process-table.js";
import { Meddler } from "./meddler.js";
import type { Plan } from "./plan.js";

/** Kernel code to test: a plain function, or a generator function that is run as a task. */
export type ScenarioBody = (k: Kernel) => unknown;

export interface Run {
  readonly reports: readonly Report[];
  readonly meddler: Meddler;
  readonly system: System;
}

/** Boots a kernel that follows `plan`. */
export function bootRun(given: Settings, plan: Plan): Run {
  const settings = given.seed === plan.seed ? given : { ...given, seed: plan.seed };
  const meddler = new Meddler(plan, settings.stacks);
  const alsoFails = settings.faults && faultInjector(settings.faults, settings.seed);
  function faults(call: string, order: number): boolean {
    const isPlanned = meddler.fails(call);
    return alsoFails?.(call, order) || isPlanned;
  }
  const system = bootSystem(settings, { faults, chances: meddler });
  return { reports: system.kernel.reports, meddler, system };
}

/** One whole run: a fresh kernel, the body, `verify` and shutdown. Whatever goes wrong becomes a report. */
export function execute(body: ScenarioBody, settings: Settings, plan: Plan, listener?: Listener<KernelEvent>): Run {
  const run = bootRun(settings, plan);
  const { system } = run;
  if (listener !== undefined) system.core.trace.listen(listener);
  try {
    system.scheduler.limited(() => finish(system, refuseAsync(body(system.kernel), system.core.gate)));
  } catch (error) {
    abort(system, error);
  }
  return run;
}

/** Takes over once the body has returned `result`. */
export function finish({ kernel, core, scheduler }: System, result: unknown): void {
  const { cpu } = core.machine;
  if (isGenerator(result)) kernel.run(result);
  if (cpu.halted) return;
  // An interrupt that is still held arrives now, and a process that is ready has its turn.
  cpu.delay(0);
  if (scheduler.processes.size > 0 && core.context.atomicReason === null) kernel.run(function* () {});
  kernel.verify();
  kernel.shutdown();
}

/** Ends a run that threw. It skips the leak check, which could only find what the throw kept from being freed. */
export function abort({ core, powerOff }: System, error: unknown): void {
  // The host is at fault, not the code under test.
  if (isInstance(error, HostMemoryError)) {
    powerOff();
    throw error;
  }
  const { reports } = core.gate;
  if (isInstance(error, KernelBug) && !reports.list.includes(error.report)) reports.list.push(error.report);
  const foundSoFar = reports.list.length;
  if (!core.machine.cpu.halted) core.checker?.reportLostWaits();
  if (isInstance(error, KernelBug)) {
    // A lost wait is the likely cause of what was thrown, so it is listed before that.
    const lostWaits = error.kind === "lost-wait" ? [] : reports.list.splice(foundSoFar);
    reports.list.splice(reports.list.indexOf(error.report), 0, ...lostWaits);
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
