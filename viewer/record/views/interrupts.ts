import type { Kernel } from "../../../kernel/index.js";
import { type CallViews, MINOR } from "./view.js";

export const INTERRUPT_CALLS = {
  // Interrupts and time
  request_irq: MINOR,
  free_irq: MINOR,
  in_interrupt: MINOR,
  jiffies: MINOR,
  msecs_to_jiffies: MINOR,
  mdelay: MINOR,
  udelay: MINOR,
  timer_setup: MINOR,
  mod_timer: MINOR,
  del_timer: MINOR,
  del_timer_sync: MINOR,
  timer_pending: MINOR,
} satisfies Partial<CallViews<Kernel>>;
