import type { BindingTable } from "../binding.js";
import { ATOMIC_BINDINGS } from "./atomics.js";
import { COMPLETION_BINDINGS } from "./completions.js";
import { HRTIMER_BINDINGS } from "./hrtimers.js";
import { IRQ_BINDINGS } from "./irq.js";
import { MASKING_BINDINGS } from "./masking.js";
import { MUTEX_BINDINGS } from "./mutexes.js";
import { SEMAPHORE_BINDINGS } from "./semaphores.js";
import { SPINLOCK_BINDINGS } from "./spinlocks.js";
import { TASKLET_BINDINGS } from "./tasklets.js";
import { THREAD_BINDINGS } from "./threads.js";
import { TIME_BINDINGS } from "./time.js";
import { TIMER_BINDINGS } from "./timers.js";
import { WAIT_QUEUE_BINDINGS } from "./wait-queues.js";
import { WORK_BINDINGS } from "./work.js";

export { TASK_CONSTANTS } from "./constants.js";

export const TASK_BINDINGS: BindingTable = {
  ...ATOMIC_BINDINGS,
  ...COMPLETION_BINDINGS,
  ...HRTIMER_BINDINGS,
  ...IRQ_BINDINGS,
  ...MASKING_BINDINGS,
  ...MUTEX_BINDINGS,
  ...SEMAPHORE_BINDINGS,
  ...SPINLOCK_BINDINGS,
  ...TASKLET_BINDINGS,
  ...THREAD_BINDINGS,
  ...TIME_BINDINGS,
  ...TIMER_BINDINGS,
  ...WAIT_QUEUE_BINDINGS,
  ...WORK_BINDINGS,
};
