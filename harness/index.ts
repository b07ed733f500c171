export type { ScenarioBody } from "./execute.js";
export type { Finding } from "./findings.js";
export { runScenario, type ScenarioOptions, type ScenarioResult, type SweepOptions } from "./scenario.js";
export { type SweepResult, sweep } from "./sweep.js";
export * from "./trace/index.js";
