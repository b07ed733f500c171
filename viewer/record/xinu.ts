import type { Address, Range } from "../../hal/units.js";
import type { EventOf, FreeBlock, KernelEvent } from "../../kernel/tracing.js";
import type { Owner, Shape } from "../data.js";
import { counted, type Writer } from "../text.js";
import { Layer, type Mirror } from "./layer.js";
import { percent, type Timeline } from "./timeline.js";

const LABELS: Partial<Record<Owner, string>> = { free: "Free block", heap: "Heap block", stack: "Stack" };

/** Mirrors Xinu's heap as tiles, free and allocated. */
export function mirrorXinu(timeline: Timeline, heap: Range | undefined): Mirror {
  const { write } = timeline;
  const layer = new Layer(timeline);
  if (heap === undefined) return { layer, hear() {} };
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

  const paintFree = ({ address, length }: FreeBlock): void => paint(address, address + length, "free");
  const largestHole = (): number => [...holes].reduce((largest, { size }) => Math.max(largest, size), 0);

  function hear(event: KernelEvent): void {
    const { frame } = timeline;
    switch (event.type) {
      case "memlist-heap":
        paint(event.start, event.end, "heap");
        break;
      case "memlist-block":
        paintFree(event.block);
        break;
      case "memlist-split":
        frame.note(explainSplit(event, write));
        frame.focus = event.address;
        paint(event.address, event.address + event.sizeBytes, event.fit === "last" ? "stack" : "heap");
        break;
      case "memlist-failure": {
        const state = `${write.size(event.freeBytes)} free, and the largest block is ${write.size(largestHole())}`;
        frame.note(`No block on Xinu's free list can give ${write.exactSize(event.sizeBytes)}: there is ${state}.`);
        break;
      }
      case "memlist-free":
        frame.note(
          `Freed ${write.exactSize(event.sizeBytes)} at ${write.address(event.address)}: ${explainMerge(event, write)}.`,
        );
        frame.focus = event.address;
        paintFree(event.block);
        break;
      case "memlist-refusal":
        frame.note("Refused: the range overlaps a block that is free already.");
        frame.focus = event.address;
        break;
    }
  }

  const chartUse = timeline.chart("Xinu's heap in use", "bytes", "heap");
  const chartFragments = timeline.chart("Fragmentation of Xinu's heap", "percent", "heap");
  timeline.watchers.push({
    beforeStep() {
      if (!hasMoved) return;
      hasMoved = false;
      const freeBytes = [...holes].reduce((sum, { size }) => sum + size, 0);
      chartUse(heap.end - heap.start - freeBytes);
      chartFragments(percent(freeBytes - largestHole(), freeBytes));
    },
  });
  return { layer, hear };
}

function explainSplit({ fit, searched, block, address, sizeBytes }: EventOf<"memlist-split">, write: Writer): string {
  const bytes = write.exactSize(sizeBytes);
  const hole = `the free block of ${write.size(block.length)} at ${write.address(block.address)}`;
  switch (fit) {
    case "first": {
      const search = searched === 1 ? "First fit" : `First fit, after ${counted(searched - 1, "smaller block")}`;
      return `${search}: cut ${bytes} from the low end of ${hole}.`;
    }
    case "last":
      return `Last fit, as for every stack: cut ${bytes} from the high end of ${hole}.`;
    case "at-address":
      return `Cut ${bytes} at ${write.address(address)} out of ${hole}.`;
  }
}

function explainMerge({ mergedBelow, mergedAbove, block }: EventOf<"memlist-free">, write: Writer): string {
  if (!mergedBelow && !mergedAbove) return "neither neighbour is free, so they are a new block on the list";
  const sides = mergedBelow && mergedAbove ? "blocks on both sides" : `block ${mergedBelow ? "below" : "above"}`;
  return `they merged with the free ${sides}, into ${write.size(block.length)} at ${write.address(block.address)}`;
}
