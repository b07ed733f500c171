import type { Callback } from "../core/lock-observer.js";
import type { Wait } from "../task/process.js";
import { toRoutine } from "../task/process-table.js";
import type { IrqParts } from "./parts.js";

/** Runs a driver's function in one of the kernel's own threads, and checks that it leaves the CPU as it found it. */
export function* runCallback({ gate, context }: IrqParts, callback: Callback, body: () => unknown): Wait<unknown> {
  const locks = gate.observer?.locks;
  if (locks === undefined) return yield* toRoutine(body, gate);
  try {
    locks.enteredCallback(callback);
    const result = yield* toRoutine(body, gate);
    if (context.imbalance === null) return result;
    return gate.reports.throw({
      kind: "irq-imbalance",
      summary: `${callback.label} returned ${context.imbalance}`,
      sites: { at: [] },
      isComplete: true,
    });
  } finally {
    locks.leftCallback(callback);
  }
}
