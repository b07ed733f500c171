import { existsSync, readFileSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { allocatorNames } from "../../kernel/boot/options.js";
import { type Board, boards, defineBoard, InputError } from "../../kernel/index.js";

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
  if (!existsSync(nameOrPath)) {
    throw new InputError(`${nameOrPath}: no such board or file; use ${BOARD_NAMES}, or the path of a JSON file.`);
  }
  let text = "";
  try {
    text = decodeText(readFileSync(nameOrPath));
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

/** UTF-8 or UTF-16, with or without a byte-order mark. JSON and source code start with ASCII, so a zero byte tells. */
export function decodeText(bytes: Uint8Array): string {
  const isLittleEndian = bytes[0] === 0xff || (bytes[0] !== 0 && bytes[1] === 0);
  const encoding = isLittleEndian ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError("the file is neither UTF-8 nor UTF-16; save it as UTF-8.");
  }
}

/** Only on a terminal, and not if NO_COLOR is set. */
export function wantsColour(): boolean {
  return process.stdout.isTTY === true && process.stdout.hasColors(256);
}
