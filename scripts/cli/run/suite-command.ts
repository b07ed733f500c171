// `kmemu run` on KUnit suites: KTAP on standard output, and whole reports on standard error.
import {
  closingLines,
  headingLines,
  indent,
  openingLines,
  type TestResult,
} from "../../../c/bindings/kunit/results.js";
import type { Direction } from "../../../c/bindings/kunit/runner.js";
import { compile } from "../../../c/index.js";
import { hasSuites } from "../../../c/module/compile.js";
import { plural } from "../../../hal/format.js";
import type { ScenarioBody } from "../../../harness/execute.js";
import { describeFinding, describeHazard } from "../../../harness/findings.js";
import type { ScenarioOptions, SweepOptions } from "../../../harness/scenario.js";
import { type SweepResult, sweep } from "../../../harness/sweep.js";
import { InputError, type Report } from "../../../kernel/core/errors.js";
import { namesSuite } from "./c-kind.js";
import type { CFlags } from "./c-options.js";
import { SuiteModule, type SuiteRun } from "./suite-runs.js";

/** A token starts with the test that runs alone, as in `c3-f2`; or with the last of all that run, as in `to3-f2`. */
const SUITE_TOKEN = /^(c|to)(\d+(?:\.\d+)?)-(.+)$/;

export interface SuiteOutput {
  readonly ok: boolean;
  readonly ktap: readonly string[];
  readonly errors: readonly string[];
  readonly json: object;
}

/** Null if the files register no suite. */
export function compileSuites(
  files: readonly string[],
  { include, define, param, binding }: CFlags,
): SuiteModule | null {
  if (!namesSuite(files, include ?? [])) return null;
  const module = compile(files, { include, define: { CONFIG_KUNIT: 1, ...define } });
  if (!hasSuites(module)) return null;
  if (binding !== undefined) throw new InputError(`--binding is for a program, and ${files[0]} is a KUnit suite.`);
  if (module.warnings !== "") console.error(module.warnings.trimEnd());
  return new SuiteModule(module, param);
}

function selection(scope: string, wanted: string): Direction {
  if (scope === "c") return { selects: (id) => id === wanted, suiteOfCase: Number.parseInt(wanted, 10) };
  return { selects: (id) => id.localeCompare(wanted, "en", { numeric: true }) <= 0 };
}

/** One run on one kernel, for a replay, the viewer or the log. Gives the token without its test. */
export function singleRun(suites: SuiteModule, token: string | undefined): { body: ScenarioBody; replay?: string } {
  const [, scope, id, replay] = SUITE_TOKEN.exec(token ?? "") ?? [];
  if (scope === undefined) return { body: suites.body({}), replay: token };
  if (!suites.runAll({}).leaves.some((leaf) => leaf.id === id)) {
    throw new InputError(`The token ${token} names test ${id}, and there is none: has the suite changed?`);
  }
  return { body: suites.body(selection(scope, id)), replay };
}

/** `sweeps` names the kinds of sweep to make of each test that passes. */
export function runSuites(suites: SuiteModule, options: ScenarioOptions, sweeps: SweepOptions | null): SuiteOutput {
  const run = suites.runAll(options);
  const notes = [...run.notes.values(), run.outside];
  const [reports, hazards] = [notes.flatMap((each) => each.reports), notes.flatMap((each) => each.hazards)];
  const errors = [...reports, ...hazards].map(({ message }) => message);
  if (run.loadError !== 0) errors.push(`kmemu: loading the module failed with error ${run.loadError}`);

  const swept = new Map<TestResult, SweepResult>();
  if (sweeps !== null) {
    for (const leaf of run.leaves.filter(({ status }) => status === "passed")) {
      const result = sweepTest(suites, leaf, options, sweeps);
      swept.set(leaf, result);
      if (!result.ok) leaf.status = "failed";
    }
    errors.push(...describeSweeps([...swept.values()], run.leaves.length));
  }

  const { outside } = run;
  const isSpoilt = run.loadError !== 0 || outside.reports.length > 0 || (options.strict && outside.hazards.length > 0);
  const ok = !isSpoilt && run.suites.every(({ outcome }) => outcome !== "failed");
  const ktap = [
    ...outside.printed,
    ...openingLines(run.suites.length),
    ...run.suites.flatMap((suite) => linesOf(suite, run, swept)),
    ...outside.printedLater,
    ...outside.reports.flatMap(brief).map((line) => `# ${line}`),
  ];
  const toJson = (test: TestResult): object => ({
    name: test.name,
    status: test.outcome,
    ...(test.id === null ? { tests: test.children.map(toJson) } : { sweep: swept.get(test) }),
  });
  return { ok, ktap, errors, json: { ok, reports, hazards, suites: run.suites.map(toJson) } };
}

function sweepTest(suites: SuiteModule, test: TestResult, options: ScenarioOptions, sweeps: SweepOptions): SweepResult {
  const id = test.id as string;
  const alone = suites.run(options, selection("c", id));
  const passesAlone =
    alone.leaves.find((leaf) => leaf.id === id)?.status === "passed" &&
    [...alone.notes.values()].every(({ reports }) => reports.length === 0);
  const scope = passesAlone ? "c" : "to";
  const result = sweep(suites.body(selection(scope, id)), { ...options, ...sweeps });
  const named = <Found extends { token: string }>(found: Found): Found => ({
    ...found,
    token: `${scope}${id}-${found.token}`,
  });
  return { ...result, findings: result.findings.map(named), hazards: result.hazards.map(named) };
}

function describeSweeps(results: readonly SweepResult[], tests: number): string[] {
  const hint = (token: string): string => `--replay ${token}`;
  const findings = results.flatMap((result) => result.findings);
  const runs = results.reduce((sum, result) => sum + result.runs, 0);
  const partial = results.filter(({ coverage }) => !coverage.complete).length;
  return [
    ...findings.map((finding) => `${describeFinding(finding, hint)}\n`),
    ...results.flatMap(({ hazards }) => hazards.map((hazard) => `${describeHazard(hazard, hint)}\n`)),
    `Swept ${results.length} of ${plural(tests, "test")}: ${plural(findings.length, "finding")} in ${plural(runs, "run")}.`,
    ...(results.length < tests ? ["A test that fails or is skipped in the plain run is not swept."] : []),
    ...(partial > 0 ? [`The sweep of ${plural(partial, "test")} was cut short.`] : []),
  ];
}

function brief({ kind, summary, sites }: Pick<Report, "kind" | "summary" | "sites">): string[] {
  const [site] = Object.values(sites).flat();
  return [`${kind}: ${summary}`, ...(site === undefined ? [] : [`  at ${site}`])];
}

function linesOf(test: TestResult, run: SuiteRun, swept: ReadonlyMap<TestResult, SweepResult>): string[] {
  const { printed, printedLater, reports } = run.notesOf(test);
  const result = swept.get(test);
  const remarks = [
    ...reports.flatMap(brief),
    ...(result?.findings ?? []).flatMap(({ report, token }) => [...brief(report), `  Replay: --replay ${token}`]),
    ...(result === undefined ? [] : [result.summary.split("\n")[0]]),
  ];
  return [
    ...printed,
    ...headingLines(test),
    ...test.children.flatMap((child) => linesOf(child, run, swept)),
    ...printedLater,
    ...remarks.map((remark) => `${indent(Math.max(test.depth, 1))}# ${test.name}: ${remark}`),
    ...closingLines(test),
  ];
}
