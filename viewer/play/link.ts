// The page's state as a fragment, such as `#manager=buddy&size=1M&lines=A+%3D+100K%0Afree+A&step=1`.
// Anyone can write one, so it is read as warily as what is typed.
import { InputError } from "../../kernel/index.js";
import { readSetup, type Setup, writeSetup } from "./setup.js";

/** Room for the most lines that the page holds, each as long as it may be. */
const MAX_FRAGMENT_LENGTH = 1_000_000;

export interface State {
  readonly setup: Setup;
  readonly lines: readonly string[];
  /** Default: the last. */
  readonly step?: number;
}

export function toFragment({ setup, lines, step }: State): string {
  const fields = new URLSearchParams(writeSetup(setup));
  if (lines.length > 0) fields.set("lines", lines.join("\n"));
  if (step !== undefined) fields.set("step", String(step));
  return `#${fields}`;
}

/** Throws an `InputError` for a setup that the page does not have. Unknown fields are ignored. */
export function fromFragment(fragment: string): State {
  if (fragment.length > MAX_FRAGMENT_LENGTH) throw new InputError("It is longer than any that this page makes.");
  const fields = new URLSearchParams(fragment.replace(/^#/, ""));
  const step = fields.get("step") ?? "";
  return {
    setup: readSetup((name) => fields.get(name) ?? undefined),
    lines: splitLines(fields.get("lines") ?? ""),
    step: /^\d{1,9}$/.test(step) ? Number(step) : undefined,
  };
}

export function splitLines(text: string): string[] {
  return text.split(/\r\n|\r|\n/);
}
