// Swapping and compaction move a process's memory, and the checker knows that memory by its place in RAM.
import { type PhysicalAddress, WORD_BYTES } from "../../../hal/units.js";
import type { Arrival } from "../../../kernel/core/observer.js";
import { FRAME, NONE, NOTED, type Shadow, WRITTEN } from "../../../kernel/debug/shadow.js";
import type { CarriedNote, Notes } from "./notes.js";
import { ALL_NOTED } from "./word-states.js";

/** What machine code's own marks add to the state of a byte. */
const MARKS = FRAME | WRITTEN;

/** Bytes that lie side by side, and have the same marks. */
interface Run {
  readonly offset: number;
  readonly sizeBytes: number;
  readonly marks: number;
}

/** Takes machine code's marks and notes off these words. Returns what puts them down again, if there are any. */
export function liftMarks(shadow: Shadow, notes: Notes, from: PhysicalAddress, sizeBytes: number): Arrival | undefined {
  if (shadow.firstOther(from, sizeBytes, FRAME | NOTED, 0) === NONE) return undefined;
  const runs: Run[] = [];
  for (let offset = 0; offset < sizeBytes; ) {
    const marks = shadow.at(from + offset) & MARKS;
    const other = shadow.firstOther(from + offset, sizeBytes - offset, MARKS, marks);
    const end = other === NONE ? sizeBytes : other - from;
    runs.push({ offset, sizeBytes: end - offset, marks });
    offset = end;
  }
  const carried: [offset: number, note: CarriedNote][] = [];
  for (let offset = 0; offset < sizeBytes; offset += WORD_BYTES) {
    const note = (shadow.wordAt(from + offset) & ALL_NOTED) === 0 ? null : notes.take(from + offset);
    if (note !== null) carried.push([offset, note]);
  }
  shadow.change(from, sizeBytes, FRAME | NOTED, WRITTEN);
  return (to) => {
    for (const run of runs) shadow.change(to + run.offset, run.sizeBytes, MARKS, run.marks);
    for (const [offset, note] of carried) notes.put(to + offset, note);
  };
}
