import type { Board, BoardSpec } from "../../boards/board.js";
import { boards } from "../../boards/catalogue.js";
import { defineBoard } from "../../boards/define.js";
import { isCount } from "../../hal/fault.js";
import type { FaultOptions } from "../core/faults.js";
import { refuseOption, requireKnown } from "../core/options.js";

/** The back ends for kmalloc and `kmem_cache_*`. */
export const allocatorNames = ["slub", "slab", "slob"] as const;
export type AllocatorName = (typeof allocatorNames)[number];

export interface BootOptions {
  /** Default `boards.xinu16`. */
  readonly board?: BoardSpec;
  /** Default `"slub"`. */
  readonly allocator?: AllocatorName;
  /** Turns the checker on. Default true. */
  readonly debug?: boolean;
  /** With `debug`, records the lines that allocate, free and map. Default true. */
  readonly stacks?: boolean;
  /** The only source of chance. Default 0. */
  readonly seed?: number;
  /** Sends every streaming DMA mapping through a bounce buffer, so that a missing sync shows as stale data. */
  readonly bounceAll?: boolean;
  /** How many ticks one `run` or scenario may take before it is reported as a runaway. Default 100,000,000. */
  readonly tickLimit?: number;
  /** Makes chosen calls fail. */
  readonly faults?: FaultOptions;
  /** The RAM, if you want to hold it yourself. Boot clears the kernel image's part of it. */
  readonly buffer?: SharedArrayBuffer;
}

export interface Settings extends Required<Omit<BootOptions, "faults" | "buffer">> {
  readonly board: Board;
  readonly faults: FaultOptions | undefined;
  readonly buffer: SharedArrayBuffer | undefined;
}

export const OPTION_NAMES = [
  "board",
  "allocator",
  "debug",
  "stacks",
  "seed",
  "bounceAll",
  "tickLimit",
  "faults",
  "buffer",
];

/** Checks boot options and fills in their defaults. */
export function toSettings(options: BootOptions): Settings {
  requireKnown("the boot options", options, OPTION_NAMES);
  const { allocator = "slub", debug = true, stacks = true, seed = 0, bounceAll = false, faults, buffer } = options;
  const { tickLimit = 100_000_000 } = options;
  const board = defineBoard(options.board ?? boards.xinu16);
  if (!allocatorNames.includes(allocator)) refuseOption("allocator", `one of ${allocatorNames.join(", ")}`, allocator);
  if (typeof debug !== "boolean") refuseOption("debug", "true or false", debug);
  if (typeof stacks !== "boolean") refuseOption("stacks", "true or false", stacks);
  if (typeof bounceAll !== "boolean") refuseOption("bounceAll", "true or false", bounceAll);
  if (bounceAll && board.bounce === undefined) refuseOption("bounceAll", "false on a board with no bounce range", true);
  if (!Number.isInteger(seed)) refuseOption("seed", "a whole number", seed);
  if (!(typeof tickLimit === "number" && tickLimit >= 1)) refuseOption("tickLimit", "1 or more", tickLimit);
  if (buffer !== undefined && !(buffer instanceof SharedArrayBuffer && buffer.byteLength >= board.ram)) {
    refuseOption("buffer", `a SharedArrayBuffer of at least ${board.ram} bytes`, buffer?.byteLength ?? buffer);
  }
  if (faults !== undefined) checkFaults(faults);
  return { board, allocator, debug, stacks, seed, bounceAll, tickLimit, faults, buffer };
}

function checkFaults(faults: FaultOptions): void {
  requireKnown("faults", faults, ["nth", "probability", "minOrder"]);
  const { nth = 1, probability = 0, minOrder = 0 } = faults;
  if (!isCount(nth) || nth === 0) refuseOption("faults.nth", "a whole number, 1 or more", nth);
  if (!(typeof probability === "number" && probability >= 0 && probability <= 1))
    refuseOption("faults.probability", "from 0 to 1", probability);
  if (!isCount(minOrder)) refuseOption("faults.minOrder", "a whole number, 0 or more", minOrder);
}
