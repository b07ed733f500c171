import type { WaitName } from "../core/call-events.js";
import { type MutexCalls, Mutexes, mutexCalls } from "../locks/mutexes.js";
import type { TaskCalls } from "../task/calls.js";
import { taskCalls } from "../task/calls.js";
import type { CompletionCalls } from "../task/completions.js";
import { completionCalls } from "../task/completions.js";
import { KernelThreads } from "../task/kernel-threads.js";
import { ProcessTable } from "../task/process-table.js";
import { Scheduler } from "../task/scheduler.js";
import type { SemaphoreCalls } from "../task/semaphores.js";
import { SemaphoreTable, semaphoreCalls } from "../task/semaphores.js";
import { type SleepCalls, sleepCalls } from "../task/sleeping.js";
import { Stack } from "../task/stack.js";
import { type WaitEventCalls, waitEventCalls } from "../task/wait-events.js";
import type { MemoryCore } from "./memory.js";
import { callMerger } from "./merge.js";

/** Tasks, and what they wait for. */
export interface TaskKernel
  extends TaskCalls,
    SleepCalls,
    SemaphoreCalls,
    CompletionCalls,
    WaitEventCalls,
    MutexCalls {}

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
  wait_for_completion_interruptible: true,
  cond_resched: true,
  ssleep: true,
  msleep_interruptible: true,
  wait_event: true,
  wait_event_timeout: true,
  wait_event_interruptible: true,
  wait_event_interruptible_timeout: true,
  mutex_lock: true,
  mutex_lock_interruptible: true,
};

export interface Tasks {
  readonly scheduler: Scheduler;
  readonly processes: ProcessTable;
  readonly threads: KernelThreads;
  readonly semaphores: SemaphoreTable;
  readonly mutexes: Mutexes;
  readonly calls: TaskKernel;
}

const mergeCalls = callMerger();

export function bringUpTasks({ settings, machine, gate, context, checker, memlist, pages }: MemoryCore): Tasks {
  const { ram, clock, image } = machine;
  const bootStack = new Stack(image.tables.bootStack, "the boot task", ram, checker, gate.reports);
  const scheduler = new Scheduler(gate, machine, context, bootStack, settings.tickLimit);
  const processes = new ProcessTable(gate, scheduler, memlist, ram, clock, context);
  const threads = new KernelThreads(gate, scheduler, processes, pages, ram, context);
  const semaphores = new SemaphoreTable(scheduler, clock);
  const mutexes = new Mutexes(gate, scheduler, context);
  const calls: TaskKernel = mergeCalls(
    taskCalls(gate, scheduler, processes, threads, context),
    sleepCalls(gate, scheduler, clock),
    semaphoreCalls(gate, scheduler, semaphores),
    completionCalls(gate, scheduler, clock),
    waitEventCalls(gate, scheduler, clock),
    mutexCalls(gate, scheduler, clock, mutexes),
  );
  return { scheduler, processes, threads, semaphores, mutexes, calls };
}
