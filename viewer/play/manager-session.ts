// Typed exercise lines, worked as `kmemu solve` works them.
import { type Line, parseLine } from "../../harness/exercise/index.js";
import { InputError } from "../../kernel/index.js";
import type { ViewerData } from "../data.js";
import { RecordedExercise } from "../exercise.js";
import type { Session } from "./session.js";
import type { ManagerSetup } from "./setup.js";

export class ManagerSession implements Session {
  private readonly exercise: RecordedExercise;

  /** `texts` are the lines that are to come. They decide the units, and the size if the setup has none. */
  constructor(setup: ManagerSetup, texts: readonly string[]) {
    const lines = texts.flatMap(parseIfGood);
    this.exercise = new RecordedExercise({ allocator: allocatorOf(setup), holes: setup.holes || undefined, lines });
  }

  run(text: string): void {
    for (const line of parseLine(text)) this.exercise.apply(line);
  }

  stepCount(): number {
    return this.exercise.stepCount();
  }

  data(): ViewerData {
    return this.exercise.data();
  }
}

/** As `--allocator` takes it. */
function allocatorOf({ manager, size, fit, minBlock }: ManagerSetup): string {
  const options = Object.entries({ size, fit, minBlock }).filter(([, text]) => text !== "");
  for (const [name, text] of options) {
    if (text.includes("=")) throw new InputError(`${name} must be a number, such as 1M.`);
  }
  return options.length === 0 ? manager : `${manager}:${options.map((option) => option.join("=")).join(",")}`;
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
