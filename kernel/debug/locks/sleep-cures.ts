import type { Context } from "../../core/context.js";

/** What to call in place of a sleeping call, for those that have a twin which never sleeps. */
const STAND_INS: Readonly<Record<string, string>> = {
  msleep: "a short mdelay",
  msleep_interruptible: "a short mdelay",
  sleepms: "a short mdelay",
  usleep_range: "udelay",
  mutex_lock: "a spinlock",
  mutex_lock_interruptible: "a spinlock",
  down: "down_trylock",
  wait_for_completion: "try_wait_for_completion",
  tasklet_disable: "tasklet_disable_nosync",
  cancel_delayed_work_sync: "cancel_delayed_work",
};

/** The cure for a call that may sleep, made where the CPU may not. */
export function sleepCure(call: string, takesFlags: boolean, context: Context): string {
  const move = whereToMove(context);
  const standIn = takesFlags ? "GFP_ATOMIC" : STAND_INS[call];
  return standIn === undefined ? `Move the call ${move}.` : `Use ${standIn} here, or move the call ${move}.`;
}

function whereToMove(context: Context): string {
  if (context.inInterrupt) return "to a task, a work item or a threaded handler";
  if (context.locks.length > 0) return "out of the locked region; or look for a path that skips the unlock";
  if (context.atomicMappings > 0) return "after the kunmap_atomic; or use kmap_local_page, which allows sleeping";
  if (context.activity.preemptDepth > 0) return "after the preempt_enable; or look for a path that skips it";
  return "out of the masked region; or look for a path that skips the unmasking";
}
