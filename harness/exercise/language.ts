// The lines of an exercise, in the many ways that textbooks and students write them.
import { formatValue } from "../../hal/format.js";
import { PAGE_SIZE } from "../../hal/units.js";
import { InputError } from "../../kernel/index.js";
import { type Amount, parseAmount } from "./amount.js";

export type Register = "base" | "relocation" | "limit" | "bounds";

export type Command =
  /** Requests with no name become P1, P2 and so on. `isStack` asks for Xinu's `getstk`. */
  | {
      readonly type: "allocate";
      readonly name?: string;
      readonly size: Amount;
      readonly isStack: boolean;
      /** It is only a number, which after a base register means an address. */
      readonly isBare?: true;
    }
  | { readonly type: "resize"; readonly name: string; readonly size: Amount }
  | { readonly type: "free" | "pin" | "unpin"; readonly name: string }
  | { readonly type: "compact" | "show" }
  | { readonly type: "roundmb" | "truncmb"; readonly size: Amount }
  | { readonly type: "register"; readonly register: Register; readonly value: Amount }
  | { readonly type: "access"; readonly address: Amount; readonly sizeBytes: number; readonly isWrite: boolean }
  | { readonly type: "buddy"; readonly address: Amount; readonly size: Amount };

export type Line = Command & { readonly text: string; readonly number: number };

/** A line that cannot be read or carried out. */
export class LineError extends InputError {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

/** Gives any `InputError` of `work` the number of its line. */
export function atLine<T>(number: number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new LineError(number, error.message) : error;
  }
}

const MAX_LINE_LENGTH = 500;
const NAME = String.raw`([\p{L}\p{N}_][\p{L}\p{N}_']*)`;
const SUBJECT = `(?:(?:process|job|block) )?${NAME}`;
const NUMBER = String.raw`([-−.\d].*?)`;
/** A number with no space in it, so that another can follow. */
const WORD = String.raw`(\d\S*)`;
const ALLOCATE = "alloc|allocates?|malloc|kmalloc|getmem|requests?|req|new|asks?(?: for)?|needs?";
const FREE = "frees?|kfree|freemem|freestk|releases?|dealloc|deallocate|delete";
const RESIZE = "r|realloc|krealloc|resize";
const ACCESS = "(translate|access|address|logical|read|write|load|store)(?: logical)?(?: address)?";
const REGISTER = "(base|relocation|reloc|limit|bounds?)(?: register)?";
const REGISTERS: readonly Register[] = ["base", "relocation", "limit", "bounds"];
const IS = "(?: = | is | )";

/** The no-break and thin spaces that word processors put between thousands. */
const THOUSANDS_SPACE = /(?<=\d)[\u00a0\u2009\u202f](?=\d{3}\b)/g;
/** A semicolon; a comma before `B =` or `free`; or the gap before a second register. */
const STATEMENT_BREAK =
  /;|, *(?=[a-z]\w* *[=:]|free\b)(?!size\b)|(?<=\d\w*)(?:,| and)? +(?=(?:limit|bounds?|base|relocation)\b)/i;

type Form = readonly [pattern: RegExp, read: (parts: string[]) => Command];

function form(pattern: string, read: Form[1]): Form {
  return [new RegExp(`^(?:${pattern})$`, "iu"), read];
}

