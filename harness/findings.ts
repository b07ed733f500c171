import { plural } from "../hal/format.js";
import type { Report, ReportKind } from "../kernel/core/errors.js";
import { findingOf, toReport } from "../kernel/core/reports.js";
import { type Site, userFrames } from "../kernel/debug/sites.js";
import { countDeeds, fromToken } from "./plan.js";

/** One bug that a sweep found. */
export interface Finding {
  readonly kind: ReportKind;
  /** Pass it as `replay` to get the run again. */
  readonly token: string;
  readonly report: Report;
  /** What was done to that run. */
  readonly when: string;
  /** How many runs met this bug. */
  readonly runs: number;
}

/** One hazard that a sweep found, with the run that has the least done to it. */
export type SweptHazard = Report & Pick<Finding, "token" | "when">;

/** Merges the reports that have one cause: the same kind of bug, at the same line. */
export class Findings {
  private readonly byCause = new Map<string, Finding>();

  get list(): Finding[] {
    return [...this.byCause.values()];
  }

  get size(): number {
    return this.byCause.size;
  }

  /** `foundAt` stands in for the sites of a report that has none. */
  add(reports: readonly Report[], token: string, when: string, foundAt?: ReadonlyMap<Report, Site>): void {
    const seen = new Set<string>();
    for (const report of reports) {
      const cause = causeOf(report, foundAt?.get(report) ?? null);
      if (seen.has(cause)) continue;
      seen.add(cause);
      const known = this.byCause.get(cause);
      // The run with the least done to it shows the bug most clearly.
      const isClearest = known === undefined || deeds(token) < deeds(known.token);
      const shown = isClearest ? { kind: report.kind, token, report, when } : known;
      this.byCause.set(cause, { ...shown, runs: (known?.runs ?? 0) + 1 });
    }
  }

  addNondeterminism(difference: string, token: string): void {
    const summary = `the scenario is not deterministic: a second run behaved differently (${difference}), so it cannot be swept`;
    this.add([toReport({ kind: "nondeterministic", summary }, 0)], token, "it is run again");
  }
}

function deeds(token: string): number {
  return countDeeds(fromToken(token));
}

/** What two reports of one bug have in common. */
function causeOf(report: Report, foundAt: Site): string {
  const { kind, identity, subject, sites, summary } = findingOf(report);
  // A device's transfer comes wherever the CPU happens to be, so the lines that led to it say more.
  const line = sites?.started ? `${sites.started[0]} ${sites.mapped?.[0]}` : sites?.at?.[0];
  // Code that runs on after its module has gone has no lines. Whatever it touches in one freed block is one bug.
  return `${kind} ${identity ?? line ?? userFrames(foundAt)[0] ?? sites?.freed?.[0] ?? subject ?? summary}`;
}

export function describeHazard({ message, when, token }: SweptHazard, replayHint: (token: string) => string): string {
  const isInEveryRun = deeds(token) === 0;
  return isInEveryRun ? message : `${message}\n  Found when ${when}.\n  Replay: ${replayHint(token)}`;
}

export function describeFinding({ report, when, token, runs }: Finding, replayHint: (token: string) => string): string {
  const others = runs === 1 ? "" : ` (and in ${plural(runs - 1, "other run")})`;
  return `${report.message}\n  Found when ${when}${others}.\n  Replay: ${replayHint(token)}`;
}
