import { clamp, contains } from "../../hal/units.js";
import { buddyOf } from "../buddies.js";
import type { Span } from "../data.js";
import type { Writer } from "../text.js";
import { type Forest, JOINT, type Level, levelsOf, type TreeNode } from "./buddy-levels.js";
import { shortAddress, shortSize } from "./captions.js";
import { button, element, fill, refill, svg } from "./dom.js";
import type { Tooltip } from "./tooltip.js";
import { spanAt, type View } from "./view.js";

const MIN_PAIR_WIDTH = 230;
/** With more blocks than this, side branches would be all there is to see. */
const MAX_BRANCHING_BLOCKS = 40;
const NODE_HEIGHT = 22;
/** The levels share this height, within the limits below. */
const TREE_HEIGHT = 270;
const MIN_LEVEL_HEIGHT = 28;
const MAX_LEVEL_HEIGHT = 46;
/** Below this width, a node has room for only a word. */
const WORDY_WIDTH = 150;

export interface TreeStyle {
  readonly write: Writer;
  /** What stands beside the level of blocks of this size. */
  levelName(size: number): string;
  /** Whether to leave out the branches that do not lead to the focus. */
  readonly isPathOnly: boolean;
}

/** A buddy system as a tree: each block that was split stands above its two halves, which are joined as buddies. */
export class BuddyTree {
  private readonly sizes = element("div.sizes");
  private readonly branches = element("div.branches");
  private readonly pairing = element("p.pairing");
  readonly node = element("div.buddy-tree", element("div.tree", this.sizes, this.branches), this.pairing);

  constructor(
    private readonly view: View,
    private readonly tooltip: Tooltip,
    private readonly style: TreeStyle,
  ) {}

  draw(forest: Forest): void {
    const width = this.branches.clientWidth;
    const isPathOnly = this.style.isPathOnly || forest.blocks.length > MAX_BRANCHING_BLOCKS;
    const maxPairs = isPathOnly ? 1 : Math.max(Math.floor(width / MIN_PAIR_WIDTH), 1);
    const levels = levelsOf(forest, width, maxPairs);
    const pitch = clamp(Math.floor(TREE_HEIGHT / levels.length), MIN_LEVEL_HEIGHT, MAX_LEVEL_HEIGHT);
    const chosen = spanAt(forest.blocks, forest.focus);
    const nodes = levels.flatMap(({ groups }) => groups.flat());
    const leaf = nodes.find(({ span }) => span !== undefined && span === chosen);
    const buddy = nodes.find((node) => node !== leaf && node.parent !== undefined && node.parent === leaf?.parent);

    const edges = svg("svg", { "aria-hidden": "true" });
    const parts = levels.flatMap((level, depth) =>
      level.groups.flatMap((group) => {
        const top = depth * pitch;
        const boxes = group.map((node) => {
          const box = this.box(
            node,
            level,
            nodes.some(({ parent }) => parent === node),
          );
          box.classList.toggle("chosen", node === leaf);
          box.classList.toggle("buddy", node === buddy);
          return place(box, node.x - level.nodeWidth / 2, top, level.nodeWidth);
        });
        const [lower, upper] = group;
        if (lower.parent === undefined) return boxes;
        const middle = (lower.x + upper.x) / 2;
        const [from, rail] = [top - pitch + NODE_HEIGHT, top - (pitch - NODE_HEIGHT) / 2];
        const fork = `M${lower.parent.x} ${from}V${rail}M${lower.x} ${top}V${rail}H${upper.x}V${top}`;
        const path = `${fork}M${lower.parent.x} ${rail}H${middle}`;
        const kind = lower.state === "merged" ? "merged" : contains(lower.parent, forest.focus) ? "path" : "";
        if (depth > 0) edges.append(svg("path", { d: path, class: kind }));
        return [boxes[0], place(element("span.joint", "↔"), middle - JOINT / 2, top, JOINT), boxes[1]];
      }),
    );
    this.branches.style.height = `${(levels.length - 1) * pitch + NODE_HEIGHT}px`;
    refill(this.branches, edges, ...parts);
    fill(
      this.sizes,
      ...levels.map(({ size }, depth) => place(element("span", this.style.levelName(size)), 0, depth * pitch)),
    );
    fill(this.pairing, chosen && this.describePair(forest, chosen, buddy));
  }

  private box(node: TreeNode, { nodeWidth }: Level, isOpen: boolean): HTMLElement {
    const { view, tooltip } = this;
    const { span, state } = node;
    const { write } = this.style;
    const where = element(
      "code",
      nodeWidth < WORDY_WIDTH ? ` ${shortAddress(write, node.start)}` : ` at ${write.address(node.start)}`,
    );
    if (state === "merged") return element("span.node.merged", "merged", where);
    if (state === "outside") return element("span.node.outside", "reserved", where);
    if (span === undefined) {
      // A branch that there was no room for opens when it is pressed.
      if (!isOpen) return button(".node.split", () => view.pick(node.start), element("span", "split…"), where);
      return element("span.node.split", "split", where);
    }
    const title = element(span.name === undefined ? "span" : "strong", nameOf(span, nodeWidth < WORDY_WIDTH));
    const box = button(".node.leaf", () => view.pick(span.start), title, where);
    box.style.setProperty("--fill", `var(--${span.owner})`);
    box.style.setProperty("--used", `${(100 * (span.asked ?? span.size)) / span.size}%`);
    box.style.color = `var(--on-${span.owner})`;
    box.classList.toggle("wasteful", (span.asked ?? span.size) < span.size);
    return tooltip.attach(box, span);
  }

  /** Names the chosen block's buddy. */
  private describePair(forest: Forest, block: Span, buddy: TreeNode | undefined): string {
    const { write } = this.style;
    const size = shortSize(write, block.size);
    const own = `${block.name ?? `The block of ${size}`} at ${write.address(block.start)}`;
    if (buddy === undefined) return `${own} is at the top of its tree, and has no buddy.`;
    const other = write.address(buddyOf(block.start, block.size, forest.start));
    const state = buddy.span ? nameOf(buddy.span) : buddy.state === "split" ? "split" : "reserved";
    return `${own} ↔ its buddy at ${other} (${state}). They are halves of one block of ${shortSize(write, 2 * block.size)}.`;
  }
}

function nameOf({ name, owner, cache }: Span, isNarrow = false): string {
  if (owner === "free") return "free";
  if (name !== undefined) return name;
  if (cache !== undefined) return isNarrow ? "slab" : cache;
  return owner === "held" ? "held" : "in use";
}

function place(node: HTMLElement, left: number, top: number, width?: number): HTMLElement {
  Object.assign(node.style, { left: `${left}px`, top: `${top}px`, width: width === undefined ? "" : `${width}px` });
  return node;
}
