// Runs a module's KUnit suites, and finds which test each report belongs to.
//
// The tests share one kernel, as on Linux. A bug ends that kernel, so then all are run again without the test that had it.
import type { TestResult } from "../../../c/bindings/kunit/results.js";
import { type Direction, directSuites } from "../../../c/bindings/kunit/runner.js";
import type { CompiledModule } from "../../../c/index.js";
import type { ScenarioBody } from "../../../harness/execute.js";
import { runScenario, type ScenarioOptions } from "../../../harness/scenario.js";
import { kernelTracing } from "../../../kernel/boot/tracing.js";
import type { Report } from "../../../kernel/core/errors.js";
import type { CFlags } from "./c-options.js";

/** What went with a suite or a test. */
export interface Notes {
  /** What it printed before its first child or its result. */
  readonly printed: string[];
  /** What it printed after its first child. */
  readonly printedLater: string[];
  readonly reports: Report[];
  readonly hazards: Report[];
}

function blankNotes(): Notes {
  return { printed: [], printedLater: [], reports: [], hazards: [] };
}

export class SuiteRun {
  readonly suites: TestResult[] = [];
  readonly notes = new Map<TestResult, Notes>();
  /** What belongs to no suite. */
  readonly outside = blankNotes();
  /** What has begun and not ended, the innermost last. */
  readonly open: TestResult[] = [];
  loadError = 0;

  get leaves(): TestResult[] {
    return this.suites.flatMap(({ leaves }) => leaves);
  }

  notesOf(result: TestResult | undefined): Notes {
    if (result === undefined) return this.outside;
    const notes = this.notes.get(result) ?? blankNotes();
    this.notes.set(result, notes);
    return notes;
  }
}

export class SuiteModule {
  constructor(
    private readonly module: CompiledModule,
    private readonly params: CFlags["param"],
  ) {}

  /** Loads the module, which runs its tests, and unloads it. */
  body(direction: Direction, loaded: (error: number) => void = () => {}): ScenarioBody {
    const { module, params } = this;
    return function* (k) {
      directSuites(k, direction);
      const error = yield* k.loadModule(module, { params });
      loaded(error);
      if (error === 0) yield* k.unloadModule(module.name);
    };
  }

  runAll(options: ScenarioOptions): SuiteRun {
    const stopped = new Map<string, Notes>();
    for (;;) {
      const run = this.run(options, { selects: (id) => !stopped.has(id) });
      const culprit = run.open.at(-1);
      if (culprit?.id != null && !stopped.has(culprit.id)) {
        stopped.set(culprit.id, run.notesOf(culprit));
        continue;
      }
      if (culprit !== undefined) culprit.status = "failed";
      this.assignLeaks(run, options, stopped);
      for (const leaf of run.leaves) run.notes.set(leaf, stopped.get(leaf.id as string) ?? run.notesOf(leaf));
      for (const [result, { reports, hazards }] of run.notes) {
        if (reports.length > 0 || (options.strict && hazards.length > 0)) result.status = "failed";
      }
      return run;
    }
  }

  run(options: ScenarioOptions, direction: Direction): SuiteRun {
    const run = new SuiteRun();
    const seen = { reports: 0, hazards: 0 };
    const current = (): Notes => run.notesOf(run.open.at(-1));
    const collect = (found: Record<keyof typeof seen, readonly Report[]>): void => {
      for (const list of ["reports", "hazards"] as const) {
        current()[list].push(...found[list].slice(seen[list]));
        seen[list] = found[list].length;
      }
    };
    const result = runScenario((k) => {
      kernelTracing(k).listen((event) => {
        if (event.type !== "log" || event.topic !== "printk") return;
        const hasChildren = (run.open.at(-1)?.children ?? run.suites).length > 0;
        current()[hasChildren ? "printedLater" : "printed"].push(event.text);
      });
      const begin = (test: TestResult): void => {
        collect(k);
        if (test.depth === 0) run.suites.push(test);
        run.open.push(test);
      };
      const end = (): void => {
        collect(k);
        run.open.pop();
      };
      return this.body({ ...direction, listener: { begin, end } }, (error) => {
        run.loadError = error;
      })(k);
    }, options);
    collect(result);
    return run;
  }

  /**
   * What is left behind shows only when the module goes, since until then anything might free it.
   * It belongs to each test that, run alone, leaves the same; unless that is left even with no test.
   */
  private assignLeaks(run: SuiteRun, options: ScenarioOptions, stopped: ReadonlyMap<string, Notes>): void {
    const { reports } = run.outside;
    if (reports.length === 0) return;
    const leftBy = (id: string | null): Report[] =>
      this.run(options, { selects: (each) => each === id }).outside.reports;
    const suspects = new Set(reports.map(causeOf));
    for (const report of leftBy(null)) suspects.delete(causeOf(report));
    if (suspects.size === 0) return;
    const assigned = new Set<string>();
    for (const leaf of run.leaves.filter(({ id }) => !stopped.has(id as string))) {
      const own = leftBy(leaf.id).filter((report) => suspects.has(causeOf(report)));
      run.notesOf(leaf).reports.push(...own);
      for (const report of own) assigned.add(causeOf(report));
    }
    reports.splice(0, reports.length, ...reports.filter((report) => !assigned.has(causeOf(report))));
  }
}

/** The same for one bug in any run. */
function causeOf({ kind, sites }: Report): string {
  return JSON.stringify([kind, Object.values(sites).map(([innermost]) => innermost)]);
}
