import { type Address, NULL } from "../../hal/units.js";
import type { Allocations } from "../../kernel/heaps/blocks/allocations.js";
import type { Shape } from "../data.js";
import { counted } from "../text.js";
import type { Frame } from "./frame.js";
import { Layer } from "./layer.js";
import type { Timeline } from "./timeline.js";

/** What a call did to a heap's blocks. */
export interface HeapChange {
  readonly gone: readonly Shape[];
  readonly made: readonly Shape[];
}

/** A block is three numbers in a survey: its address, its length, and the bytes asked for, which are 0 if it is free. */
const BLOCK_WORDS = 3;

/** Keeps a heap's spans up to date by walking it and comparing, so it works alike for every kind. */
export class HeapMirror {
  readonly blocks: Layer;
  readonly links: Layer;
  /** The call that made each live block, by the block's address. */
  readonly makers = new Map<Address, Frame>();
  /** The free blocks' addresses in the manager's order, after a 0 that stands for the list's head. */
  freeList: number[] = [];
  freeBytes = 0;
  largestFreeBytes = 0;
  /** How many blocks all the walks have visited. */
  visits = 0;
  private survey = new Int32Array(0);
  /** The buffer of the survey before the last, which the next one is written into. */
  private spare = new Int32Array(0);

  constructor(
    private readonly timeline: Timeline,
    private readonly allocations: Allocations,
  ) {
    this.blocks = new Layer(timeline);
    this.links = new Layer(timeline);
  }

  /** Returns null, and keeps the last good picture, if the heap is too damaged to walk. */
  update(): HeapChange | null {
    const { arena, manager, ledger } = this.allocations;
    const { searched } = arena;
    let survey = this.spare;
    let words = 0;
    const freeList = [NULL];
    let [freeBytes, largest] = [0, 0];
    const isSound = this.timeline.look(() => {
      manager.eachBlock((block, length, isUsed) => {
        if (words + BLOCK_WORDS > survey.length) survey = doubled(survey);
        survey[words++] = block;
        survey[words++] = length;
        survey[words++] = isUsed ? Math.max(ledger.sizeAt(block + arena.headerBytes), 1) : 0;
      });
      manager.eachFree((block, length) => {
        freeList.push(block);
        freeBytes += length;
        largest = Math.max(largest, length);
      });
    });
    arena.searched = searched;
    this.visits += words / BLOCK_WORDS + freeList.length;
    if (!isSound) return null;
    [this.freeBytes, this.largestFreeBytes] = [freeBytes, largest];
    this.relink(freeList);
    this.spare = new Int32Array(this.survey.buffer);
    return this.retile(survey.subarray(0, words));
  }

  /** Ends every span. */
  clear(): void {
    this.relink([]);
    this.retile(new Int32Array(0));
  }

  private retile(survey: Int32Array<ArrayBuffer>): HeapChange {
    const [first, oldEnd, newEnd] = changedWindow(this.survey, survey, BLOCK_WORDS);
    const stale = new Map<Address, number>();
    for (let index = first; index < oldEnd; index += BLOCK_WORDS) stale.set(this.survey[index], index);
    const made: Shape[] = [];
    for (let index = first; index < newEnd; index += BLOCK_WORDS) {
      const [start, size, asked] = [survey[index], survey[index + 1], survey[index + 2]];
      const old = stale.get(start);
      if (old !== undefined && this.survey[old + 1] === size && this.survey[old + 2] === asked) stale.delete(start);
      else if (asked === 0) made.push({ start, size, owner: "free", label: "Free block" });
      else made.push({ start, size, owner: "heap", label: `Block for ${counted(asked, "byte")}` });
    }
    const gone = [...stale.keys()].flatMap((start) => this.blocks.get(start) ?? []);
    for (const { start } of gone) this.blocks.close(start);
    for (const shape of made) this.blocks.open(shape, this.makers.get(shape.start));
    this.makers.clear();
    this.survey = survey;
    return { gone, made };
  }

  private relink(list: number[]): void {
    const [changed, oldEnd, newEnd] = changedWindow(this.freeList, list, 1);
    // The block before the first that changed has a new successor.
    const first = Math.max(changed - 1, 0);
    const kept = new Set(list.slice(first, newEnd));
    for (const block of this.freeList.slice(first, oldEnd)) if (!kept.has(block)) this.links.close(block);
    for (let index = first; index < newEnd; index++) {
      const [start, link = NULL] = [list[index], list.at(index + 1)];
      if (this.links.get(start)?.link !== link) this.links.open({ start, size: 0, owner: "free", label: "", link });
    }
    this.freeList = list;
  }
}

function doubled(words: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * words.length + BLOCK_WORDS);
  larger.set(words);
  return larger;
}

/** What is left of two lists of records, each `stride` numbers long, without their common start and end. */
function changedWindow(before: ArrayLike<number>, after: ArrayLike<number>, stride: number): [number, number, number] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  head -= head % stride;
  let tail = 0;
  while (tail < shorter - head && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++;
  tail -= tail % stride;
  return [head, before.length - tail, after.length - tail];
}
