// Typed exercise lines, worked as `kmemu solve` works them.
import { parseAmount } from "../../harness/exercise/amount.js";
import { type Line, parseLine } from "../../harness/exercise/index.js";
import { POOL_BLOCK_BYTES, POOL_BLOCKS } from "../../harness/exercise/setup.js";
import { InputError } from "../../kernel/index.js";
import type { ViewerData } from "../data.js";
import { RecordedExercise } from "../exercise.js";
import type { Session } from "./session.js";
import type { ManagerSetup } from "./setup.js";

/** One line may list a hundred requests, and each is a step. */
const MAX_STEPS = 500;
const MAX_POOL_BLOCKS = 1024;

export class ManagerSession implements Session {
  private readonly exercise: RecordedExercise;

  /** `texts` are the lines that are to come. They decide the units, and the size if the setup has none. */
  constructor(setup: ManagerSetup, texts: readonly string[]) {
    const typed = texts.flatMap(parseIfGood);
    // Until there is a line or a hole to take the unit from, the size stands in for one, so that 1M reads 1M.
    const lines = typed.length === 0 && setup.holes === "" ? parseIfGood(setup.size) : typed;
    this.exercise = new RecordedExercise({ allocator: allocatorOf(setup), holes: setup.holes || undefined, lines });
  }

  run(text: string): void {
    const lines = parseLine(text);
    if (this.stepCount() - 1 + lines.length > MAX_STEPS)
      throw new InputError(`The page holds ${MAX_STEPS} steps at most.`);
    for (const line of lines) this.exercise.apply(line);
  }

  stepCount(): number {
    return this.exercise.stepCount();
  }

  data(): ViewerData {
    return this.exercise.data();
  }
}

/** As `--allocator` takes it. */
function allocatorOf(setup: ManagerSetup): string {
  const { manager, size, fit, minBlock } = setup;
  const given = manager === "pool" ? poolOptions(setup) : { size, fit, minBlock };
  const options = Object.entries(given).filter(([, text]) => text !== "");
  for (const [name, text] of options) {
    if (text.includes("=")) throw new InputError(`${name} must be a number, such as 1M.`);
  }
  return options.length === 0 ? manager : `${manager}:${options.map((option) => option.join("=")).join(",")}`;
}

/** Every block of a pool is drawn, free or not, so their number has a limit. */
function poolOptions({ size, blockSize }: ManagerSetup): Record<string, string> {
  const givenBlockBytes = blockSize === "" ? undefined : parseAmount(blockSize).value;
  const bytes = size === "" ? POOL_BLOCKS * (givenBlockBytes ?? POOL_BLOCK_BYTES) : parseAmount(size).value;
  const blockBytes = givenBlockBytes ?? Math.floor(bytes / POOL_BLOCKS);
  if (blockBytes > 0 && bytes / blockBytes > MAX_POOL_BLOCKS) {
    throw new InputError(`On this page a pool has ${MAX_POOL_BLOCKS} blocks at most; make them larger.`);
  }
  return { size: String(bytes), blockSize: String(blockBytes) };
}

/** A bad line is refused when its turn comes. */
function parseIfGood(text: string): Line[] {
  try {
    return parseLine(text);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}
