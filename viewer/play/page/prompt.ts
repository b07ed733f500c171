import { button, element, withAttributes } from "../../page/dom.js";

export interface PromptActions {
  enter(text: string): void;
  undo(): void;
  step(by: number): void;
  /** The lines that the up arrow recalls. */
  history(): readonly string[];
}

/** Where lines are typed. It is a text area, since a one-line field would join the lines of a pasted exercise. */
export class Prompt {
  readonly field = withAttributes(document.createElement("textarea"), {
    id: "line",
    rows: "1",
    "aria-label": "Type a line",
    "aria-describedby": "problem",
    autocapitalize: "off",
    autocomplete: "off",
    autocorrect: "off",
    spellcheck: "false",
    enterkeyhint: "go",
  });
  readonly node = element(
    "div.prompt",
    this.field,
    button(".control.run", () => this.enter(), "Run"),
  );
  /** How many lines back the up arrow has gone. */
  private recalled = 0;

  constructor(private readonly actions: PromptActions) {
    this.field.addEventListener("keydown", (event) => {
      if (!event.isComposing && this.press(event)) event.preventDefault();
    });
    this.field.addEventListener("input", () => {
      this.recalled = 0;
    });
  }

  /** Puts text in the field, ready to be changed or run. */
  offer(text: string): void {
    this.field.value = text;
    this.field.focus({ preventScroll: true });
  }

  private enter(): void {
    const text = this.field.value;
    this.recalled = 0;
    this.offer("");
    if (text.trim() !== "") this.actions.enter(text);
  }

  /** Returns whether the key was the prompt's own. While there is text to edit, most keys are left to do that. */
  private press({ key, shiftKey, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
    const isEmpty = this.field.value === "";
    const mayRecall = isEmpty || this.recalled > 0;
    if (shiftKey || altKey) return false;
    if (key === "Enter") this.enter();
    else if (key === "z" && (ctrlKey || metaKey) && isEmpty) this.actions.undo();
    else if (key === "ArrowLeft" && isEmpty) this.actions.step(-1);
    else if (key === "ArrowRight" && isEmpty) this.actions.step(1);
    else if (key === "ArrowUp" && mayRecall) this.recall(1);
    else if (key === "ArrowDown" && mayRecall) this.recall(-1);
    else return false;
    return true;
  }

  private recall(by: number): void {
    const lines = this.actions.history();
    this.recalled = Math.min(Math.max(this.recalled + by, 0), lines.length);
    this.offer(lines[lines.length - this.recalled] ?? "");
  }
}
