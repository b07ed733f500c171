// Works out which blocks of a buddy tree are drawn, and where. The tree is not recorded: its leaves imply it.
import { clamp, contains, type Range } from "../../hal/units.js";
import type { Span } from "../data.js";

export interface TreeNode extends Range {
  /**
   * A `leaf` is a block as it is now, and a `split` one has two halves. A `merged` one was a block before this step,
   * and is now part of a leaf above it. An `outside` one is not the allocator's.
   */
  readonly state: "leaf" | "split" | "merged" | "outside";
  readonly span?: Span;
  readonly parent?: TreeNode;
  /** Its middle, in pixels. */
  x: number;
}

export interface Level {
  readonly size: number;
  /** Pairs of buddies, and perhaps a root, in address order. */
  readonly groups: TreeNode[][];
  readonly nodeWidth: number;
}

/** The range need not be a power of two long: it is then several trees. */
export interface Forest extends Range {
  readonly minBlock: number;
  /** The allocator's blocks, in address order. */
  readonly blocks: readonly Span[];
  /** The blocks that this step did away with. */
  readonly gone: readonly Span[];
  readonly focus: number;
}

/** The room between two buddies, for the mark that joins them. */
export const JOINT = 18;
const MAX_LEVELS = 11;
const LEVELS_BENEATH = 3;
const GROUP_GAP = 14;
const MAX_NODE_WIDTH = 210;

/** A level that would have more than `maxPairs` keeps those nearest to the focus. */
export function levelsOf(forest: Forest, width: number, maxPairs: number): Level[] {
  const { start, end, minBlock, focus } = forest;
  const distance = ([first, last = first]: TreeNode[]): number =>
    Math.max(first.start - focus, focus + 1 - last.end, 0);
  const levels: Level[] = [];
  let parents: TreeNode[] = [];
  let nextRoot = start;
  for (let size = minBlock * 2 ** Math.floor(Math.log2((end - start) / minBlock)); size >= minBlock; size /= 2) {
    let groups = parents.map((parent) =>
      [parent.start, parent.start + size].map((half) => nodeAt(forest, half, size, parent.x, parent)),
    );
    if (nextRoot + size <= end) {
      groups.push([nodeAt(forest, nextRoot, size, (width * (nextRoot + size / 2 - start)) / (end - start))]);
      nextRoot += size;
    }
    if (maxPairs === 1) groups = groups.filter((group) => distance(group) === 0);
    groups = groups.sort((a, b) => distance(a) - distance(b)).slice(0, maxPairs);
    groups.sort((a, b) => a[0].start - b[0].start);
    if (groups.length > 0) levels.push({ size, groups, nodeWidth: spread(groups, width) });
    parents = groups.flat().filter((node) => hasHalves(forest, node));
  }
  return aroundFocus(levels, focus);
}

/** Of a tall tree, keeps the levels that lead down to the block in focus, and a few beneath it. */
function aroundFocus(levels: Level[], focus: number): Level[] {
  const depth = levels.findIndex(({ groups }) =>
    groups.flat().some((node) => node.state === "leaf" && contains(node, focus)),
  );
  const first = clamp(depth + 1 + LEVELS_BENEATH - MAX_LEVELS, 0, Math.max(levels.length - MAX_LEVELS, 0));
  return levels.slice(first, first + MAX_LEVELS);
}

function nodeAt({ blocks }: Forest, start: number, size: number, x: number, parent?: TreeNode): TreeNode {
  const node = { start, end: start + size, x, parent };
  if (parent !== undefined && parent.state !== "split") return { ...node, state: "merged" };
  const span = firstFrom(blocks, start);
  if (span === undefined || span.start >= node.end) return { ...node, state: "outside" };
  return span.size >= size ? { ...node, state: "leaf", span } : { ...node, state: "split" };
}

/** The first block that starts at or after an address. */
function firstFrom(blocks: readonly Span[], address: number): Span | undefined {
  let low = 0;
  for (let high = blocks.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (blocks[middle].start < address) low = middle + 1;
    else high = middle;
  }
  return blocks[low];
}

/** A block that a free has just made is drawn with the halves that it was made of. */
function hasHalves({ gone }: Forest, node: TreeNode): boolean {
  if (node.state === "split") return true;
  if (node.state !== "merged" && node.span?.owner !== "free") return false;
  return gone.some((block) => contains(node, block.start) && block.size < node.end - node.start);
}

/** Puts each group as near to beneath its parent as the others allow. Returns the width of a node. */
function spread(groups: readonly TreeNode[][], width: number): number {
  const count = groups.flat().length;
  const gaps = (count - groups.length) * JOINT + (groups.length - 1) * GROUP_GAP;
  const nodeWidth = Math.min(Math.floor((width - gaps) / count), MAX_NODE_WIDTH);
  const widthOf = (group: readonly TreeNode[]): number => group.length * (nodeWidth + JOINT) - JOINT;
  let needed = count * nodeWidth + gaps;
  let free = 0;
  for (const group of groups) {
    const left = clamp(group[0].x - widthOf(group) / 2, free, width - needed);
    for (const [index, node] of group.entries()) node.x = left + index * (nodeWidth + JOINT) + nodeWidth / 2;
    free = left + widthOf(group) + GROUP_GAP;
    needed -= widthOf(group) + GROUP_GAP;
  }
  return nodeWidth;
}
