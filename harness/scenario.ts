import { type BootOptions, OPTION_NAMES, type Settings, toSettings } from "../kernel/boot/options.js";
import { CURES } from "../kernel/core/cures.js";
import { InputError, type Report, type ReportKind } from "../kernel/core/errors.js";
import { refuseOption, requireKnown } from "../kernel/core/options.js";
import type { Run } from "./execute.js";
import { execute, type ScenarioBody } from "./execute.js";
import type { Plan } from "./plan.js";
import { fromToken, plainPlan } from "./plan.js";

export interface ScenarioOptions extends BootOptions {
  /** The run is `ok` only if it gives a report of this kind. */
  readonly expect?: ReportKind;
  /** Makes a hazard count as a report does, for `ok`. */
  readonly strict?: boolean;
  /** A token from a sweep's finding. Pass the same board, allocator and other options as the sweep had. */
  readonly replay?: string;
}

export interface SweepOptions extends Omit<ScenarioOptions, "replay"> {
  /** Run once for each fallible call, with that call failing. */
  readonly failures?: boolean;
  /** Run once for each point to which each interrupt could be held back. */
  readonly interrupts?: boolean;
  /** Run once for each point at which the CPU could stall until a device, a timer or a sleeper is due. */
  readonly stalls?: boolean;
  /** Run once for each point at which another task could take over, and each allocation in which shrinkers could run. */
  readonly preemption?: boolean;
  /** The most runs to make. Beyond it, runs are sampled by `seed`. Default 20,000. */
  readonly budget?: number;
}

export interface ScenarioResult {
  readonly ok: boolean;
  readonly reports: readonly Report[];
  /** What works on this board, but is known to fail elsewhere. */
  readonly hazards: readonly Report[];
  /** Present if a replay token names something that the run never reached. */
  readonly warning?: string;
}

/** The options that each turn on one kind of sweep. */
export const SWEEP_NAMES = ["failures", "interrupts", "stalls", "preemption"] as const;
export type SweepName = (typeof SWEEP_NAMES)[number];

const ALL_OPTION_NAMES = [...OPTION_NAMES, "expect", "strict", "replay", ...SWEEP_NAMES, "budget"];

/** Checks a body and its options, and picks out the boot options. One object may serve a sweep and its replay. */
export function checkScenario(body: ScenarioBody, options: ScenarioOptions & SweepOptions): Settings {
  if (typeof body !== "function") throw new InputError("A scenario's body must be a function that takes the kernel.");
  requireKnown("the scenario's options", options, ALL_OPTION_NAMES);
  const { expect, strict, replay, failures, interrupts, stalls, preemption, budget, ...bootOptions } = options;
  if (expect !== undefined && !(typeof expect === "string" && Object.hasOwn(CURES, expect)))
    refuseOption("expect", `one of ${Object.keys(CURES).join(", ")}`, expect);
  if (budget !== undefined && !(typeof budget === "number" && budget >= 1)) refuseOption("budget", "1 or more", budget);
  for (const [name, value] of Object.entries({ strict, failures, interrupts, stalls, preemption })) {
    if (value !== undefined && typeof value !== "boolean") refuseOption(name, "true or false", value);
  }
  return toSettings(bootOptions);
}

type Found = readonly { readonly kind: ReportKind }[];

/** Whether what was found is what the options expect. */
export function isOk(reports: Found, hazards: Found, { expect, strict }: ScenarioOptions): boolean {
  const found = strict ? [...reports, ...hazards] : reports;
  return expect === undefined ? found.length === 0 : found.some(({ kind }) => kind === expect);
}

export function planOf({ replay }: ScenarioOptions, { seed }: Settings): Plan {
  return replay === undefined ? plainPlan(seed) : fromToken(replay);
}

export function resultOf({ reports, hazards, meddler }: Run, options: ScenarioOptions): ScenarioResult {
  const result = { ok: isOk(reports, hazards, options), reports, hazards };
  if (meddler.reachedPlan) return result;
  return {
    ...result,
    warning: `The run never reached what the token ${options.replay} names: has the scenario changed?`,
  };
}

/** Runs `body` on a fresh kernel, then verifies it and shuts it down. Throws only for bad options. */
export function runScenario(body: ScenarioBody, options: ScenarioOptions = {}): ScenarioResult {
  const settings = checkScenario(body, options);
  return resultOf(execute(body, settings, planOf(options, settings)), options);
}
