// Reads a kernel call as it is typed into the live page. What comes out is a tree of plain data, never code.
//
//   line    = [type] [name "="] either [";"] [comment]
//   either  = sum {"|" sum}        sum = product {("+" | "-") product}        product = value {"*" value}
//   value   = number | "text" | "-" value | "(" either ")" | name ["." name] | name "(" [either {"," either}] ")"
import { InputError } from "../../kernel/index.js";

export type Operator = "|" | "+" | "-" | "*";

export type Expression =
  | { readonly type: "literal"; readonly value: number | string }
  | { readonly type: "name"; readonly name: string }
  | { readonly type: "field"; readonly name: string; readonly field: string }
  | { readonly type: "call"; readonly name: string; readonly args: readonly Expression[] }
  | { readonly type: "operation"; readonly operator: Operator; readonly left: Expression; readonly right: Expression };

export interface Statement {
  /** The name that is given to the result. */
  readonly target: string | undefined;
  readonly expression: Expression;
}

/** From the loosest to the tightest. */
const PRECEDENCE: readonly (readonly Operator[])[] = [["|"], ["+", "-"], ["*"]];

const TOKEN = /\/\/.*|#.*|"[^"]*"|'[^']*'|\w+|=>|\S/g;
const COMMENT = /^(\/\/|#)/;
const NAME = /^[A-Za-z_]\w*$/;
const NUMBER = /^(?:(0x[\da-f]+|0b[01]+)|(\d+)(?:([kmg])(?:i?b)?)?)$/i;
const UNITS = "kmg";

/** Gives undefined for a line that holds only a comment. Throws an `InputError` for one that cannot be read. */
export function parseStatement(line: string): Statement | undefined {
  const tokens = (line.match(TOKEN) ?? []).filter((token) => !COMMENT.test(token));
  if (tokens.at(-1) === ";") tokens.pop();
  return tokens.length === 0 ? undefined : new Parser(tokens).statement();
}

class Parser {
  private position = 0;

  constructor(private readonly tokens: readonly string[]) {}

  statement(): Statement {
    const target = this.target();
    if (target === undefined && this.tokens[0] === "free" && this.tokens.length > 1) {
      throw new InputError("On a board, write kfree(p) or freemem(p, size). For an exercise, pick a manager.");
    }
    const expression = this.expression();
    if (this.position < this.tokens.length) this.refuse("the end of the line");
    return { target, expression };
  }

  /** Passes over whatever declares the name, as `const` or `struct page *` does. */
  private target(): string | undefined {
    const equals = this.tokens.indexOf("=");
    if (equals === -1) return undefined;
    const before = this.tokens.slice(0, equals);
    const name = before.pop() ?? "";
    if (before[0] === "*") throw new InputError("To store through a pointer, write write32(address, value).");
    if (!NAME.test(name) || !before.every((token) => token === "*" || NAME.test(token))) {
      throw new InputError("Only a name can stand before =, as in p = kmalloc(100, GFP_KERNEL).");
    }
    this.position = equals + 1;
    return name;
  }

  private expression(level = 0): Expression {
    if (level === PRECEDENCE.length) return this.value();
    let left = this.expression(level + 1);
    for (;;) {
      const operator = PRECEDENCE[level].find((candidate) => this.accept(candidate));
      if (operator === undefined) return left;
      left = { type: "operation", operator, left, right: this.expression(level + 1) };
    }
  }

  private value(): Expression {
    if (this.accept("-")) {
      return { type: "operation", operator: "-", left: { type: "literal", value: 0 }, right: this.value() };
    }
    // The monitor's `runIn(space, () => read32(p))` works here too.
    if (this.accept("(", ")", "=>")) return this.expression();
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    const token = this.tokens[this.position] ?? "";
    if (/^\d/.test(token)) {
      this.position++;
      return { type: "literal", value: parseNumber(token) };
    }
    if (/^["']./.test(token)) {
      this.position++;
      return { type: "literal", value: token.slice(1, -1) };
    }
    // So do its `k.kmalloc(...)` and `k.inspect.translate(...)`.
    if (this.tokens.includes("(", this.position)) {
      this.accept("k", ".");
      this.accept("inspect", ".");
    }
    const name = this.name("a number, a name or a call");
    if (this.accept("(")) return { type: "call", name, args: this.args() };
    if (this.accept(".")) return { type: "field", name, field: this.name("a field's name") };
    return { type: "name", name };
  }

  private args(): Expression[] {
    const args: Expression[] = [];
    if (this.accept(")")) return args;
    do args.push(this.expression());
    while (this.accept(","));
    this.expect(")");
    return args;
  }

  private name(wanted: string): string {
    if (!NAME.test(this.tokens[this.position] ?? "")) this.refuse(wanted);
    return this.tokens[this.position++];
  }

  /** Passes over these tokens, if they come next. */
  private accept(...wanted: string[]): boolean {
    if (!wanted.every((token, index) => this.tokens[this.position + index] === token)) return false;
    this.position += wanted.length;
    return true;
  }

  private expect(token: string): void {
    if (!this.accept(token)) this.refuse(`"${token}"`);
  }

  private refuse(wanted: string): never {
    const found = this.tokens[this.position];
    throw new InputError(`Expected ${wanted}, but ${found === undefined ? "the line ends" : `found "${found}"`}.`);
  }
}

function parseNumber(token: string): number {
  const match = NUMBER.exec(token);
  if (match === null) throw new InputError(`${token} is not a number; write one such as 100, 0x1000 or 8K.`);
  const [, prefixed, decimal, unit] = match;
  const scale = unit === undefined ? 1 : 1024 ** (UNITS.indexOf(unit.toLowerCase()) + 1);
  const value = Number(prefixed ?? decimal) * scale;
  if (!Number.isSafeInteger(value)) throw new InputError(`${token} is too large a number.`);
  return value;
}
