import { hex } from "../../hal/format.js";
import { type Address, NULL } from "../../hal/units.js";
import type { Memlist } from "../../kernel/xinu/memlist.js";
import type { Owner, Shape } from "../data.js";
import { counted, formatSize } from "../text.js";
import { intercept } from "./intercept.js";
import { Layer } from "./layer.js";
import { percent, type Timeline } from "./timeline.js";

const LABELS: Partial<Record<Owner, string>> = { free: "Free block", heap: "Heap block", stack: "Stack" };

/** Mirrors Xinu's heap as tiles, free and allocated. It never reads the list again, which an overrun may break. */
export function watchXinu(timeline: Timeline, memlist: Memlist): Layer {
  const layer = new Layer(timeline);
  const { heap } = memlist;
  /** In address order, with no gap. */
  const tiles: Shape[] = [];
  const holes = new Set<Shape>();
  let hasMoved = true;

  function indexAt(address: Address): number {
    let low = 0;
    for (let high = tiles.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (tiles[middle].start <= address) low = middle;
      else high = middle;
    }
    return low;
  }

  /** Gives a range one owner. The tiles at its edges keep what sticks out. */
  function paint(start: Address, end: Address, owner: Owner): void {
    const first = indexAt(start);
    const covered = tiles.slice(first, indexAt(end - 1) + 1);
    const tile = (from: Address, to: Address, whose: Owner): Shape[] =>
      from < to ? [{ start: from, size: to - from, owner: whose, label: LABELS[whose] ?? "" }] : [];
    const [lowest, highest] = [covered.at(0), covered.at(-1)];
    const fresh = [
      ...(lowest ? tile(lowest.start, start, lowest.owner) : []),
      ...tile(start, end, owner),
      ...(highest ? tile(end, highest.start + highest.size, highest.owner) : []),
    ];
    for (const old of covered) {
      layer.close(old.start);
      holes.delete(old);
    }
    for (const shape of fresh) {
      layer.open(shape);
      if (shape.owner === "free") holes.add(shape);
    }
    tiles.splice(first, covered.length, ...fresh);
    hasMoved = true;
  }

  const largestHole = (): number => [...holes].reduce((largest, { size }) => Math.max(largest, size), 0);

  function took(address: Address, sizeBytes: number, owner: Owner, explain: (hole: string) => string): Address {
    const { frame } = timeline;
    if (address === NULL) {
      const state = `${formatSize(memlist.freeBytes)} free, and the largest block is ${formatSize(largestHole())}`;
      frame.note(`No block on Xinu's free list can give ${counted(sizeBytes, "byte")}: there is ${state}.`);
      return address;
    }
    const hole = tiles[indexAt(address)];
    frame.note(explain(`the free block of ${formatSize(hole.size)} at ${hex(hole.start)}`));
    frame.focus = address;
    paint(address, address + sizeBytes, owner);
    return address;
  }

  if (heap.end === heap.start) return layer;
  paint(heap.start, heap.end, "heap");
  for (const { address, length } of memlist.blocks()) paint(address, address + length, "free");

  intercept(memlist, "takeLow", (takeLow) => (sizeBytes) => {
    const { searched } = memlist;
    return took(takeLow(sizeBytes), sizeBytes, "heap", (hole) => {
      const passed = memlist.searched - searched - 1;
      const search = passed === 0 ? "First fit" : `First fit, after ${counted(passed, "smaller block")}`;
      return `${search}: cut ${counted(sizeBytes, "byte")} from the low end of ${hole}.`;
    });
  });
  intercept(memlist, "takeHigh", (takeHigh) => (sizeBytes) => {
    const cut = `Last fit, as for every stack: cut ${counted(sizeBytes, "byte")}`;
    return took(takeHigh(sizeBytes), sizeBytes, "stack", (hole) => `${cut} from the high end of ${hole}.`);
  });
  intercept(memlist, "takeAt", (takeAt) => (address, sizeBytes) => {
    const cut = `Cut ${counted(sizeBytes, "byte")} at ${hex(address)}`;
    return took(takeAt(address, sizeBytes), sizeBytes, "heap", (hole) => `${cut} out of ${hole}.`);
  });
  intercept(memlist, "give", (give) => (address, sizeBytes) => {
    timeline.frame.focus = address;
    if (!give(address, sizeBytes)) {
      timeline.frame.note("Refused: the range overlaps a block that is free already.");
      return false;
    }
    const freeAt = (edge: Address): Shape | undefined =>
      edge >= heap.start && edge < heap.end && holes.has(tiles[indexAt(edge)]) ? tiles[indexAt(edge)] : undefined;
    const [below, above] = [freeAt(address - 1), freeAt(address + sizeBytes)];
    const start = below?.start ?? address;
    const end = address + sizeBytes + (above?.size ?? 0);
    const sides = below && above ? "blocks on both sides" : `block ${below ? "below" : "above"}`;
    const outcome =
      below || above
        ? `they merged with the free ${sides}, into ${formatSize(end - start)} at ${hex(start)}`
        : "neither neighbour is free, so they are a new block on the list";
    timeline.frame.note(`Freed ${counted(sizeBytes, "byte")} at ${hex(address)}: ${outcome}.`);
    paint(start, end, "free");
    return true;
  });

  const chartUse = timeline.chart("Xinu's heap in use", "bytes", "heap");
  const chartFragments = timeline.chart("Fragmentation of Xinu's heap", "percent", "heap");
  timeline.watchers.push({
    beforeStep() {
      if (!hasMoved) return;
      hasMoved = false;
      chartUse(heap.end - heap.start - memlist.freeBytes);
      chartFragments(percent(memlist.freeBytes - largestHole(), memlist.freeBytes));
    },
  });
  return layer;
}
