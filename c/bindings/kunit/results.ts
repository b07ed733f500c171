// What running suites gives, and its text in KTAP, the kernel's format for the results of tests.

export type Status = "passed" | "failed" | "skipped";

/** A suite, a case, or one parameter of a case. */
export class TestResult {
  status: Status = "passed";
  skipReason = "";
  /** Lines such as `module: ring`, for a suite's heading. */
  readonly attributes: string[] = [];
  /** How many cases a suite has. */
  planned: number | null = null;
  readonly children: TestResult[] = [];

  constructor(
    readonly name: string,
    /** Among its siblings, from 1. */
    readonly number: number,
    /** 0 for a suite. */
    readonly depth: number,
    /** `3` for the module's third case, and `3.2` for that case's second parameter. Null if it only holds others. */
    readonly id: string | null,
  ) {}

  get outcome(): Status {
    if (this.status !== "passed" || this.id !== null) return this.status;
    const outcomes = this.children.map(({ outcome }) => outcome);
    if (outcomes.includes("failed")) return "failed";
    return outcomes.includes("passed") ? "passed" : "skipped";
  }

  /** The tests in it that run code of their own. */
  get leaves(): TestResult[] {
    return this.id === null ? this.children.flatMap(({ leaves }) => leaves) : [this];
  }
}

export function indent(depth: number): string {
  return "    ".repeat(depth);
}

export function openingLines(suites: number): string[] {
  return ["KTAP version 1", `1..${suites}`];
}

export function headingLines({ id, name, depth, attributes, planned }: TestResult): string[] {
  if (id !== null) return [];
  const plan = planned === null ? [] : [`1..${planned}`];
  const lines = ["KTAP version 1", `# Subtest: ${name}`, ...attributes.map((text) => `# ${text}`), ...plan];
  return lines.map((line) => indent(depth + 1) + line);
}

export function closingLines(result: TestResult): string[] {
  const { name, number, depth, outcome, skipReason, children, leaves } = result;
  const lines = result.id === null ? [] : result.attributes.map((text) => `# ${name}.${text}`);
  if (children.length > 1) lines.push(countLine(name, children));
  if (depth === 0 && leaves.length > 1) lines.push(countLine("Totals", leaves));
  const directive = outcome === "skipped" ? ` # SKIP ${skipReason}`.trimEnd() : "";
  lines.push(`${outcome === "failed" ? "not ok" : "ok"} ${number} ${name}${directive}`);
  return lines.map((line) => indent(depth) + line);
}

function countLine(label: string, results: readonly TestResult[]): string {
  const count = (status: Status): number => results.filter(({ outcome }) => outcome === status).length;
  return `# ${label}: pass:${count("passed")} fail:${count("failed")} skip:${count("skipped")} total:${results.length}`;
}
