import type { Address } from "../../hal/units.js";
import { CURES } from "./cures.js";
import { KernelBug, type Report, type ReportKind, type ReportSites } from "./errors.js";

/** What the finder of a bug knows about it. */
export interface Finding {
  readonly kind: ReportKind;
  readonly summary: string;
  readonly address?: Address;
  /** Further lines, printed under the summary. */
  readonly details?: readonly string[];
  readonly sites?: ReportSites;
}

/** Reports a bug and throws it. */
export type Raise = (kind: ReportKind, summary: string, address?: Address) => never;

const SITE_LABELS = [
  ["at", "At"],
  ["allocated", "Allocated at"],
  ["freed", "Freed at"],
  ["mapped", "Mapped at"],
] as const;

export function toReport({ kind, summary, address, details = [], sites = {} }: Finding, tick: number): Report {
  const stacks = SITE_LABELS.flatMap(([key, label]) =>
    (sites[key] ?? []).map((frame, depth) => `${(depth === 0 ? label : "").padEnd(13)}${frame}`),
  );
  const lines = [...details, ...stacks, `Cure: ${CURES[kind]}`].map((line) => `  ${line}`.trimEnd());
  const message = [`${kind}: ${summary}`, ...lines].join("\n");
  return { kind, message, summary, tick, ...(address !== undefined && { address }), sites };
}

/** A `Raise` for code that runs without a kernel: it only throws. */
export function throwBug(kind: ReportKind, summary: string, address?: Address): never {
  throw new KernelBug(toReport({ kind, summary, address }, 0));
}

/** Collects a kernel's reports. */
export class Reports {
  readonly list: Report[] = [];
  readonly raise: Raise = this.throwPlain.bind(this);

  constructor(
    private readonly now: () => number,
    private readonly print: (text: string) => void,
    /** Adds what the finder could not know: who was running, and what lives at the address. */
    private readonly annotate: (finding: Finding) => Finding,
  ) {}

  add(finding: Finding): Report {
    const report = toReport(this.annotate(finding), this.now());
    this.list.push(report);
    this.print(`BUG: ${report.message}`);
    return report;
  }

  throw(finding: Finding): never {
    throw new KernelBug(this.add(finding));
  }

  private throwPlain(kind: ReportKind, summary: string, address?: Address): never {
    this.throw({ kind, summary, address });
  }
}
