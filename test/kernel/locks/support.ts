// A case is a body `(k, bug) => ...`. Each line that its report must name ends in a comment that lists the sites.
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { sourceAt } from "../debug/cases.js";
import { expectClean, inHandler } from "../irq/support.js";

export { expectClean, inHandler };

/** Runs `work` in a timer's callback. */
export function inTimer(k, work) {
  k.mod_timer(k.timer_setup(work), k.jiffies() + 1);
  k.udelay(5);
}

/** Creates a process and resumes it. Returns its pid. */
export function startProcess(k, body, priority = 20, name = "other") {
  const pid = k.create(body, 4096, priority, name);
  k.resume(pid);
  return pid;
}

/** For each case: its one finding names the marked lines, is the same without stacks, and the twin has none. */
export function findings(kind, sites, cases, { list = "reports", ...options } = {}) {
  describe(kind, () => {
    for (const [title, body] of Object.entries(cases)) {
      test(`${title} is reported at its lines`, () => {
        const result = runScenario((k) => body(k, true), options);
        expect([...result.reports, ...result.hazards].map((report) => report.kind)).toEqual([kind]);
        const [report] = result[list];
        for (const site of sites) {
          expect(sourceAt(report.sites[site]?.[0]), report.message).toMatch(new RegExp(`// .*\\b${site}\\b`));
        }
        const bare = runScenario((k) => body(k, true), { ...options, stacks: false });
        expect(bare[list].map(({ summary }) => summary)).toEqual([report.summary]);
      });
      test(`${title} has a corrected twin that is clean`, () => expectClean((k) => body(k, false), options));
    }
  });
}

export function cleanCases(cases) {
  for (const [title, body] of Object.entries(cases)) test(title, () => expectClean(body));
}
