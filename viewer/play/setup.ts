// What the lines run on.
import { type AllocatorName, boards, InputError } from "../../kernel/index.js";

export type BoardName = keyof typeof boards;

export interface BoardSetup {
  readonly board: BoardName;
  readonly allocator: AllocatorName;
  readonly checker: boolean;
}

/** The sizes are text, as it was typed: the exercise takes its unit from them. Empty text leaves the default. */
export interface ManagerSetup {
  readonly manager: string;
  readonly size: string;
  readonly fit: string;
  readonly holes: string;
  readonly minBlock: string;
  readonly blockSize: string;
}

export type Setup = BoardSetup | ManagerSetup;
export type ManagerOption = Exclude<keyof ManagerSetup, "manager">;

interface Manager {
  readonly title: string;
  readonly options: readonly ManagerOption[];
}

export const MANAGERS: ReadonlyMap<string, Manager> = new Map([
  ["buddy", { title: "Buddy system", options: ["size", "minBlock"] }],
  ["table", { title: "Holes and fits", options: ["size", "fit", "holes"] }],
  ["list", { title: "Free list", options: ["size", "fit", "holes"] }],
  ["implicit", { title: "Implicit list", options: ["size", "fit", "holes"] }],
  ["explicit", { title: "Explicit list", options: ["size", "fit", "holes"] }],
  ["segregated", { title: "Segregated lists", options: ["size", "holes"] }],
  ["bitmap", { title: "Bitmap", options: ["size", "fit", "holes"] }],
  ["pool", { title: "Pool", options: ["size", "blockSize"] }],
  ["stack", { title: "Stack", options: ["size"] }],
  ["ring", { title: "Ring", options: ["size"] }],
  ["xinu", { title: "Xinu's getmem", options: ["size", "holes"] }],
  ["pages", { title: "Linux's pages", options: ["size"] }],
  ["slub", { title: "Linux's kmalloc", options: [] }],
]);

export const BOARD_NAMES = Object.keys(boards) as BoardName[];
export const ALLOCATORS: readonly AllocatorName[] = ["slub", "slab", "slob"];
export const FITS = ["first", "next", "best", "worst", "last", "nearest"];
export const MAX_OPTION_LENGTH = 200;

/** Reads a setup from a link's or a form's fields. Options that do not apply are dropped. */
export function readSetup(field: (name: string) => string | undefined): Setup {
  function choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    const text = field(name) || choices[0];
    const chosen = choices.find((candidate) => candidate === text);
    if (chosen === undefined) throw new InputError(`The ${name} must be one of ${choices.join(", ")}.`);
    return chosen;
  }

  if (field("board") !== undefined) {
    return {
      board: choice("board", BOARD_NAMES),
      allocator: choice("allocator", ALLOCATORS),
      checker: choice("checker", ["on", "off"]) === "on",
    };
  }
  const manager = choice("manager", [...MANAGERS.keys()]);
  const applies = (name: ManagerOption): boolean => MANAGERS.get(manager)?.options.includes(name) === true;

  function option(name: ManagerOption): string {
    const text = applies(name) ? (field(name) ?? "").trim() : "";
    if (text.length > MAX_OPTION_LENGTH) throw new InputError(`${name} holds ${MAX_OPTION_LENGTH} characters at most.`);
    return text;
  }

  const fit = applies("fit") ? choice("fit", FITS) : "";
  return {
    manager,
    size: option("size"),
    fit,
    holes: option("holes"),
    minBlock: option("minBlock"),
    blockSize: option("blockSize"),
  };
}

/** The fields that `readSetup` reads. */
export function writeSetup(setup: Setup): Record<string, string> {
  if ("board" in setup) return { ...setup, checker: setup.checker ? "on" : "off" };
  return Object.fromEntries(Object.entries(setup).filter(([, text]) => text !== ""));
}
