// Node's REPL, taught to take TypeScript and to give reasons.
import { EventEmitter, once } from "node:events";
import { createInterface } from "node:readline";
import { type REPLEval, Recoverable, start } from "node:repl";
import { PassThrough } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { bootSystem } from "../../../kernel/boot/boot.js";
import { type BootOptions, toSettings } from "../../../kernel/boot/options.js";
import { OVERVIEW } from "./help.js";
import { toScript } from "./paste.js";
import { Scope } from "./scope.js";

export async function startMonitor(options: BootOptions): Promise<void> {
  const k = bootSystem(toSettings(options)).kernel;
  console.log(`kmemu monitor: ${k.board.name}, ${k.allocator.toUpperCase()}\n${OVERVIEW}`);

  const piped = process.stdin.isTTY ? null : new PassThrough();
  let isAwaiting = false;
  let hasEnded = false;
  const progress = new EventEmitter();

  function endLine(): void {
    isAwaiting = false;
    progress.emit("answered");
  }

  function writer(value: unknown): string {
    // A line that throws ends here, and never calls back.
    endLine();
    return scope.answer(value);
  }

  const input = piped ?? process.stdin;
  const server = start({ prompt: "kmemu> ", input, output: process.stdout, useGlobal: true, preview: false, writer });
  const scope = new Scope(server.context, k);
  const evaluateScript = server.eval.bind(server);

  const evaluate: REPLEval = (text, context, file, done) => {
    const pasted = toScript(text);
    if (pasted.type === "unfinished") return done(new Recoverable(new SyntaxError("unfinished")), undefined);
    if (pasted.type === "refused") return done(null, `${pasted.reason}\n`);
    isAwaiting = /\bawait\b/.test(pasted.code);
    evaluateScript(pasted.code, context, file, (...outcome) => {
      endLine();
      if (pasted.remark !== undefined && outcome[0] === null) done(null, `${pasted.remark}\n`);
      else done(...outcome);
    });
  };
  // The REPL's own evaluator, which knows top-level `await`, can be had only from a server that has started.
  Object.assign(server, { eval: evaluate });
  if (piped === null) return;

  // A terminal holds its keys while a line awaits. Piped lines would overtake it, so they go in one at a time.
  server.on("exit", () => {
    hasEnded = true;
    process.stdin.destroy();
    lines.close();
  });
  const lines = createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY });
  for await (const line of lines) {
    if (hasEnded) break;
    piped.write(`${line}\n`);
    await setImmediate();
    if (isAwaiting) await once(progress, "answered");
  }
  piped.end();
}
