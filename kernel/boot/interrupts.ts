import type { WaitName } from "../core/call-events.js";
import type { IrqCalls } from "../irq/interrupts.js";
import { Interrupts, irqCalls } from "../irq/interrupts.js";
import type { TimeCalls } from "../irq/timers.js";
import { timeCalls } from "../irq/timers.js";
import type { MemoryCore } from "./memory.js";
import type { Tasks } from "./tasks.js";

/** Interrupts, time, and work that is put off. */
export interface InterruptKernel extends IrqCalls, TimeCalls {}

export const INTERRUPT_WAITS: Readonly<Record<WaitName<InterruptKernel>, true>> = {};

export interface InterruptLayer {
  /** The interrupt vector. */
  dispatch(line: number): void;
  readonly calls: InterruptKernel;
}

export function bringUpInterrupts({ machine, gate, context }: MemoryCore, { scheduler }: Tasks): InterruptLayer {
  const interrupts = new Interrupts(gate, machine, context, scheduler);
  const calls = {
    ...irqCalls(gate, interrupts, context, scheduler),
    ...timeCalls(gate, machine, interrupts, context, scheduler),
  };
  return { dispatch: (line) => interrupts.dispatch(line), calls };
}
