import { type BootOptions, OPTION_NAMES, type Settings, toSettings } from "../kernel/boot/options.js";
import { CURES } from "../kernel/core/cures.js";
import { InputError, type Report, type ReportKind } from "../kernel/core/errors.js";
import { refuseOption, requireKnown } from "../kernel/core/options.js";
import { execute, type ScenarioBody } from "./execute.js";
import { fromToken, plainPlan } from "./plan.js";

export interface ScenarioOptions extends BootOptions {
  /** The run is `ok` only if it gives a report of this kind. */
  readonly expect?: ReportKind;
  /** A token from a sweep's finding. Pass the same board, allocator and other options as the sweep had. */
  readonly replay?: string;
}

export interface SweepOptions extends Omit<ScenarioOptions, "replay"> {
  /** Run once for each fallible call, with that call failing. */
  readonly failures?: boolean;
  /** Run once for each point to which each interrupt could be held back. */
  readonly interrupts?: boolean;
  /** The most runs to make. Beyond it, runs are sampled by `seed`. Default 20,000. */
  readonly budget?: number;
}

export interface ScenarioResult {
  readonly ok: boolean;
  readonly reports: readonly Report[];
  /** Present if a replay token names a call or an interrupt that the run never reached. */
  readonly warning?: string;
}

const ALL_OPTION_NAMES = [...OPTION_NAMES, "expect", "replay", "failures", "interrupts", "budget"];

/** Checks a body and its options, and picks out the boot options. One object may serve a sweep and its replay. */
export function checkScenario(body: ScenarioBody, options: ScenarioOptions & SweepOptions): Settings {
  if (typeof body !== "function") throw new InputError("A scenario's body must be a function that takes the kernel.");
  requireKnown("the scenario's options", options, ALL_OPTION_NAMES);
  const { expect, replay, failures, interrupts, budget, ...bootOptions } = options;
  if (expect !== undefined && !(typeof expect === "string" && Object.hasOwn(CURES, expect)))
    refuseOption("expect", `one of ${Object.keys(CURES).join(", ")}`, expect);
  if (budget !== undefined && !(typeof budget === "number" && budget >= 1)) refuseOption("budget", "1 or more", budget);
  for (const [name, value] of Object.entries({ failures, interrupts })) {
    if (value !== undefined && typeof value !== "boolean") refuseOption(name, "true or false", value);
  }
  return toSettings(bootOptions);
}

export function meetsExpectation(
  found: readonly { readonly kind: ReportKind }[],
  expected: ReportKind | undefined,
): boolean {
  return expected === undefined ? found.length === 0 : found.some(({ kind }) => kind === expected);
}

/** Runs `body` on a fresh kernel, then verifies it and shuts it down. Throws only for bad options. */
export function runScenario(body: ScenarioBody, options: ScenarioOptions = {}): ScenarioResult {
  const settings = checkScenario(body, options);
  const { reports, meddler } = execute(
    body,
    settings,
    options.replay === undefined ? plainPlan(settings.seed) : fromToken(options.replay),
  );
  const ok = meetsExpectation(reports, options.expect);
  if (meddler.reachedPlan) return { ok, reports };
  return {
    ok,
    reports,
    warning: `The run never reached what the token ${options.replay} names: has the scenario changed?`,
  };
}
