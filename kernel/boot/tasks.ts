import type { WaitName } from "../core/call-events.js";
import type { TaskCalls } from "../task/calls.js";
import { taskCalls } from "../task/calls.js";
import type { CompletionCalls } from "../task/completions.js";
import { completionCalls } from "../task/completions.js";
import { KernelThreads } from "../task/kernel-threads.js";
import { ProcessTable } from "../task/process-table.js";
import { Scheduler } from "../task/scheduler.js";
import type { SemaphoreCalls } from "../task/semaphores.js";
import { SemaphoreTable, semaphoreCalls } from "../task/semaphores.js";
import { Stack } from "../task/stack.js";
import type { MemoryCore } from "./memory.js";

/** Tasks, and what they wait for. */
export interface TaskKernel extends TaskCalls, SemaphoreCalls, CompletionCalls {}

export const TASK_WAITS: Readonly<Record<WaitName<TaskKernel>, true>> = {
  join: true,
  schedule: true,
  sleep: true,
  sleepms: true,
  msleep: true,
  usleep_range: true,
  wait: true,
  wait_for_completion: true,
  wait_for_completion_timeout: true,
};

export interface Tasks {
  readonly scheduler: Scheduler;
  readonly processes: ProcessTable;
  readonly threads: KernelThreads;
  readonly semaphores: SemaphoreTable;
  readonly calls: TaskKernel;
}

export function bringUpTasks({ settings, machine, gate, context, checker, memlist, pages }: MemoryCore): Tasks {
  const { ram, clock, image } = machine;
  const bootStack = new Stack(image.tables.bootStack, "the boot task", ram, checker, gate.reports);
  const scheduler = new Scheduler(gate, machine, context, bootStack, settings.tickLimit);
  const processes = new ProcessTable(gate, scheduler, memlist, ram, clock, context);
  const threads = new KernelThreads(gate, scheduler, processes, pages, ram, context);
  const semaphores = new SemaphoreTable(scheduler, clock);
  const calls = {
    ...taskCalls(gate, scheduler, processes, threads, context, clock),
    ...semaphoreCalls(gate, scheduler, semaphores),
    ...completionCalls(gate, scheduler, clock),
  };
  return { scheduler, processes, threads, semaphores, calls };
}
