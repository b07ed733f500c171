// Claims on physical addresses. They keep two drivers off one device, and grant nothing.
import { hex } from "../../hal/format.js";
import { overlaps, type Range } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { Resource } from "../core/observer.js";

export interface Region extends Range, Resource {
  readonly owner: string;
  /** Runs when it has been released. */
  readonly onRelease?: () => void;
}

export class Regions {
  private readonly claimed = new Set<Region>();

  constructor(
    private readonly gate: Gate,
    /** The kernel has claimed all of RAM. */
    private readonly ramBytes: number,
  ) {}

  /** Returns false if any of it is taken. */
  request(call: string, region: Region): boolean {
    const { gate } = this;
    gate.enterReclaiming(call);
    const rival = [...this.claimed].find((other) => overlaps(other, region));
    const holder = region.start < this.ramBytes ? "System RAM" : rival?.owner;
    if (holder !== undefined) {
      gate.log.print(`${call}: ${describeRange(region)} is taken by "${holder}"`);
      return false;
    }
    if (region.end <= region.start || gate.injectsFault(call)) return false;
    this.claimed.add(region);
    gate.observer?.acquired(region);
    return true;
  }

  /** Releases the region that has just this range. */
  release(call: string, range: Range): void {
    this.gate.enter();
    const region = [...this.claimed].find(({ start, end }) => start === range.start && end === range.end);
    if (region !== undefined) {
      this.drop(region);
      return;
    }
    this.gate.reports.hazard({
      rule: "region-not-held",
      kind: "invalid-free",
      summary: `${call}: ${describeRange(range)} is not a region that is held: Linux warns of that`,
      cure: "Release a region once, only if its request succeeded, and with the same start and size.",
    });
  }

  /** Does nothing if it has been released already. */
  drop(region: Region): void {
    if (!this.claimed.delete(region)) return;
    this.gate.observer?.released(region);
    region.onRelease?.();
  }
}

export function describeRange({ start, end }: Range): string {
  return `[mem ${hex(start)}-${hex(end - 1)}]`;
}
