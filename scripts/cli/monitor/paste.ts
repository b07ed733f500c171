// Turns what is typed or pasted, which may be a piece of a TypeScript module, into a script that Node's REPL can run.
import { Script } from "node:vm";
import { type TransformFailure, transformSync } from "esbuild";

export type Pasted =
  /** `remark` is to be printed in place of the result. */
  | { readonly type: "script"; readonly code: string; readonly remark?: string }
  | { readonly type: "unfinished" }
  | { readonly type: "refused"; readonly reason: string };

/** What is often pasted, and is no JavaScript. These are tried only on text that does not compile. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^\s*(\$ |(npx|npm|kmemu|node|git|cp|cd) )/, "That is a command for the shell. Leave the monitor with .exit first."],
  [/^\s*#\s*(include|define)\b/, "That is C. Save it in a file, and give that to: kmemu run file.c"],
];
const WAIT_AT_PROMPT = "yield* works only inside a generator. At the prompt, run a wait with run: run(msleep(5))";

/** `text` is all the lines of the statement so far, and ends with a newline. */
export function toScript(text: string): Pasted {
  const topic = /^\s*help +([\w.]+)\s*$/.exec(text);
  if (topic !== null) return { type: "script", code: `help(${JSON.stringify(topic[1])})\n` };
  // Outside a generator, JavaScript takes this for a multiplication.
  if (/^\s*((const |let |var )?\w+ = )?yield ?\*/.test(text)) return { type: "refused", reason: WAIT_AT_PROMPT };
  // A `var` can be declared again, as it is when two examples use one name.
  if (isJavaScript(text)) return { type: "script", code: text.replace(/^(\s*)(const|let) /, "$1var ") };
  try {
    return fromModule(stripTypes(text));
  } catch (error) {
    const foreign = FOREIGN.find(([pattern]) => pattern.test(text));
    if (foreign !== undefined) return { type: "refused", reason: foreign[1] };
    const location = (error as Partial<TransformFailure>).errors?.[0]?.location;
    if (location?.line === text.split("\n").length) return { type: "unfinished" };
    // The REPL has the last word: it takes `{ a: 1, b: 2 }`, for one, and it words the syntax errors.
    return { type: "script", code: text };
  }
}

function isJavaScript(text: string): boolean {
  try {
    new Script(text);
    return true;
  } catch {
    return false;
  }
}

/** In the result only top-level statements start a line, since no string spans lines. */
function stripTypes(text: string): string {
  return transformSync(text, {
    loader: "ts",
    logLevel: "silent",
    supported: { "template-literal": false },
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  }).code;
}

function fromModule(module: string): Pasted {
  const code = module
    .replace(/^import (?:([^";]*) from )?("[^"]*");$/gm, (_, names = "", from: string) => importAsRequire(names, from))
    .replace(/^export default /m, "var main = ")
    .replace(/^export \{[^}]*\};$/gm, "")
    .replace(/^export /gm, "")
    .replace(/^(const|let) /gm, "var ");
  const script = /^export default (?:async )?function(\*?)/m.exec(module);
  if (script === null) return { type: "script", code: `${code}\n` };
  const start = script[1] === "*" ? "run(main(k))" : "main(k)";
  return { type: "script", code, remark: `The default export is now main. If it is a script, start it with: ${start}` };
}

/** `names` is as in `assert`, `* as fs` or `{ a, b as c }`, or a default name and then one of the others. */
function importAsRequire(names: string, from: string): string {
  const module = `require(${from})`;
  const defaultName = /^[\w$]+/.exec(names)?.[0];
  const pattern = /\{[^}]*\}/.exec(names)?.[0].replaceAll(" as ", ": ") ?? /\* as (.*)/.exec(names)?.[1];
  const statements = [`void ${module};`];
  if (defaultName !== undefined) statements.push(`var ${defaultName} = ${module}.default ?? ${module};`);
  if (pattern !== undefined) statements.push(`var ${pattern} = ${module};`);
  return statements.join(" ");
}
