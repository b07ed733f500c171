// Ties the controls to a run of the lines, and the run to the viewer.
import { InputError } from "../../../kernel/index.js";
import { button, element, fill, withAttributes } from "../../page/dom.js";
import { mountViewer } from "../../page/mount.js";
import { themeSwitch } from "../../page/theme.js";
import type { View } from "../../page/view.js";
import { counted } from "../../text.js";
import { EXAMPLES, FIRST_STATE } from "../examples.js";
import { fromFragment, type State, splitLines, toFragment } from "../link.js";
import { linesAt, MAX_LINE_LENGTH, MAX_LINES, type Refusal, type Run, runLines } from "../run.js";
import type { Setup } from "../setup.js";
import { firstLine, helpFor } from "./help.js";
import { LineList } from "./line-list.js";
import { Prompt } from "./prompt.js";
import { labelled, SetupForm, select } from "./setup-form.js";

/** A link that has been pasted where a line belongs. Its file need not be this one. */
const PASTED_LINK = /^[^\s#]*(#(?:manager|board)=\S*)$/;
const WELCOME = "Type a line such as the one below and press Enter, or choose an example.";
const MAX_UNDOS = 1000;

export class App {
  private setup = FIRST_STATE.setup;
  private run = runLines(this.setup, []);
  private view: View | undefined;
  /** The states before each change, the latest last. */
  private readonly past: State[] = [];

  private readonly stage = withAttributes(element("div"), { id: "stage" });
  private readonly problem = withAttributes(element("p.failed"), { id: "problem", role: "alert" });
  private readonly remark = withAttributes(element("p"), { id: "remark", role: "status" });
  private readonly lesson = withAttributes(element("p"), { id: "lesson" });
  private readonly help = element("div");
  private readonly examples = select(
    new Option("Choose one…", ""),
    ...EXAMPLES.map(({ title }) => new Option(title, title)),
  );
  private readonly form = new SetupForm(() => this.changeSetup());
  private readonly list = new LineList((step) => this.view?.seek(step));
  private readonly prompt = new Prompt({
    enter: (text) => this.enter(text),
    undo: () => this.undo(),
    step: (by) => this.view?.seek(this.view.step + by),
    history: () => this.lines,
  });

  constructor(host: HTMLElement) {
    this.examples.addEventListener("change", () => this.openExample());
    const actions = element(
      "div.actions",
      button(".control", () => this.undo(), "Undo"),
      button(".control", () => this.change({ setup: this.setup, lines: [] }), "Clear"),
      button(".control", () => this.share(), "Copy link"),
    );
    const controls = element(
      "section.console",
      element("header", element("h1", "kmemu play"), themeSwitch()),
      labelled("Example", this.examples),
      this.form.node,
      this.lesson,
      this.list.node,
      this.prompt.node,
      this.problem,
      actions,
      this.remark,
      element("details.help", element("summary", "What can I type?"), this.help),
    );
    host.append(withAttributes(controls, { "aria-label": "Input" }), this.stage);

    this.open(FIRST_STATE);
    this.follow(location.hash);
    this.past.length = 0;
    addEventListener("hashchange", () => this.follow(location.hash));
    this.prompt.field.focus({ preventScroll: true });
  }

  private get lines(): string[] {
    return this.run.entries.map(({ line }) => line);
  }

  private get state(): State {
    const { setup, lines } = this;
    const isAtEnd = this.view?.step === this.view?.lastStep;
    return { setup, lines, step: isAtEnd ? undefined : this.view?.step };
  }

  /** Runs typed text after the line that is shown. Lines that came after that one make way. */
  private enter(text: string): void {
    const link = PASTED_LINK.exec(text.trim());
    if (link !== null) {
      this.follow(link[1]);
      return;
    }
    const typed = splitLines(text.trim());
    const kept = this.lines.slice(0, linesAt(this.run, this.view?.step ?? 0));
    const run = runLines(this.setup, [...kept, ...typed]);
    const { refusal } = run;
    fill(this.problem);
    if (run.entries.length > kept.length) {
      this.remember(this.state);
      if (this.lines.length === 0) fill(this.lesson);
      this.show(this.setup, run);
      this.bringPictureUp();
    }
    if (refusal !== undefined) this.refuse(typed, { ...refusal, index: Math.max(refusal.index - kept.length, 0) });
  }

  /** Where the viewer lies below the controls, as on a phone, this scrolls the setup out of its way. */
  private bringPictureUp(): void {
    const isStacked = this.stage.getBoundingClientRect().top > this.prompt.node.getBoundingClientRect().top;
    if (isStacked) requestAnimationFrame(() => scrollBy(0, this.list.node.getBoundingClientRect().top));
  }

  private follow(fragment: string): void {
    if (fragment.length <= 1) return;
    this.attempt("This link cannot be opened. ", () => this.change(fromFragment(fragment)));
  }

  private openExample(): void {
    const example = EXAMPLES.find(({ title }) => title === this.examples.value);
    if (example === undefined) return;
    this.change(example);
    this.examples.value = example.title;
    fill(this.lesson, example.lesson);
  }

  /** The same lines run on the new setup, unless they are in the other language. */
  private changeSetup(): void {
    this.attempt("", () => {
      const setup = this.form.read();
      const isSameLanguage = "board" in setup === "board" in this.setup;
      const lesson = this.lesson.textContent ?? "";
      this.change({ setup, lines: isSameLanguage ? this.lines : [] });
      if (this.lines.length > 0 && lesson !== "") fill(this.lesson, lesson);
    });
  }

  private undo(): void {
    const { setup, lines } = this;
    // An example or a link is taken back whole, or, if the page opened with it, a line at a time.
    this.open(this.past.pop() ?? { setup, lines: lines.slice(0, -1) });
  }

  private change(state: State): void {
    const before = this.state;
    this.open(state);
    this.remember(before);
  }

  private remember(state: State): void {
    this.past.push(state);
    if (this.past.length > MAX_UNDOS) this.past.shift();
  }

  /** Throws an `InputError` for a setup that cannot be used, and then leaves all as it was. */
  private open({ setup, lines, step }: State): void {
    const run = runLines(setup, lines);
    this.examples.value = "";
    this.prompt.field.placeholder = firstLine(setup);
    fill(this.lesson, run.entries.length === 0 && WELCOME);
    fill(this.help, ...helpFor(setup, (text) => this.prompt.offer(text)));
    this.show(setup, run, step);
    if (run.refusal !== undefined) this.refuse(lines, run.refusal);
  }

  private show(setup: Setup, run: Run, step = run.data.stepCount - 1): void {
    this.setup = setup;
    this.run = run;
    fill(this.problem);
    this.form.show(setup);
    this.list.show(run.entries, run.data);
    this.view = mountViewer(this.stage, run.data, { step, onDraw: () => this.showStep() });
  }

  private showStep(): void {
    const { run } = this;
    const count = linesAt(run, this.view?.step ?? 0);
    const later = run.entries.length - count;
    fill(this.remark, later > 0 && `A line typed now replaces the ${counted(later, "line")} after this step.`);
    this.list.mark(count);
    document.body.dataset.lines = String(run.entries.length);
    try {
      history.replaceState(null, "", toFragment(this.state));
    } catch {
      // A browser may refuse changes that come too fast. "Copy link" does not depend on them.
    }
  }

  /** Says why a line did not run, and hands it back to be mended, with those after it. */
  private refuse(lines: readonly string[], { index, cause }: Refusal): void {
    const rest = lines.slice(index, index + MAX_LINES).map((line) => line.slice(0, 2 * MAX_LINE_LENGTH));
    fill(this.problem, `${lines.length > 1 ? `Line ${index + 1}` : "This line"} did not run: `, cause);
    this.prompt.offer(rest.join("\n"));
    // Typing then starts afresh, and an arrow key keeps the line.
    if (rest.length === 1) this.prompt.field.select();
  }

  private attempt(lead: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fill(this.problem, lead, error.message);
    }
  }

  private async share(): Promise<void> {
    const { href } = new URL(toFragment(this.state), location.href);
    const field = withAttributes(document.createElement("input"), { readonly: "", "aria-label": "Link", value: href });
    let lead = "Copied. Anyone with this page can paste it where lines are typed.";
    try {
      await navigator.clipboard.writeText(href);
    } catch {
      lead = "Copy this link. Anyone with this page can paste it where lines are typed.";
    }
    fill(this.remark, lead, field);
    field.select();
  }
}
