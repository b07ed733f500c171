// getopt and getopt_long.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { readWords, writeWords } from "../../bindings/memory/arguments.js";
import { processOf } from "../process.js";

const VARIABLES = ["optarg", "optind", "opterr", "optopt"] as const;
type Variable = (typeof VARIABLES)[number];

const END = -1;
const UNKNOWN = "?".charCodeAt(0);
const LACKS_VALUE = ":".charCodeAt(0);
/** What stands for an operand, if the letters begin with `-`. */
const OPERAND = 1;

// The values of `has_arg`, which are also how many colons follow a letter.
const NO_ARGUMENT = 0;
const REQUIRED_ARGUMENT = 1;

const OPTION_WORDS = 4;

interface LongOption {
  readonly name: string;
  readonly takes: number;
  readonly flag: Address;
  readonly value: number;
}

function readWord(c: HostCall, address: Address): number {
  return readWords(c, address, 1)[0];
}

function writeWord(c: HostCall, address: Address, value: number): void {
  writeWords(c, address, [value]);
}

function readLongOptions(c: HostCall, table: Address): LongOption[] {
  const options: LongOption[] = [];
  for (let entry = table; readWord(c, entry) !== NULL; entry += OPTION_WORDS * WORD_BYTES) {
    const [name, takes, flag, value] = readWords(c, entry, OPTION_WORDS);
    options.push({ name: c.string(name), takes, flag, value });
  }
  return options;
}

/** As `--color` and `--colour` may. */
function meansTheSame(a: LongOption, b: LongOption): boolean {
  return a.takes === b.takes && a.flag === b.flag && a.value === b.value;
}

/** One call. It moves the option that it finds ahead of any operands, so that those end up last, in their order. */
class OptionSearch {
  private readonly words: Address[];
  /** `+`, `-` or nothing. */
  private readonly order: string;
  private readonly letters: string;
  /** Where the word that is being read lies in `words`. */
  private at: number;

  constructor(
    private readonly c: HostCall,
    argc: number,
    private readonly argv: Address,
    letters: string,
  ) {
    this.words = readWords(c, argv, argc);
    this.order = /^[+-]/.test(letters) ? letters[0] : "";
    this.letters = letters.slice(this.order.length);
    if (this.get("optind") === 0) {
      this.set("optind", 1);
      processOf(c).lettersTaken = 0;
    }
    this.at = this.get("optind");
  }

  next(longOptions: Address = NULL, indexResult: Address = NULL): number {
    const { c, words } = this;
    const isOperand = (): boolean => this.at < words.length && !/^-./s.test(c.string(words[this.at]));
    this.set("optarg", NULL);
    if (this.order === "-" && isOperand()) {
      this.set("optarg", words[this.at]);
      this.take(1);
      return OPERAND;
    }
    while (this.order === "" && isOperand()) this.at++;
    if (this.at >= words.length || isOperand()) return END;
    const word = c.string(words[this.at]);
    if (word === "--") {
      this.take(1);
      return END;
    }
    if (longOptions === NULL || !word.startsWith("--")) return this.nextLetter(word);
    return this.nextLong(word, readLongOptions(c, longOptions), indexResult);
  }

  private nextLetter(word: string): number {
    const process = processOf(this.c);
    const restStart = process.lettersTaken + 2;
    const letter = word.charAt(restStart - 1);
    const code = letter.charCodeAt(0);
    const place = letter === ":" ? -1 : this.letters.indexOf(letter);
    const takes = place === -1 ? NO_ARGUMENT : this.letters.slice(place + 1).search(/[^:]|$/);
    const hasRest = restStart < word.length;
    if (hasRest && takes === NO_ARGUMENT) process.lettersTaken++;
    else if (!this.takeWithValue(takes, hasRest ? restStart : null)) {
      return this.complain(LACKS_VALUE, code, `option requires an argument -- '${letter}'`);
    }
    return place === -1 ? this.complain(UNKNOWN, code, `invalid option -- '${letter}'`) : code;
  }

  private nextLong(word: string, options: readonly LongOption[], indexResult: Address): number {
    const [name] = word.slice(2).split("=");
    const valueStart = word.includes("=") ? word.indexOf("=") + 1 : null;
    const begun = options.filter((option) => option.name.startsWith(name));
    const isAmbiguous = begun.some((other) => !meansTheSame(other, begun[0]));
    const option = begun.find((each) => each.name === name) ?? (isAmbiguous ? undefined : begun.at(0));
    if (option === undefined) {
      this.take(1);
      return this.complain(UNKNOWN, 0, isAmbiguous ? `option '${word}' is ambiguous` : `unrecognized option '${word}'`);
    }
    if (option.takes === NO_ARGUMENT && valueStart !== null) {
      this.take(1);
      return this.complain(UNKNOWN, option.value, `option '--${option.name}' doesn't allow an argument`);
    }
    if (!this.takeWithValue(option.takes, valueStart)) {
      return this.complain(LACKS_VALUE, option.value, `option '--${option.name}' requires an argument`);
    }
    if (indexResult !== NULL) writeWord(this.c, indexResult, options.indexOf(option));
    if (option.flag === NULL) return option.value;
    writeWord(this.c, option.flag, option.value);
    return 0;
  }

  /** The value is in the word itself from `valueStart` on, or else is the next word. False if it needs one and has none. */
  private takeWithValue(takes: number, valueStart: number | null): boolean {
    const { words, at } = this;
    const needsNext = takes === REQUIRED_ARGUMENT && valueStart === null;
    const takesNext = needsNext && at + 1 < words.length;
    if (valueStart !== null) this.set("optarg", words[at] + valueStart);
    if (takesNext) this.set("optarg", words[at + 1]);
    this.take(takesNext ? 2 : 1);
    return takesNext || !needsNext;
  }

  private take(count: number): void {
    const { c, words, at } = this;
    const first = this.get("optind");
    const moved = at === first ? [] : [...words.slice(at, at + count), ...words.slice(first, at)];
    for (const [index, word] of moved.entries()) writeWord(c, this.argv + (first + index) * WORD_BYTES, word);
    this.set("optind", first + count);
    processOf(c).lettersTaken = 0;
  }

  /** Letters that begin with a colon ask for silence, and to be told the two faults apart. */
  private complain(fault: number, option: number, message: string): number {
    this.set("optopt", option);
    if (this.letters.startsWith(":")) return fault;
    if (this.get("opterr") !== 0)
      processOf(this.c).console.stderr.write(`${this.c.string(this.words[0])}: ${message}\n`);
    return UNKNOWN;
  }

  private get(variable: Variable): number {
    return readWord(this.c, processOf(this.c).addressOf(variable));
  }

  private set(variable: Variable, value: number): void {
    writeWord(this.c, processOf(this.c).addressOf(variable), value);
  }
}

export const OPTION_BINDINGS: BindingTable = {
  ...Object.fromEntries(
    VARIABLES.map((variable) => [`__kmemu_${variable}`, bind("ptr", [], (c) => processOf(c).addressOf(variable))]),
  ),
  getopt: bind("int", ["int", "ptr", "ptr"], (c, argc, argv, letters) =>
    new OptionSearch(c, argc, argv, c.string(letters)).next(),
  ),
  getopt_long: bind("int", ["int", "ptr", "ptr", "ptr", "ptr"], (c, argc, argv, letters, options, index) =>
    new OptionSearch(c, argc, argv, c.string(letters)).next(options, index),
  ),
};
