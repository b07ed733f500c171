import type { Address } from "../../hal/units.js";
import { CURES } from "./cures.js";
import { KernelBug, type Report, type ReportKind, type ReportSites } from "./errors.js";
import type { CoreEvent } from "./events.js";
import type { Tracer } from "./tracepoints.js";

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
  private isMuted = false;

  constructor(
    private readonly now: () => number,
    private readonly print: (text: string) => void,
    /** Adds what the finder could not know: who was running, and what lives at the address. */
    private readonly annotate: (finding: Finding) => Finding,
    private readonly trace: Tracer<CoreEvent>,
  ) {}

  add(finding: Finding): Report {
    if (this.isMuted) return toReport(finding, this.now());
    const report = toReport(this.annotate(finding), this.now());
    this.list.push(report);
    this.print(`BUG: ${report.message}`);
    this.trace.emit?.({ type: "report", report });
    return report;
  }

  throw(finding: Finding): never {
    throw new KernelBug(this.add(finding));
  }

  /** Runs an onlooker's walk of structures that may be damaged. Damage ends the walk, and is no report. */
  muted(walk: () => void): void {
    const { isMuted } = this;
    this.isMuted = true;
    try {
      walk();
    } catch (error) {
      if (!(error instanceof KernelBug)) throw error;
    } finally {
      this.isMuted = isMuted;
    }
  }

  private throwPlain(kind: ReportKind, summary: string, address?: Address): never {
    this.throw({ kind, summary, address });
  }
}
