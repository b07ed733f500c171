import type { TranslationRecord } from "../../hal/translation-events.js";
import type { Address } from "../../hal/units.js";
import type { Site } from "../../kernel/tracing.js";
import { counted } from "../text.js";
import { explainTranslation } from "./translation-why.js";

/** One call can take or free thousands of pages. */
const MAX_NOTES = 6;

/** One call: filled in while it runs, and kept if it becomes a step or leaves a span behind. */
export class Frame {
  text = "";
  result: string | undefined;
  failed = false;
  site: Site = null;
  context: string | undefined;
  focus: Address | undefined;
  /** The length of what the call is about, where that is not just the block at `focus`. */
  focusBytes: number | undefined;
  translation: TranslationRecord | undefined;
  /** Whether it has changed anything that the page shows. */
  hasChanged = false;
  private readonly notes: string[] = [];
  private omittedNotes = 0;
  private isFocusFixed = false;

  /** `describe` gives the call as text. Most calls are never shown, so it is put off. */
  constructor(readonly describe: () => string) {}

  get noteCount(): number {
    return this.notes.length + (this.translation === undefined ? 0 : 1);
  }

  get why(): string[] {
    const notes =
      this.translation === undefined ? this.notes : [...explainTranslation(this.translation), ...this.notes];
    return this.omittedNotes === 0 ? notes : [...notes, `(${counted(this.omittedNotes, "more event")} in this call.)`];
  }

  /** Adds a sentence to the explanation. A cause that is known only afterwards gives the `position` to go in at. */
  note(sentence: string, position = this.notes.length): void {
    this.notes.splice(position, 0, sentence);
    if (this.notes.length <= MAX_NOTES) return;
    this.notes.pop();
    this.omittedNotes++;
  }

  /** Replaces the explanation so far with one sentence. */
  sumUp(sentence: string): void {
    this.notes.splice(0, this.notes.length, sentence);
    this.omittedNotes = 0;
  }

  /** Puts the focus on what the caller named, and keeps it from what is freed as a consequence. */
  fixFocus(address: Address): void {
    this.focus = address;
    this.isFocusFixed = true;
  }

  /** Moves the focus, unless it has been fixed. */
  suggestFocus(address: Address): void {
    if (!this.isFocusFixed) this.focus = address;
  }

  /** Makes a frame that tells what this one has done so far, and leaves this one to tell the rest. */
  takeProgress(): Frame {
    const part = new Frame(() => `${this.describe()} …`);
    for (const sentence of this.notes.splice(0)) part.note(sentence);
    part.omittedNotes = this.omittedNotes;
    part.focus = this.focus;
    part.translation = this.translation;
    this.translation = undefined;
    this.omittedNotes = 0;
    this.hasChanged = false;
    return part;
  }
}
