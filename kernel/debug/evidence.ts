import type { Address, PhysicalAddress } from "../../hal/units.js";
import type { ReportKind, ReportSites } from "../core/errors.js";
import type { Region } from "../core/regions.js";
import type { Finding, Reports } from "../core/reports.js";
import type { Block } from "./block.js";
import type { BlockTable } from "./block-table.js";
import { drawMemory } from "./drawing.js";
import type { Shadow } from "./shadow.js";
import { type Site, userFrames } from "./sites.js";

/** What the kernel can say about an address without the checker's help. */
export interface Places {
  regionAt(physical: PhysicalAddress): Region | undefined;
  /** A phrase such as `a free page in zone DMA`. */
  describe(address: Address): string;
}

/** A variable of machine code. */
export interface Variable {
  readonly isStale: boolean;
  holds(address: Address): boolean;
  /** As `Block.locate`. */
  locate(address: Address): string;
}

/** As many as one call has pointers among its arguments. */
const VARIABLES_KEPT = 4;

/** `finding`, with those of these sites that were captured. */
export function withSites(finding: Finding, captured: { readonly [Name in keyof ReportSites]?: Site }): Finding {
  const named = Object.entries(captured).flatMap(([name, site]) => (site ? [[name, userFrames(site)]] : []));
  return { ...finding, sites: { ...finding.sites, ...Object.fromEntries(named) } };
}

/** What the checker's parts share: its knowledge of memory, and the means to turn that into a report. */
export class Evidence {
  private readonly variables: Variable[] = [];

  constructor(
    readonly shadow: Shadow,
    readonly blocks: BlockTable,
    readonly places: Places,
    readonly reports: Reports,
  ) {}

  /** A finding with the block's history and a drawing of the memory around `address`. */
  finding(kind: ReportKind, summary: string, address: Address, block?: Block, mappedAt: Site = null): Finding {
    const sites = {
      ...(block?.allocatedAt && { allocated: userFrames(block.allocatedAt) }),
      ...(block?.state !== "live" && block?.freedAt && { freed: userFrames(block.freedAt) }),
      ...(mappedAt && { mapped: userFrames(mappedAt) }),
    };
    const details = block === undefined || block.kind === "malloc" ? [] : drawMemory(this.shadow, address, block);
    return { kind, summary, address, details, sites, subject: block?.owner?.label };
  }

  fail(kind: ReportKind, summary: string, address: Address, block?: Block, mappedAt: Site = null): never {
    return this.reports.throw(this.finding(kind, summary, address, block, mappedAt));
  }

  /** `finding`, with a line that gives a second reading of an address that could be either block's. */
  withAlternative(finding: Finding, address: Address, other: Block): Finding {
    const [frame] = userFrames(other.allocatedAt);
    const line = `The address is also ${other.locate(address)}${frame === undefined ? "" : `, allocated at ${frame}`}`;
    return { ...finding, details: [line, ...(finding.details ?? [])] };
  }

  /** The kernel has been given a pointer into `variable`, so a report that comes soon may name it. */
  noteVariable(variable: Variable): void {
    const { variables } = this;
    if (variables.includes(variable)) return;
    variables.push(variable);
    if (variables.length > VARIABLES_KEPT) variables.shift();
  }

  variableAt(address: Address): Variable | undefined {
    return this.variables.findLast((variable) => !variable.isStale && variable.holds(address));
  }

  /** Where `address` is: within `block` if there is one, or else as far as the kernel knows. */
  locate(address: Address, block: Block | undefined): string {
    return block?.locate(address) ?? `in ${this.places.describe(address)}`;
  }
}
