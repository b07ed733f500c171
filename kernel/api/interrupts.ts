export type { IrqHandler } from "../irq/calls.js";
export {
  IRQ_HANDLED,
  IRQ_NONE,
  IRQ_WAKE_THREAD,
  IRQF_NO_AUTOEN,
  IRQF_ONESHOT,
  IRQF_SHARED,
  IRQF_TRIGGER_FALLING,
  IRQF_TRIGGER_HIGH,
  IRQF_TRIGGER_LOW,
  IRQF_TRIGGER_RISING,
} from "../irq/flags.js";
export type { Tasklet } from "../irq/tasklets.js";
export { HZ, time_after, time_after_eq, time_before, time_before_eq } from "../irq/time.js";
export type { Timer } from "../irq/timers.js";
export type { Kthread } from "../work/kthreads.js";
export {
  system_wq,
  type Workqueue,
  WQ_FREEZABLE,
  WQ_HIGHPRI,
  WQ_MEM_RECLAIM,
  WQ_UNBOUND,
} from "../work/queue-calls.js";
export type { DelayedWork, Work } from "../work/work-calls.js";
