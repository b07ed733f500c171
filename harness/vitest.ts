import { type TestAPI, type TestContext, test } from "vitest";
import { formatValue } from "../hal/format.js";
import type { Kernel } from "../kernel/boot/kernel.js";
import { InputError } from "../kernel/core/errors.js";
import type { ScenarioBody } from "./execute.js";
import { describeFinding, describeHazard } from "./findings.js";
import { runScenario, type ScenarioOptions, SWEEP_NAMES, type SweepOptions } from "./scenario.js";
import { sweep } from "./sweep.js";

type Options = ScenarioOptions & SweepOptions;

/** A case that is an array is spread into arguments, as in vitest's own `each`. */
type ArgumentsOf<Case> = Case extends readonly unknown[] ? Case : [Case];

export interface DefineScenario {
  /** Defines a vitest test that runs `body` on a fresh kernel; with the option of any sweep, as a sweep. */
  (title: string, body: ScenarioBody, options?: Options): void;
  /** Defines one for each case, which the body gets after the kernel. The title takes vitest's `%s` and `$name`. */
  each<Case>(
    cases: readonly Case[],
  ): (title: string, body: (k: Kernel, ...args: ArgumentsOf<Case>) => unknown, options?: Options) => void;
}

/** The tick limit and the budget bound a scenario, on any machine, so the wall clock need not. */
const NO_TIMEOUT = { timeout: 0 };

/** Defines a vitest test that runs on a fresh kernel. `only` and `skip` are as in vitest. */
export const scenario: DefineScenario & { readonly only: DefineScenario; readonly skip: DefineScenario } =
  Object.assign(
    definer(() => test),
    { only: definer(() => test.only), skip: definer(() => test.skip) },
  );

function definer(api: () => TestAPI["only"]): DefineScenario {
  function define(title: string, body: ScenarioBody, options: Options = {}): void {
    api()(title, NO_TIMEOUT, ({ annotate }) => check(body, options, annotate));
  }
  const each: DefineScenario["each"] =
    (cases) =>
    (title, body, options = {}) => {
      if (!Array.isArray(cases))
        throw new InputError(`scenario.each needs an array of cases; got ${formatValue(cases)}.`);
      api().for(cases)(title, NO_TIMEOUT, (item, { annotate }) => {
        const args = (Array.isArray(item) ? item : [item]) as ArgumentsOf<(typeof cases)[number]>;
        return check(typeof body === "function" ? (k) => body(k, ...args) : body, options, annotate);
      });
    };
  return Object.assign(define, { each });
}

async function check(body: ScenarioBody, options: Options, annotate: TestContext["annotate"]): Promise<void> {
  const { ok, reports, hazards, note } = judge(body, options);
  const problems = options.strict ? [...reports, ...hazards] : reports;
  for (const warning of [...(options.strict ? [] : hazards), ...(note === undefined ? [] : [note])])
    await annotate(warning, "warning");
  if (ok) return;
  const wanted =
    options.expect === undefined
      ? []
      : [`Expected a report of kind ${options.expect}, but got ${problems.length || "none"}.`];
  const error = new Error([...wanted, ...problems].join("\n\n"));
  // The reports name the lines that matter; this function's own would only distract.
  error.stack = `${error.name}: ${error.message}`;
  throw error;
}

function judge(
  body: ScenarioBody,
  options: Options,
): { ok: boolean; reports: string[]; hazards: string[]; note?: string } {
  if (options.replay !== undefined || !SWEEP_NAMES.some((name) => options[name])) {
    const { ok, reports, hazards, warning } = runScenario(body, options);
    return {
      ok,
      reports: reports.map(({ message }) => message),
      hazards: hazards.map(({ message }) => message),
      note: warning,
    };
  }
  const { ok, findings, hazards, coverage, summary } = sweep(body, options);
  const replayHint = (token: string): string => `add the option { replay: "${token}" }`;
  return {
    ok,
    reports: findings.map((finding) => describeFinding(finding, replayHint)),
    hazards: hazards.map((hazard) => describeHazard(hazard, replayHint)),
    note: coverage.complete ? undefined : summary,
  };
}
