import type { Kernel } from "../../../kernel/index.js";
import { type CallViews, MINOR } from "./view.js";

export const INTERRUPT_CALLS = {
  // Interrupts
  request_irq: MINOR,
  request_threaded_irq: MINOR,
  free_irq: MINOR,
  disable_irq: MINOR,
  disable_irq_nosync: MINOR,
  enable_irq: MINOR,
  synchronize_irq: MINOR,
  in_interrupt: MINOR,
  in_irq: MINOR,
  in_softirq: MINOR,
  // Time
  jiffies: MINOR,
  msecs_to_jiffies: MINOR,
  usecs_to_jiffies: MINOR,
  jiffies_to_msecs: MINOR,
  mdelay: MINOR,
  udelay: MINOR,
  ndelay: MINOR,
  // Timers
  timer_setup: MINOR,
  mod_timer: MINOR,
  add_timer: MINOR,
  del_timer: MINOR,
  del_timer_sync: MINOR,
  timer_delete: MINOR,
  timer_delete_sync: MINOR,
  timer_shutdown_sync: MINOR,
  timer_pending: MINOR,
  // Tasklets
  tasklet_setup: MINOR,
  tasklet_init: MINOR,
  tasklet_schedule: MINOR,
  tasklet_kill: MINOR,
  tasklet_disable: MINOR,
  tasklet_disable_nosync: MINOR,
  tasklet_enable: MINOR,
} satisfies Partial<CallViews<Kernel>>;
