import { runScenario, sweep } from "kmemu/harness";
import { expect } from "vitest";
import { sourceAt } from "../debug/cases.js";

/** The source line that a site starts at. */
export const lineAt = (site) => sourceAt(site[0]);

export function expectClean(body, options = {}) {
  const { reports, hazards } = runScenario(body, options);
  expect([...reports, ...hazards].map(({ message }) => message)).toEqual([]);
}

export function expectCleanSweep(body) {
  const { findings, hazards } = sweep(body);
  expect([...findings, ...hazards].map(({ report }) => report.message)).toEqual([]);
}

export const kindsOf = (body, options = {}) => runScenario(body, options).reports.map(({ kind }) => kind);
export const sweptKindsOf = (body) => [...new Set(sweep(body).findings.map(({ report }) => report.kind))];
export const firstReport = (body) => runScenario(body).reports[0];

/** A device that asserts its line while its one register has a bit set. Writing a bit clears it. */
export function addLevelDevice(k, spec = {}) {
  let causes = 0;
  function set(bits) {
    causes = bits;
    if (causes === 0) dev.deassertIrq();
    else dev.assertIrq();
  }
  const dev = k.addDevice({
    name: "level",
    registers: { read: () => causes, write: (_, bits) => set(causes & ~bits) },
    ...spec,
  });
  return { dev, signal: (bits = 1) => set(causes | bits) };
}

/** Runs `work` in a device's handler. */
export function inHandler(k, work) {
  const dev = k.addDevice({ name: "button" });
  k.request_irq(dev.irq, work, "button");
  dev.raiseIrq();
  k.udelay(1);
  k.free_irq(dev.irq);
}
