import type { Fault } from "../../hal/fault.js";
import type { Address } from "../../hal/units.js";
import { CURES } from "./cures.js";
import { KernelBug, type Report, type ReportKind, type ReportSites } from "./errors.js";
import type { CoreEvent } from "./events.js";
import type { Tracer } from "./tracepoints.js";

/** What the finder of a bug knows about it. */
export interface Finding extends Pick<Fault, "access" | "transfer"> {
  readonly kind: ReportKind;
  readonly summary: string;
  readonly address?: Address;
  /** Further lines, printed under the summary. */
  readonly details?: readonly string[];
  readonly sites?: ReportSites;
  /** The label of the process or handler that the summary names, if it names one. */
  readonly subject?: string;
  /** True if the summary tells of earlier code, so that who is running now is beside the point. */
  readonly isComplete?: boolean;
  /** What tells this bug from others of its kind, where no line of source does. */
  readonly identity?: string;
  /** True for a storm or the tick limit, which take the host seconds to reach. */
  readonly isEndless?: boolean;
  /** True if it was found while a process ran its own code, and not the kernel's. */
  readonly isInUserMode?: boolean;
  /** What to do about it, where the kind's usual cure does not fit. */
  readonly cure?: string;
}

/** Code that works on this board, but is known to fail elsewhere; or a request that can never succeed. */
export interface Hazard extends Finding {
  /** A short, fixed name for the rule. A hazard is listed once for each rule and line. */
  readonly rule: string;
  readonly cure: string;
}

/** Reports a bug and throws it. */
export type Raise = (kind: ReportKind, summary: string, address?: Address) => never;

const SITE_LABELS = [
  ["at", "At"],
  ["allocated", "Allocated at"],
  ["freed", "Freed at"],
  ["mapped", "Mapped at"],
  ["synced", "Synced at"],
  ["started", "Started at"],
  ["masked", "Held since"],
  ["other", "Other at"],
] as const;
const LABEL_WIDTH = 13;

/** A loop can repeat a bug for ever, so only this many reports are kept that are alike, and this many of one kind. */
const MAX_ALIKE = 100;
const MAX_OF_A_KIND = 1000;

/** Kept apart from the reports, whose fields are public. */
const findings = new WeakMap<Report, Finding>();

/** What a report was made from. */
export function findingOf(report: Report): Finding {
  return findings.get(report) ?? report;
}

export function toReport(finding: Finding, tick: number, prefix = "", quotes?: ReadonlyMap<string, string>): Report {
  const { kind, summary, address, details = [], sites = {}, cure = CURES[kind] } = finding;
  const stacks = SITE_LABELS.flatMap(([key, label]) =>
    (sites[key] ?? []).flatMap((frame, depth) => {
      const quote = depth === 0 ? quotes?.get(frame) : undefined;
      const line = `${(depth === 0 ? label : "").padEnd(LABEL_WIDTH)}${frame}`;
      return quote ? [line, `${"".padEnd(LABEL_WIDTH)}| ${quote}`] : [line];
    }),
  );
  const lines = [...details, ...stacks, `Cure: ${cure}`].map((line) => `  ${line}`.trimEnd());
  const message = [`${prefix}${kind}: ${summary}`, ...lines].join("\n");
  const report = { kind, message, summary, tick, ...(address !== undefined && { address }), sites };
  findings.set(report, finding);
  return report;
}

/** A `Raise` for code that runs without a kernel: it only throws. */
export function throwBug(kind: ReportKind, summary: string, address?: Address): never {
  throw new KernelBug(toReport({ kind, summary, address }, 0));
}

/** Collects a kernel's reports. */
export class Reports {
  readonly list: Report[] = [];
  readonly hazards: Report[] = [];
  /** For a frame in C, its line of source, which a report shows beneath it. */
  readonly quotes = new Map<string, string>();
  readonly raise: Raise = this.throwPlain.bind(this);
  private isMuted = false;
  private readonly hazardLines = new Set<string>();
  /** How often each kind, and each summary, has been found. */
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly now: () => number,
    private readonly print: (text: string) => void,
    /** Adds what the finder could not know: who was running, and what lives at the address. */
    private readonly annotate: (finding: Finding) => Finding,
    private readonly trace: Tracer<CoreEvent>,
    /** The line of the user's code that is running. Null if there is no checker, and so no hazard. */
    private readonly currentLine: (() => string) | null,
  ) {}

  /** Reports a bug, and goes on. */
  add(finding: Finding): void {
    if (this.admits(finding)) this.keep(this.complete(finding));
  }

  /** Reports a bug, and makes the error that is to be thrown for it. */
  bug(finding: Finding): KernelBug {
    const report = this.isMuted ? toReport(finding, this.now()) : this.complete(finding);
    if (this.admits(finding)) this.keep(report);
    return new KernelBug(report);
  }

  throw(finding: Finding): never {
    throw this.bug(finding);
  }

  /** Takes back a report that has turned out to be beside the point. The log still has it. */
  withdraw(report: Report): void {
    if (this.list.includes(report)) this.list.splice(this.list.indexOf(report), 1);
  }

  /** Lists a hazard, unless this line has it already. It is never thrown. */
  hazard(hazard: Hazard): void {
    if (this.currentLine === null || this.isMuted) return;
    // One that is found as a callback returns names its own line. The running line is whatever was interrupted.
    const { at, other } = hazard.sites ?? {};
    const line = at === undefined ? undefined : (at[0] ?? other?.[0]);
    const identity = `${hazard.rule} ${line ?? this.currentLine()}`;
    if (this.hazardLines.has(identity)) return;
    this.hazardLines.add(identity);
    const report = toReport({ ...this.annotate(hazard), identity }, this.now(), "hazard: ", this.quotes);
    this.hazards.push(report);
    this.print(report.message);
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

  private complete(finding: Finding): Report {
    return toReport(this.annotate(finding), this.now(), "", this.quotes);
  }

  /** Counts a finding, and says whether its report is to be kept. */
  private admits({ kind, summary }: Finding): boolean {
    if (this.isMuted) return false;
    // Each leak is reported once, so they cannot outnumber the things that exist.
    if (kind === "leak") return true;
    // A kind that is full is looked at first, so that its summaries take no more room either.
    if ((this.counts.get(kind) ?? 0) > MAX_OF_A_KIND) return false;
    return this.count(summary, MAX_ALIKE, `that say: ${summary}`) && this.count(kind, MAX_OF_A_KIND, `of kind ${kind}`);
  }

  private count(key: string, limit: number, which: string): boolean {
    const count = (this.counts.get(key) ?? 0) + 1;
    this.counts.set(key, count);
    if (count === limit + 1) this.print(`No more than ${limit} reports are kept ${which}`);
    return count <= limit;
  }

  private keep(report: Report): void {
    this.list.push(report);
    this.print(`BUG: ${report.message}`);
    this.trace.emit?.({ type: "report", report });
  }

  private throwPlain(kind: ReportKind, summary: string, address?: Address): never {
    this.throw({ kind, summary, address });
  }
}
