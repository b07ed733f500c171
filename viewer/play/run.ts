// The live page's state: a setup, and the lines that have run on it. A run is deterministic, so every change runs the
// lines again from the start, and a link need hold nothing else.
import { InputError } from "../../kernel/index.js";
import type { ViewerData } from "../data.js";
import { formatCount } from "../text.js";
import { KernelSession } from "./kernel-session.js";
import { ManagerSession } from "./manager-session.js";
import type { Session } from "./session.js";
import type { Setup } from "./setup.js";

export const MAX_LINES = 500;
export const MAX_LINE_LENGTH = 200;
const TIME_LIMIT_MS = 3000;

/** A line that has run. */
export interface Entry {
  readonly line: string;
  /** The step that shows its outcome. */
  readonly step: number;
}

/** Why not all of the lines ran. */
export interface Refusal {
  /** Of the first that did not, from 0. */
  readonly index: number;
  readonly cause: string;
}

export interface Run {
  /** Blank lines and comments are not kept. */
  readonly entries: readonly Entry[];
  readonly data: ViewerData;
  readonly refusal?: Refusal;
}

/** Runs lines as far as the first bad one, which leaves no trace. Throws an `InputError` for a setup that cannot be. */
export function runLines(setup: Setup, lines: readonly string[]): Run {
  const refusal = firstOverLimit(lines);
  const admitted = lines.slice(0, refusal?.index).map((line) => line.trim());
  const session: Session = "board" in setup ? new KernelSession(setup) : new ManagerSession(setup, admitted);
  const entries: Entry[] = [];
  const deadline = Date.now() + TIME_LIMIT_MS;
  const finish = (reason?: Refusal): Run => {
    const data = session.data();
    session.close?.();
    return { entries, data, refusal: reason };
  };

  for (const [index, line] of admitted.entries()) {
    if (Date.now() > deadline) return finish({ index, cause: "The lines before it take too long." });
    const stepCount = session.stepCount();
    try {
      session.run(line);
    } catch (error) {
      session.close?.();
      // Memory that a line has overwritten can upset the recorder too, which must not end the session.
      const cause = error instanceof InputError ? error.message : `kmemu cannot go on from this line (${error}).`;
      const before = runLines(setup, lines.slice(0, index));
      return { ...before, refusal: before.refusal ?? { index, cause } };
    }
    if (session.stepCount() > stepCount) entries.push({ line, step: session.stepCount() - 1 });
  }
  return finish(refusal);
}

/** How many lines have begun by `step`. A line with a call inside another has several steps. */
export function linesAt({ entries }: Run, step: number): number {
  return step === 0 ? 0 : Math.min(entries.filter((entry) => entry.step < step).length + 1, entries.length);
}

function firstOverLimit(lines: readonly string[]): Refusal | undefined {
  for (const [index, { length }] of lines.entries()) {
    if (index === MAX_LINES) return { index, cause: `The page holds ${MAX_LINES} lines at most.` };
    if (length > MAX_LINE_LENGTH) {
      return { index, cause: `A line holds ${MAX_LINE_LENGTH} characters at most, not ${formatCount(length)}.` };
    }
  }
  return undefined;
}
