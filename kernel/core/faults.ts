import { seededRandom } from "./random.js";

/** Which fallible calls fail on purpose. Given only `minOrder`, every call of that order or more fails. */
export interface FaultOptions {
  /** Fail the nth call, counting from 1. */
  readonly nth?: number;
  /** Fail each call with this chance, from 0 to 1, drawn from the seed. */
  readonly probability?: number;
  /** Leave alone, and do not count, calls that need a block of a lower order. */
  readonly minOrder?: number;
}

/** Is asked before each call that can fail. Returning true makes it fail. */
export type FaultInjector = (call: string, order: number) => boolean;

export function faultInjector({ nth, probability, minOrder }: FaultOptions, seed: number): FaultInjector {
  const random = seededRandom(~seed);
  const failsAll = minOrder !== undefined && nth === undefined && probability === undefined;
  let calls = 0;
  return (_call, order) => {
    if (order < (minOrder ?? 0)) return false;
    return ++calls === nth || failsAll || (probability !== undefined && random() < probability);
  };
}
