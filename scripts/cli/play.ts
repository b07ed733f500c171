import { closeSync, openSync, readSync, statSync } from "node:fs";
import { Command } from "commander";
import { InputError } from "../../kernel/index.js";
import { PAGE_START } from "../../viewer/html.js";
import { writePage, writing } from "./html.js";

const DEFAULT_FILE = "play.html";

export function playCommand(): Command {
  return new Command("play")
    .description("write a live page, where you type exercises and kernel calls and see each at once")
    .argument("[file]", `the page to write (default: ${DEFAULT_FILE})`)
    .option("--html <file>", "the same, as the other commands spell it")
    .addHelpText("after", "\nExamples:\n  kmemu play\n  kmemu play lecture-7.html")
    .action(async (file: string | undefined, { html }: { readonly html?: string }) => {
      if (file !== undefined && html !== undefined && file !== html) {
        throw new InputError(`play writes one page and reads no file; give ${file} or --html ${html}, not both.`);
      }
      const path = file ?? html ?? DEFAULT_FILE;
      if (path === "") throw new InputError("the page's name is empty.");
      if (writing(path, () => holdsSomethingElse(path))) {
        throw new InputError(`cannot write ${path}: it exists, and is not a page of kmemu's. Give another name.`);
      }
      // The page holds a whole kernel, which no other command should have to load.
      const { playHtml } = await import("../../viewer/play/html.js");
      writePage(path, { toHtml: playHtml });
    });
}

function holdsSomethingElse(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined || !stats.isFile() || stats.size === 0) return false;
  const start = Buffer.alloc(PAGE_START.length);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return start.toString() !== PAGE_START;
}
