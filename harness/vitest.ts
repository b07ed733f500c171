import { test } from "vitest";
import type { ScenarioBody } from "./execute.js";
import { describeFinding } from "./findings.js";
import { runScenario, type ScenarioOptions, type SweepOptions } from "./scenario.js";
import { sweep } from "./sweep.js";

type Options = ScenarioOptions & SweepOptions;

/** Defines a vitest test that runs `body` on a fresh kernel; with `failures` or `interrupts`, as a sweep. */
export function scenario(title: string, body: ScenarioBody, options: Options = {}): void {
  // The tick limit and the budget bound a scenario, on any machine, so the wall clock need not.
  test(title, { timeout: 0 }, async ({ annotate }) => {
    const { ok, problems, note } = judge(body, options);
    if (note !== undefined) await annotate(note, "warning");
    if (ok) return;
    const wanted =
      options.expect === undefined
        ? []
        : [`Expected a report of kind ${options.expect}, but got ${problems.length || "none"}.`];
    const error = new Error([...wanted, ...problems].join("\n\n"));
    // The reports name the lines that matter; this function's own would only distract.
    error.stack = `${error.name}: ${error.message}`;
    throw error;
  });
}

function judge(body: ScenarioBody, options: Options): { ok: boolean; problems: string[]; note?: string } {
  if (options.replay !== undefined || !(options.failures || options.interrupts)) {
    const { ok, reports, warning } = runScenario(body, options);
    return { ok, problems: reports.map(({ message }) => message), note: warning };
  }
  const { ok, findings, coverage, summary } = sweep(body, options);
  const problems = findings.map((finding) =>
    describeFinding(finding, (token) => `add the option { replay: "${token}" }`),
  );
  return { ok, problems, note: coverage.complete ? undefined : summary };
}
