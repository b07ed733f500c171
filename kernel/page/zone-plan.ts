import { type Board, claimedRanges, ZONE_NAMES, type ZoneName } from "../../boards/board.js";
import { subtract } from "../../hal/physical-map.js";
import { clamp, PAGE_SHIFT, PAGE_SIZE, type Pfn, type Range } from "../../hal/units.js";

export enum ZoneIndex {
  Dma,
  Normal,
  HighMem,
}

/** All about a zone that is fixed at boot. Amounts are in pages. */
export interface ZonePlan {
  readonly name: ZoneName;
  readonly index: ZoneIndex;
  readonly startPfn: Pfn;
  readonly endPfn: Pfn;
  /** The runs of frames that the zone manages. */
  readonly freeFrames: readonly Range[];
  readonly managed: number;
  readonly min: number;
  readonly low: number;
  readonly high: number;
  /** What is kept back from callers that could have used zones up to each index. */
  readonly lowmemReserve: readonly number[];
}

/** For each zone index: one page is kept back for every so many in the zones above. */
const LOWMEM_RESERVE_RATIO = [256, 32, 1];

/** Works out each zone's memory and watermarks, by Linux's rules. */
export function planZones(board: Board): ZonePlan[] {
  const claims = claimedRanges(board);
  const spans: Pick<ZonePlan, "name" | "index" | "startPfn" | "endPfn" | "freeFrames" | "managed">[] = [];
  let start = 0;
  ZONE_NAMES.forEach((name, index) => {
    const end = board.zones[name];
    if (end === undefined) return;
    const freeFrames = subtract({ start: Math.max(start, PAGE_SIZE), end }, claims).map(toFrames);
    const managed = freeFrames.reduce((pages, run) => pages + run.end - run.start, 0);
    spans.push({ name, index, startPfn: start >> PAGE_SHIFT, endPfn: end >> PAGE_SHIFT, freeFrames, managed });
    start = end;
  });
  const managedIn = (lowest: number, highest: number): number =>
    spans.reduce((pages, { index, managed }) => pages + (index >= lowest && index <= highest ? managed : 0), 0);

  const lowPages = managedIn(ZoneIndex.Dma, ZoneIndex.Normal);
  const reserveKiB = clamp(Math.floor(Math.sqrt(64 * lowPages)), 128, 262144);
  return spans.map(({ name, index, startPfn, endPfn, freeFrames, managed }) => {
    const share = divide(divide(reserveKiB, 4) * managed, Math.max(lowPages, 1));
    const min = index === ZoneIndex.HighMem ? clamp(divide(managed, 1024), 32, 128) : share;
    const gap = Math.max(divide(share, 4), divide(managed, 1000));
    const lowmemReserve = ZONE_NAMES.map((_, top) => divide(managedIn(index + 1, top), LOWMEM_RESERVE_RATIO[index]));
    return {
      name,
      index,
      startPfn,
      endPfn,
      freeFrames,
      managed,
      min,
      low: min + gap,
      high: min + 2 * gap,
      lowmemReserve,
    };
  });
}

function divide(dividend: number, divisor: number): number {
  return (dividend / divisor) | 0;
}

function toFrames({ start, end }: Range): Range {
  return { start: start >> PAGE_SHIFT, end: end >> PAGE_SHIFT };
}
