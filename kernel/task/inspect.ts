import type { Cpu } from "../../hal/cpu.js";
import type { Range } from "../../hal/units.js";
import type { Pid, ProcessState } from "./process.js";
import type { Scheduler } from "./scheduler.js";

export interface ProcessInfo {
  readonly pid: Pid;
  readonly name: string;
  readonly priority: number;
  readonly state: ProcessState;
  readonly stack: Range;
  /** The most bytes of its stack that were ever in use. */
  readonly stackHighWater: number;
}

export interface TaskInspector {
  /** The boot task and every live process. */
  processes(): ProcessInfo[];
}

export function taskInspector(cpu: Cpu, scheduler: Scheduler): TaskInspector {
  return {
    processes() {
      cpu.checkRunning();
      return [scheduler.bootTask, ...scheduler.processes.values()].map(({ pid, name, priority, state, stack }) => ({
        pid,
        name,
        priority,
        state,
        stack: { ...stack.range },
        stackHighWater: stack.highWaterBytes,
      }));
    },
  };
}