/** The first that matches counts. They see a line after `simplify`. */
const FORMS: readonly Form[] = [
  form("compact|compaction", () => ({ type: "compact" })),
  form("show|print", () => ({ type: "show" })),
  form(`${REGISTER}${IS}${NUMBER}`, ([name, value]) => register(name, value)),
  form(`${ACCESS} ${NUMBER} (?:at|from|to) ${NUMBER}`, ([verb, size, address]) => access(verb, address, size)),
  form(`${NUMBER}[- ]bytes? ${ACCESS} at ${NUMBER}`, ([size, verb, address]) => access(verb, address, size)),
  form(`${ACCESS} ${WORD} size${IS}${NUMBER}`, ([verb, address, size]) => access(verb, address, size)),
  form(String.raw`${ACCESS} ${WORD} (\d\d?|\d+ ?bytes?)`, ([verb, address, size]) => access(verb, address, size)),
  form(`(read|write)(8|16|32|64) ${NUMBER}`, ([verb, bits, address]) => access(verb, address, `${Number(bits) / 8}`)),
  form(`${ACCESS}${IS}${NUMBER}`, ([verb, address]) => access(verb, address, "1")),
  form(`buddy (?:of )?${NUMBER} size${IS}${NUMBER}`, ([address, size]) => buddy(address, size)),
  form(`buddy (?:of )?${WORD} ${NUMBER}`, ([address, size]) => buddy(address, size)),
  form(`(?:the )?${NUMBER}[- ]byte buddy of ${NUMBER}`, ([size, address]) => buddy(address, size)),
  form(`roundmb ${NUMBER}`, ([size]) => ({ type: "roundmb", size: parseAmount(size) })),
  form(`truncmb ${NUMBER}`, ([size]) => ({ type: "truncmb", size: parseAmount(size) })),
  form(String.raw`${NAME} = (?:${RESIZE}) \1 ${NUMBER}`, ([name, size]) => resize(name, size)),
  form(`(?:${RESIZE}) ${SUBJECT} (?:to )?${NUMBER}`, ([name, size]) => resize(name, size)),
  form(`(?:${NAME} = )?getstk ${NUMBER}`, ([name, size]) => allocate(name, size, true)),
  form(String.raw`${NAME} = (?:order|alloc_pages|__get_free_pages) (\d+)`, ([name, order]) =>
    pagesOfOrder(name, order),
  ),
  form(`(?:f|${FREE}) ${SUBJECT}`, ([name]) => ({ type: "free", name })),
  form(`(?:${FREE}) (?![0-9])${SUBJECT} ${NUMBER}`, ([name]) => ({ type: "free", name })),
  form(`${SUBJECT} (?:= )?(?:free|freed|ends|exits|finishes|terminates)`, ([name]) => ({ type: "free", name })),
  form(`pin ${NAME}`, ([name]) => ({ type: "pin", name })),
  form(`unpin ${NAME}`, ([name]) => ({ type: "unpin", name })),
  form(`(?:${ALLOCATE}) ${NUMBER} (?:for|to|as) ${SUBJECT}`, ([size, name]) => allocate(name, size)),
  form(`${SUBJECT} (?:= )?(?:${ALLOCATE}) (.+)`, ([name, size]) => allocate(name, size)),
  form(`(?:a|${ALLOCATE}) ${SUBJECT} (?:= )?${NUMBER}`, ([name, size]) => allocate(name, size)),
  form(`(?:${ALLOCATE}) ${NUMBER}`, ([size]) => allocate(undefined, size)),
  form(`${SUBJECT} = (.+)`, ([name, size]) => allocate(name, size)),
  form(NUMBER, ([text]) => bareNumber(text)),
  form(`${SUBJECT} ${NUMBER}`, ([name, size]) => allocate(name, size)),
];

/** Reads a whole exercise. Throws a `LineError`. */
export function parseExercise(text: string): Line[] {
  return text.split(/\r\n|[\r\n]/).flatMap((line, index) => atLine(index + 1, () => parseLine(line, index + 1)));
}

/** A blank line or a comment holds nothing, and a line with semicolons holds several. Throws an `InputError`. */
export function parseLine(line: string, number = 1): Line[] {
  const [uncommented] = line
    .replace(THOUSANDS_SPACE, "_")
    .normalize("NFKC")
    .split(/#|\/\//, 1);
  if (uncommented.length > MAX_LINE_LENGTH) throw new InputError(`it is longer than ${MAX_LINE_LENGTH} characters.`);
  return uncommented
    .replace(/\/\*.*?\*\/|[\s\p{Cc}]/gu, " ")
    .replace(/\p{Cf}|\(decimal:? *\d+\)/gu, "")
    .replace(/^ *(?:\d+[.)]|[-*•]) +/, "")
    .split(STATEMENT_BREAK)
    .map((statement) => statement.trim().replace(/ +/g, " "))
    .flatMap(expandList)
    .filter((text) => text !== "")
    .map((text) => ({ ...parseCommand(text), text, number }));
}

