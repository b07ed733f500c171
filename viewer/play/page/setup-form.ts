import { element, withAttributes } from "../../page/dom.js";
import {
  ALLOCATORS,
  BOARD_NAMES,
  FITS,
  MANAGERS,
  MAX_OPTION_LENGTH,
  readSetup,
  type Setup,
  writeSetup,
} from "../setup.js";

type Control = HTMLInputElement | HTMLSelectElement;

const BOARD_OPTIONS = ["allocator", "checker"];

export function select(...options: (HTMLOptionElement | HTMLOptGroupElement)[]): HTMLSelectElement {
  const node = document.createElement("select");
  node.append(...options);
  return node;
}

export function labelled(text: string, control: Control): HTMLElement {
  return element("label", element("span", text), withAttributes(control, { "aria-label": text }));
}

function group(label: string, options: HTMLOptionElement[]): HTMLOptGroupElement {
  const node = withAttributes(document.createElement("optgroup"), { label });
  node.append(...options);
  return node;
}

function textField(placeholder: string): HTMLInputElement {
  const attributes = { placeholder, maxlength: String(MAX_OPTION_LENGTH), autocomplete: "off", spellcheck: "false" };
  return withAttributes(document.createElement("input"), attributes);
}

/** Picks a manager or a board, and shows only the options that it has. */
export class SetupForm {
  readonly node: HTMLElement;
  private readonly subject = select(
    group(
      "Managers, for exercises",
      [...MANAGERS].map(([name, { title }]) => new Option(`${title} (${name})`, name)),
    ),
    group(
      "Boards, for kernel calls",
      BOARD_NAMES.map((name) => new Option(`Kernel on ${name}`, name)),
    ),
  );
  private readonly options = new Map<string, { readonly control: Control; readonly label: HTMLElement }>();

  constructor(onChange: () => void) {
    const add = (name: string, text: string, control: Control): HTMLElement => {
      const label = labelled(text, control);
      this.options.set(name, { control: withAttributes(control, { name }), label });
      return label;
    };
    this.node = element(
      "div.setup",
      labelled("Manager or board", this.subject),
      add("size", "Size", textField("as needed")),
      add("minBlock", "Smallest block", textField("any")),
      add("blockSize", "Block size", textField("a 16th of the size")),
      add("fit", "Fit", select(...FITS.map((fit) => new Option(`${fit} fit`, fit)))),
      add("holes", "Holes", textField("such as 100K,500K,200K")),
      add("allocator", "Allocator", select(...ALLOCATORS.map((name) => new Option(name.toUpperCase(), name)))),
      add("checker", "Checker", select(new Option("on: finds bugs", "on"), new Option("off: textbook", "off"))),
    );
    this.node.addEventListener("change", ({ target }) => {
      // Holes bring their own size.
      if (target === this.control("holes") && this.control("holes").value !== "") this.control("size").value = "";
      this.showOptions();
      onChange();
    });
  }

  /** Throws an `InputError` for one that cannot be. */
  read(): Setup {
    const { value } = this.subject;
    const subjectField = MANAGERS.has(value) ? "manager" : "board";
    return readSetup((name) => (name === subjectField ? value : this.options.get(name)?.control.value));
  }

  show(setup: Setup): void {
    const fields = writeSetup(setup);
    this.subject.value = fields.board ?? fields.manager;
    for (const [name, { control }] of this.options) {
      control.value = fields[name] ?? (control instanceof HTMLSelectElement ? control.options[0].value : "");
    }
    this.showOptions();
  }

  private control(name: string): Control {
    return this.options.get(name)?.control as Control;
  }

  private showOptions(): void {
    const shown: readonly string[] = MANAGERS.get(this.subject.value)?.options ?? BOARD_OPTIONS;
    for (const [name, { label }] of this.options) label.hidden = !shown.includes(name);
  }
}
