import { button, element } from "../../page/dom.js";
import { CONSTANTS, signature, TOPICS } from "../allowed-calls.js";
import type { Setup } from "../setup.js";

const EXERCISE_LINES = [
  ["A = 100K", "asks for a block, and calls it A"],
  ["free A", "gives it back"],
  ["A = realloc(A, 200K)", "resizes it"],
  ["compact", "slides the blocks together"],
  ["buddy of 0b1100 size 4", "finds a block's buddy"],
  ["relocation 14000", "sets that register, or base in its place"],
  ["limit 1000", "sets the limit register"],
  ["translate 346", "gives the physical address, or a fault"],
];

const KEYS =
  "In the empty field, ← and → step, ↑ recalls a line, and Ctrl+Z undoes one. You can paste many lines, or a link.";

/** A line that shows a newcomer what to type. */
export function firstLine(setup: Setup): string {
  if (!("board" in setup)) return "A = 100K";
  return setup.board === "xinuClassic" ? "p = getmem(100)" : "p = kmalloc(100, GFP_KERNEL)";
}

/** What can be typed. Pressing a line hands it to `offer`. */
export function helpFor(setup: Setup, offer: (text: string) => void): HTMLElement[] {
  const sample = (text: string): HTMLElement => button("", () => offer(text), element("code", text));
  if (!("board" in setup)) {
    return [...EXERCISE_LINES.map(([line, effect]) => element("p", sample(line), ` ${effect}.`)), element("p", KEYS)];
  }
  return [
    element("p", "One call a line. ", sample(firstLine(setup)), " names its result. Numbers take +, -, * and |."),
    element("p", KEYS),
    ...Object.entries(TOPICS).flatMap(([topic, calls]) => [
      element("h3", topic),
      element("div.samples", ...Object.keys(calls).map((name) => sample(signature(name)))),
    ]),
    element("h3", "Constants"),
    element("p", element("code", [...CONSTANTS.keys()].join(" "))),
  ];
}