/** `212, 417, 112` is three requests, and `free A, B` is two frees. */
function expandList(text: string): string[] {
  if (/^\d[\w.,]*( [a-z]+,?)?( \d[\w.,]*( [a-z]+,?)?)+$/i.test(text) && !/ (at|of) |^0[xb]/i.test(text)) {
    return text.split(/,? (?=\d)/);
  }
  const [, verb, names] = /^(free|release) (\w+(?:(?:, ?| and )[a-z]\w*)+)$/i.exec(text) ?? [];
  return verb === undefined ? [text] : names.split(/, ?| and /i).map((name) => `${verb} ${name}`);
}

function parseCommand(text: string): Command {
  const simple = simplify(text);
  for (const [pattern, read] of FORMS) {
    const match = pattern.exec(simple);
    if (match !== null) return read(match.slice(1));
  }
  if (/^\S+ =$/.test(simple)) throw new InputError(`${formatValue(text)} has no size; write "A = 100K".`);
  throw new InputError(`cannot read ${formatValue(text)}; write "A = 100K" to allocate, or "free A".`);
}

/** Takes away C's punctuation, so that `char *p = malloc(100)` becomes `p = malloc 100`. */
function simplify(text: string): string {
  return text
    .replace(/^(?:(?:void|char|int) ?\* ?|(?:let|const|var) )(?=\w+ ?=)|\(\w+ ?\*\)|, ?GFP_KERNEL|GFP_KERNEL,/gi, "")
    .replace(/:=|<-|←|[:=]/g, " = ")
    .replace(/[.,?]$|[()]|,(?!\d)|(?<=(?:^|[ (])\p{L}\w*),|(?<=0[xb]\w+),/giu, " ")
    .replace(/ +/g, " ")
    .trim();
}

function allocate(name: string | undefined, size: string, isStack = false): Command {
  if (/^(memory|size|total|holes?)$/i.test(name ?? "")) {
    const cure = "give the memory as --allocator buddy:size=1M, or as --holes 100,500";
    throw new InputError(`${formatValue(name)} would name a block; ${cure}.`);
  }
  return { type: "allocate", name, size: parseAmount(size), isStack };
}

function bareNumber(text: string): Command {
  if (text.includes(",")) {
    throw new InputError(
      `${formatValue(text)} may be one number or several; put a space after each comma, or drop them.`,
    );
  }
  return { type: "allocate", size: parseAmount(text), isStack: false, isBare: true };
}

function pagesOfOrder(name: string, order: string): Command {
  if (Number(order) > 20) throw new InputError(`order ${order} is too large; the limit is 20.`);
  const size: Amount = { value: PAGE_SIZE * 2 ** Number(order), unitBytes: PAGE_SIZE, radix: 10, digits: 0 };
  return { type: "allocate", name, size, isStack: false };
}

function resize(name: string, size: string): Command {
  return { type: "resize", name, size: parseAmount(size) };
}

function register(name: string, value: string): Command {
  const which = REGISTERS.find((each) => each.startsWith(name.toLowerCase())) ?? "limit";
  return { type: "register", register: which, value: parseAmount(value) };
}

function access(verb: string, address: string, size: string): Command {
  const sizeBytes = parseAmount(size).value;
  if (sizeBytes === 0) throw new InputError("an access is of 1 byte or more.");
  return { type: "access", address: parseAmount(address), sizeBytes, isWrite: /write|store/i.test(verb) };
}

function buddy(address: string, size: string): Command {
  return { type: "buddy", address: parseAmount(address), size: parseAmount(size) };
}
