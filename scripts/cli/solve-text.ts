// A worked exercise as text. A block's box grows with its size, but always has room for its labels.
//
//   |###A####|........|.......free.......|
//   |  128K  |  128K  |       256K       |
//   0        128K     256K               512K
import type { Block, Exercise } from "../../harness/exercise/index.js";
import type { ExplainedStep } from "../../viewer/exercise.js";

type Units = Exercise["units"];
type Run = Block & { readonly count?: number };

const WIDTH = 88;
const MAX_RUN = 16;
/** Among slabs, no box is drawn wider than one of this size, or the free pages would dwarf the objects. */
const MAX_SLAB_BOX_BYTES = 512;
const INDENT = "   ";
const LOOKS: Readonly<Record<Block["state"], { readonly fill: string; readonly label: string }>> = {
  used: { fill: "#", label: "" },
  free: { fill: ".", label: "free" },
  other: { fill: "/", label: "" },
  spare: { fill: "-", label: "slab" },
};

/** `start` is memory before the first step, or null if the exercise is only about addresses. */
export function formatSolution(
  exercise: Exercise,
  start: readonly Block[] | null,
  steps: readonly ExplainedStep[],
): string {
  const paragraphs = steps
    .filter(({ line }) => line.type !== "register")
    .map((step, index) => [
      `${index + 1}. ${step.line.text}`,
      ...indent([step.answer, ...step.why].flatMap(wrap)),
      ...(step.isAboutMemory ? indent(draw(step.blocks, exercise)) : []),
    ]);
  if (start !== null) {
    paragraphs.unshift([
      `Memory: ${exercise.title}`,
      ...indent([...describeMemory(exercise), ...draw(start, exercise)]),
    ]);
    paragraphs.push(["Totals", ...indent(formatTotals(exercise, steps))]);
  }
  if (paragraphs.length === 0)
    return 'The registers are set, but nothing is asked; add a line such as "translate 346".';
  return paragraphs.map((lines) => lines.join("\n")).join("\n\n");
}

function describeMemory({ setup: { memory, others }, hasSlabs }: Exercise): string[] {
  const { headerBytes, footerBytes } = memory;
  const footer = footerBytes > 0 ? ` and a ${footerBytes}-byte footer` : "";
  return [
    ...(headerBytes > 0
      ? [`Each block has a ${headerBytes}-byte header${footer}. For none, use the allocator table.`]
      : []),
    ...(others.length > 0 ? ["What is drawn as / is in use already, and keeps the holes apart."] : []),
    ...(hasSlabs ? ["What is drawn as - is room in a slab, and what is free is whole pages. Not to scale."] : []),
  ];
}

function draw(blocks: readonly Block[], { units, hasSlabs }: Exercise): string[] {
  const totalBytes = blocks.reduce((sum, { size }) => sum + size, 0);
  const boxes = fold(blocks).map((block) => {
    const { fill, label } = LOOKS[block.state];
    // A used block between holes that is too small to matter is only a wall.
    const isWall = block.state === "other" && block.size < totalBytes / WIDTH;
    const name = block.name === undefined ? label : ` ${block.name} `;
    const [size, address] = isWall ? ["", ""] : [sizeOf(block, units), units.address(block.address)];
    const least = isWall ? 1 : Math.max(name.length + 2, size.length, address.length);
    return { block, fill, name, size, address, least };
  });
  const weightOf = ({ size }: Block): number => (hasSlabs ? Math.min(size, MAX_SLAB_BOX_BYTES) : size);
  const totalWeight = boxes.reduce((sum, { block }) => sum + weightOf(block), 0);
  const spareColumns = Math.max(0, WIDTH - 1 - boxes.reduce((sum, { least }) => sum + least + 1, 0));
  const lines: string[] = [];
  let [names, sizes, addresses] = ["", "", ""];
  function endRow(end: number): void {
    lines.push(`${names}|`, `${sizes}|`, `${addresses}${units.address(end)}`);
    [names, sizes, addresses] = ["", "", ""];
  }
  for (const { block, fill, name, size, address, least } of boxes) {
    const width = least + Math.floor((spareColumns * weightOf(block)) / totalWeight);
    if (names !== "" && names.length + width + 2 > WIDTH) endRow(block.address);
    names += `|${centre(name, width, fill)}`;
    sizes += `|${centre(size, width, " ")}`;
    addresses += address.padEnd(width + 1);
  }
  endRow(blocks[0].address + totalBytes);
  return lines;
}

function formatTotals(exercise: Exercise, steps: readonly ExplainedStep[]): string[] {
  const { units } = exercise;
  const blocks = fold(exercise.blocks());
  const totals = exercise.totals();
  const size = (bytes: number): string => units.size(bytes);
  const share = (part: number, whole: number): string =>
    `${whole === 0 ? 0 : Number(((100 * part) / whole).toFixed(1))}%`;
  function list(state: Block["state"]): string {
    const places = blocks
      .filter((block) => block.state === state)
      .map(
        (block) =>
          `${block.name === undefined ? "" : `${block.name}: `}${sizeOf(block, units)} at ${units.address(block.address)}`,
      );
    return places.length === 0 ? "" : ` (${places.join(", ")})`;
  }
  const misfits = steps.filter(
    ({ line, address }) => line.type === "allocate" && line.size.value > 0 && address === null,
  );
  const { asked, used, other, spare, free, wasteInside, wasteBetween } = totals;
  return [
    `Asked for: ${size(asked)}`,
    `Allocated: ${size(used)}${list("used")}`,
    ...(other > 0 ? [`In use already: ${size(other)}${list("other")}`] : []),
    ...(spare > 0 ? [`Held in slabs, for later requests: ${size(spare)}`] : []),
    `Free: ${size(free)}${list("free")}`,
    ...(misfits.length > 0 ? [`Did not fit: ${misfits.map(({ name }) => name).join(", ")}`] : []),
    `Waste inside blocks (internal fragmentation): ${size(wasteInside)}, ${share(wasteInside, used)} of what is allocated`,
    `Waste between blocks (external fragmentation): ${size(wasteBetween)}, ${share(wasteBetween, free)} of what is free`,
    ...(wasteBetween > 0
      ? [`  That is all that is free outside the largest free block, of ${size(totals.largestFree)}.`]
      : []),
  ].flatMap(wrap);
}

/** Makes one box of a long run of equal free blocks, such as a large pool has. */
function fold(blocks: readonly Block[]): Run[] {
  const runs: Block[][] = [];
  for (const block of blocks) {
    const run = runs.at(-1);
    if (run?.[0].state === "free" && block.state === "free" && run[0].size === block.size) run.push(block);
    else runs.push([block]);
  }
  return runs.flatMap((run) =>
    run.length > MAX_RUN ? [{ ...run[0], size: run[0].size * run.length, count: run.length }] : run,
  );
}

function sizeOf({ size, count }: Run, units: Units): string {
  return count === undefined ? units.size(size) : `${count} x ${units.size(size / count)}`;
}

function centre(text: string, width: number, fill: string): string {
  return text.padStart(Math.floor((width + text.length) / 2), fill).padEnd(width, fill);
}

function wrap(text: string): string[] {
  if (text.length <= WIDTH) return [text];
  const lines: string[] = [];
  let line = "";
  for (const word of text.split(" ")) {
    if (line.length + word.length > WIDTH) {
      lines.push(line.trimEnd());
      line = "  ";
    }
    line += `${word} `;
  }
  return [...lines, line.trimEnd()];
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => INDENT + line);
}
