#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { systemCause } from "../../harness/trace/input/system-error.js";
import { InputError } from "../../kernel/index.js";
import { bootCommand } from "./boot.js";
import { compareCommand } from "./compare.js";
import { monitorCommand } from "./monitor.js";
import { playCommand } from "./play.js";
import { replayCommand } from "./replay.js";
import { runCommand } from "./run.js";
import { solveCommand } from "./solve.js";

const { version, description } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));

const program = new Command("kmemu")
  .description(description)
  .version(version)
  .addCommand(bootCommand())
  .addCommand(runCommand())
  .addCommand(solveCommand())
  .addCommand(monitorCommand())
  .addCommand(playCommand())
  .addCommand(replayCommand())
  .addCommand(compareCommand());

// A reader such as `head` may close the pipe early, which is no error of ours.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") process.exit();
  console.error(`kmemu: cannot write to standard output: ${systemCause(error) ?? error.message}.`);
  process.exit(1);
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(`kmemu: ${error.message}`);
  process.exitCode = 1;
}
