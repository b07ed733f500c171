import { existsSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { isLink } from "../../harness/trace/input/system-error.js";
import { allocatorNames } from "../../kernel/boot/options.js";
import { type Board, boards, defineBoard, InputError } from "../../kernel/index.js";
import { readRequiredText } from "./text-file.js";

const BOARD_NAMES = Object.keys(boards).join(", ");

export function boardOption(): Option {
  return new Option("--board <name|file.json>", `${BOARD_NAMES}, or a board of your own`)
    .default(boards.xinu16, "xinu16")
    .argParser(loadBoard);
}

export function allocatorOption(): Option {
  return new Option("--allocator <name>", "the back end for kmalloc").choices(allocatorNames).default("slub");
}

export function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

function loadBoard(nameOrPath: string): Board {
  if (Object.hasOwn(boards, nameOrPath)) return boards[nameOrPath as keyof typeof boards];
  if (!existsSync(nameOrPath) && !isLink(nameOrPath)) {
    throw new InputError(`${nameOrPath}: no such board or file; use ${BOARD_NAMES}, or the path of a JSON file.`);
  }
  const text = readRequiredText(nameOrPath, "a board as JSON");
  try {
    return defineBoard(JSON.parse(text));
  } catch (error) {
    const { message } = error as Error;
    if (!(error instanceof SyntaxError)) throw new InputError(`${nameOrPath}: ${message}`);
    const position = /position (\d+)/.exec(message);
    const line = position === null ? "" : `:${text.slice(0, Number(position[1])).split("\n").length}`;
    const cause = message.replace(/\s+/g, " ");
    throw new InputError(
      `${nameOrPath}${line}: not valid JSON (${cause}); use decimal numbers, and no comments or trailing commas.`,
    );
  }
}

/** Only on a terminal, and not if NO_COLOR is set. */
export function wantsColour(): boolean {
  return process.stdout.isTTY === true && process.stdout.hasColors(256);
}
