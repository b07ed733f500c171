import { TIMER_IRQ } from "../../hal/interrupt-controller.js";
import type { WaitName } from "../core/call-events.js";
import { type IrqCalls, irqCalls } from "../irq/calls.js";
import { HandlerRunner } from "../irq/handlers.js";
import type { IrqLine } from "../irq/line.js";
import type { IrqParts } from "../irq/parts.js";
import { Softirqs } from "../irq/softirqs.js";
import { type TaskletCalls, taskletCalls } from "../irq/tasklets.js";
import { type TimeCalls, timeCalls } from "../irq/time.js";
import { type TimerCalls, timerCalls } from "../irq/timers.js";
import { type KthreadCalls, kthreadCalls } from "../work/kthreads.js";
import { QueueTable, type WorkqueueCalls, workqueueCalls } from "../work/queue-calls.js";
import { type WorkCalls, workCalls } from "../work/work-calls.js";
import type { MemoryCore } from "./memory.js";
import { callMerger } from "./merge.js";
import type { Tasks } from "./tasks.js";

/** Interrupts, time, and work that is put off. */
export interface InterruptKernel
  extends IrqCalls,
    TimeCalls,
    TimerCalls,
    TaskletCalls,
    WorkCalls,
    WorkqueueCalls,
    KthreadCalls {}

export const INTERRUPT_WAITS: Readonly<Record<WaitName<InterruptKernel>, true>> = {
  disable_irq: true,
  synchronize_irq: true,
  tasklet_kill: true,
  tasklet_disable: true,
  cancel_work_sync: true,
  cancel_delayed_work_sync: true,
  flush_work: true,
  flush_delayed_work: true,
  flush_workqueue: true,
  destroy_workqueue: true,
  kthread_stop: true,
  schedule_timeout_interruptible: true,
  schedule_timeout_uninterruptible: true,
};

export interface InterruptLayer {
  /** The interrupt vector. */
  dispatch(line: number): void;
  readonly calls: InterruptKernel;
  readonly lines: readonly IrqLine[];
}

const mergeCalls = callMerger();

export function bringUpInterrupts(core: MemoryCore, { scheduler, threads }: Tasks): InterruptLayer {
  const { machine, gate, context } = core;
  const parts: IrqParts = { gate, machine, context, scheduler, threads };
  const runner = new HandlerRunner(parts);
  const softirqs = new Softirqs(parts, runner);
  const lines: IrqLine[] = [];
  const queues = new QueueTable(parts);
  const calls = mergeCalls(
    irqCalls(parts, runner, lines),
    timeCalls(parts),
    timerCalls(parts, softirqs),
    taskletCalls(parts, softirqs),
    workCalls(parts, queues),
    workqueueCalls(parts, queues),
    kthreadCalls(parts),
  );
  return {
    dispatch: (line) => machine.mmu.inMode(false, () => (line === TIMER_IRQ ? softirqs : lines[line]).dispatch()),
    calls,
    lines,
  };
}
