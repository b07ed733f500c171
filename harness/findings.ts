import { plural } from "../hal/format.js";
import type { Report, ReportKind } from "../kernel/core/errors.js";
import { toReport } from "../kernel/core/reports.js";
import { fromToken } from "./plan.js";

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

/** Merges the reports that have one cause: the same kind of bug, at the same line. */
export class Findings {
  private readonly byCause = new Map<string, Finding>();

  get list(): Finding[] {
    return [...this.byCause.values()];
  }

  add(reports: readonly Report[], token: string, when: string): void {
    const causes = new Map(reports.toReversed().map((report) => [causeOf(report), report]));
    for (const [cause, report] of [...causes].reverse()) {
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
  const { failedCall, heldInterrupt } = fromToken(token);
  return Math.sign(failedCall) + Math.sign(heldInterrupt);
}

function causeOf({ kind, sites, summary, message }: Report): string {
  // A run that gets stuck has no line of its own. What its tasks wait for tells one such bug from another.
  const waits = new Set(kind === "deadlock" ? message.match(/ waits for (?!tick \d|process \d).*/g) : []);
  if (waits.size > 0) return `${kind}${[...waits].sort().join()}`;
  const line = sites.at?.[0] ?? sites.allocated?.[0];
  // Without stacks, all that is left to go by is the wording.
  return `${kind} ${line ?? summary.replace(/ \(\d+ of them\)|0x[\da-f]+|\d+/g, "")}`;
}

export function describeFinding({ report, when, token, runs }: Finding, replayHint: (token: string) => string): string {
  const others = runs === 1 ? "" : ` (and in ${plural(runs - 1, "other run")})`;
  return `${report.message}\n  Found when ${when}${others}.\n  Replay: ${replayHint(token)}`;
}
