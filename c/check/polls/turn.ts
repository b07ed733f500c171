// One turn of a loop that polls, as it was seen to run.
import type { Decoded } from "../text.js";

/** What a call to the host does that a poll may do. */
export type PollCall =
  /** Reads a device's register, which has 64 bits if it is wide. */
  | { readonly kind: "read"; readonly isWide: boolean }
  /** Gives the time in 64 bits, which grows by `perTick`. */
  | { readonly kind: "clock"; readonly perTick: number }
  /** Lets time pass, as its first `argumentCount` arguments say. It may let other tasks run. */
  | { readonly kind: "delay" | "sleep"; readonly argumentCount: number }
  /** Takes a few steps, and may let other tasks run. */
  | { readonly kind: "relax" }
  /** Takes a step at most. */
  | { readonly kind: "barrier" };

/** An instruction, or a call to the host. */
export type Deed =
  | {
      readonly instruction: Decoded;
      /** Its registers' values beforehand. */
      readonly a: number;
      readonly b: number;
      /** The cell that it loads or stores, or NO_CELL. */
      readonly cell: Cell;
    }
  | Beat;

/** A call to the host, or a load from a device, with the time that it took. */
export interface Beat {
  readonly call: PollCall;
  /** The register that gets its result. */
  readonly resultRegister: number;
  readonly result: number;
  /** How many instructions ran since the last beat. */
  readonly instructions: number;
  /** The CPU's steps within it, and the ticks that passed. */
  readonly steps: number;
  readonly ticks: number;
  /** The clock, and the CPU's slice, as it ended. */
  readonly now: number;
  readonly stepsLeft: number;
}

/** A register's number, or REGISTER_COUNT plus the index of a word of RAM. */
export type Cell = number;
export const NO_CELL = -1;

export interface Turn {
  /** The last is the beat at which the turn also began. */
  readonly deeds: readonly Deed[];
  /** What each register, and each word that it touched, held beforehand. */
  readonly before: ReadonlyMap<Cell, number>;
}

export function isBeat(deed: Deed): deed is Beat {
  return "call" in deed;
}
