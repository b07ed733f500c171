import type { Kernel } from "../../../kernel/index.js";
import { type CallViews, MINOR } from "./view.js";

export const TASK_CALLS = {
  // Masking
  disable: MINOR,
  restore: MINOR,
  local_irq_save: MINOR,
  local_irq_restore: MINOR,
  irqs_disabled: MINOR,
  spin_lock_init: MINOR,
  spin_lock: MINOR,
  spin_unlock: MINOR,
  spin_lock_irqsave: MINOR,
  spin_unlock_irqrestore: MINOR,

  // Tasks
  run: MINOR,
  create: MINOR,
  resume: MINOR,
  kill: MINOR,
  getpid: MINOR,
  join: MINOR,
  schedule: MINOR,
  sleep: MINOR,
  sleepms: MINOR,
  msleep: MINOR,
  usleep_range: MINOR,
  alloca: MINOR,
  semcreate: MINOR,
  wait: MINOR,
  signal: MINOR,
  semcount: MINOR,
  semdelete: MINOR,
  init_completion: MINOR,
  reinit_completion: MINOR,
  complete: MINOR,
  complete_all: MINOR,
  wait_for_completion: MINOR,
  wait_for_completion_timeout: MINOR,
} satisfies Partial<CallViews<Kernel>>;
