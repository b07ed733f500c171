// Runs a user's code, which may throw anything or never return.

import { inspect, types } from "node:util";
import { createContext, Script } from "node:vm";
import { formatText, isInstance } from "../../../hal/format.js";
import { HostMemoryError } from "../../../hal/host-memory.js";
import { userFrames } from "../../../kernel/debug/sites.js";
import { KernelBug } from "../../../kernel/index.js";
import { Stop } from "../targets/target.js";

const HANG_SECONDS = 5;

export type Guard = <T>(work: () => T) => T;

/** Makes a function that runs work, and turns whatever it does wrong into a `Stop`. */
export function createGuard(): Guard {
  // A script's timeout is the one way to end a loop on this thread. It is no sandbox.
  const script = new Script("work()");
  const context = createContext();
  return (work) => {
    context.work = work;
    try {
      return script.runInContext(context, { timeout: 1000 * HANG_SECONDS, displayErrors: false });
    } catch (error) {
      if (isInstance(error, Stop) || isInstance(error, HostMemoryError)) throw error;
      throw new Stop(describe(error), true);
    }
  };
}

function describe(error: unknown): string {
  if (types.isNativeError(error) && (error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
    return `it was stopped after ${HANG_SECONDS} seconds; does it loop for ever?`;
  }
  if (!isInstance(error, Error)) return `it threw ${inspect(error, { breakLength: Number.POSITIVE_INFINITY })}`;
  const what = error instanceof KernelBug ? `${error.kind}: ${error.report.summary}` : `it threw ${formatText(error)}`;
  const [frame] = userFrames(error);
  return frame === undefined ? what : `${what}, in ${frame}`;
}
