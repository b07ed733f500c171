import { runScenario, sweep } from "kmemu/harness";
import { expect } from "vitest";

export const kinds = (found) => found.map(({ kind }) => kind);
export const go = (k, body, priority = 20) => {
  const pid = k.create(body, 4096, priority, "p");
  k.resume(pid);
  return pid;
};

/** A device that, 50 ticks after any register write, does `work` and raises its interrupt. */
export const addSlow = (k, work = (_dev, _value) => {}) =>
  k.addDevice({
    name: "slow",
    registers: { write: (_, value, dev) => dev.after(50, () => [work(dev, value), dev.raiseIrq()]) },
  });

/** The sweep's one finding, which its token must bring back. */
export function onlyFinding(body, options) {
  const { findings, coverage } = sweep(body, options);
  expect([findings.length, coverage.complete]).toEqual([1, true]);
  const [finding] = findings;
  const replayed = runScenario(body, { replay: finding.token });
  expect([replayed.warning, replayed.reports[0]?.summary]).toEqual([undefined, finding.report.summary]);
  return finding;
}
