import { Command } from "commander";
import { atLine, exerciseAllocators, LineError, parseExercise } from "../../harness/exercise/index.js";
import { InputError } from "../../kernel/index.js";
import { type ExplainedStep, RecordedExercise } from "../../viewer/exercise.js";
import { writeHtml } from "../../viewer/html.js";
import { htmlOption, protectInput, writePage } from "./html.js";
import { formatSolution } from "./solve-text.js";
import { readStandardInput, readText } from "./text-file.js";

interface SolveOptions {
  readonly allocator: string;
  readonly holes?: string;
  readonly map?: string;
  readonly json?: boolean;
  readonly html?: string;
}

/** Each step lists all of memory, so the output grows with the square of this. */
const MAX_STEPS = 2000;

const HELP = `
Allocators: ${exerciseAllocators.join(", ")}

Lines, with ";" or a line break between them:
  A = 100K     free A     A = realloc(A, 200K)     compact     show     S = getstk 4096
  base 300040     relocation 14000     limit 1000     translate 346     read 4 bytes at 420938
  buddy of 0b11000 size 8

Examples:
  echo "A = 100K; B = 240K; free A" | kmemu solve - --allocator buddy:size=1M
  echo "212; 417; 112; 426" | kmemu solve - --allocator table:fit=best --holes 100,500,200,300,600
  echo "relocation 14000; limit 1000; translate 346" | kmemu solve -`;

export function solveCommand(): Command {
  return new Command("solve")
    .description("work a textbook exercise, and draw and explain each step")
    .argument("<file>", "the exercise, or - for standard input")
    .option("--allocator <name[:options]>", "the manager, as in buddy:size=1M or table:fit=best", "table")
    .option("--holes <sizes>", "start from these free blocks, kept apart: 100,500,200, or size@address")
    .option("--map <bits>", "start from this bitmap, in which 1 is a unit in use")
    .option("--json", "print each step's address and free blocks as JSON, in bytes")
    .addOption(htmlOption())
    .addHelpText("after", HELP)
    .action(solve);
}

async function solve(path: string, options: SolveOptions): Promise<void> {
  const isPiped = path === "-";
  if (!isPiped) protectInput(options.html, path);
  const text = isPiped ? await readStandardInput() : readText(path);
  const source = isPiped ? "standard input" : path;
  try {
    work(text, source, options);
  } catch (error) {
    throw error instanceof LineError ? new InputError(`${source}: ${error.message}`) : error;
  }
}

function work(text: string, source: string, { allocator, holes, map, json, html }: SolveOptions): void {
  const lines = parseExercise(text);
  if (lines.length === 0 && holes === undefined && map === undefined) {
    throw new InputError(`${source}: the exercise is empty; write lines such as "A = 100K" and "free A".`);
  }
  if (lines.length > MAX_STEPS) {
    throw new LineError(lines[MAX_STEPS].number, `an exercise has at most ${MAX_STEPS} steps; use replay for a trace.`);
  }
  const recorded = new RecordedExercise({ allocator, holes, map, lines });
  const { exercise } = recorded;
  for (const doubt of exercise.setup.doubts) console.error(`kmemu: note: ${doubt}`);
  const start = exercise.blocks();
  const steps = lines.map((line) => atLine(line.number, () => recorded.apply(line)));
  const isAboutMemory = steps.length === 0 || steps.some(({ isAboutMemory }) => isAboutMemory);
  console.log(json ? formatJson(steps, isAboutMemory) : formatSolution(exercise, isAboutMemory ? start : null, steps));
  if (html !== undefined) writePage(html, { toHtml: () => writeHtml(recorded.data()) });
}

/** To load a register is no question, so it is no step here. */
function formatJson(steps: readonly ExplainedStep[], hasMemory: boolean): string {
  const answers = steps
    .filter(({ line }) => line.type !== "register")
    .map(({ name, address, free }) => ({ name, address, free: hasMemory ? free : [] }));
  return JSON.stringify({ steps: answers }, null, 2);
}
