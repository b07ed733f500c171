import { INTERRUPTS_OFF } from "../../../hal/cpu.js";
import * as irq from "../../../kernel/irq/flags.js";
import { TASK_INTERRUPTIBLE, TASK_NORMAL, TASK_RUNNING, TASK_UNINTERRUPTIBLE } from "../../../kernel/task/sleeper.js";
import { WQ_FREEZABLE, WQ_HIGHPRI, WQ_MEM_RECLAIM, WQ_UNBOUND } from "../../../kernel/work/queue-calls.js";
import { Struct } from "../struct.js";
import { OPERATIONS } from "./atomics.js";
import { COMPLETION } from "./completions.js";
import { HRTIMER } from "./hrtimers.js";
import { HARDIRQ_OFFSET, SOFTIRQ_OFFSET } from "./masking.js";
import { MUTEX } from "./mutexes.js";
import { TAG_BYTES } from "./residents.js";
import { RW_SEMAPHORE, SEMAPHORE } from "./semaphores.js";
import { RWLOCK, SPINLOCK } from "./spinlocks.js";
import { COMM_OFFSET, COUNTERS_OFFSET, PF_KTHREAD, SIGNAL_OFFSET, TASK_BYTES, TASK_COMM_LEN } from "./task-table.js";
import { TASKLET } from "./tasklets.js";
import { MAX_SCHEDULE_TIMEOUT } from "./time.js";
import { EXPIRES_OFFSET, TIMER } from "./timers.js";
import { ENTRY_BYTES, WAIT_QUEUE, WQ_FLAG_AUTOREMOVE, WQ_FLAG_EXCLUSIVE } from "./wait-queues.js";
import { SYSTEM_WQ, WORK } from "./work.js";

const KINDS = {
  SPINLOCK,
  RWLOCK,
  MUTEX,
  SEMAPHORE,
  RW_SEMAPHORE,
  COMPLETION,
  WAIT_QUEUE,
  TIMER,
  TASKLET,
  WORK,
  HRTIMER,
};

/** The offsets of fields that are one word each, and follow one another from `start`. */
function words(type: string, start: number, fields: readonly string[]): Record<string, number> {
  return new Struct(type, fields, start).constants;
}

/** What the headers must agree with. */
export const TASK_CONSTANTS: Record<string, number> = {
  ...Object.fromEntries(Object.entries(irq).filter(([name]) => name.startsWith("IRQ"))),
  ...Object.fromEntries(OPERATIONS.map(({ name }, code) => [name, code])),
  ...Object.fromEntries(
    Object.entries(KINDS).flatMap(([name, { type, sizeBytes, magic }]) => [
      [`sizeof(${type})`, sizeBytes],
      [`__KMEMU_${name}`, magic],
    ]),
  ),
  ...words("struct __kmemu_tag", 0, ["magic", "home", "name"]),
  ...words("struct semaphore", TAG_BYTES, ["first_count"]),
  ...words("struct timer_list", TAG_BYTES, ["function"]),
  ...words("struct timer_list", EXPIRES_OFFSET, ["expires", "flags"]),
  ...words("struct tasklet_struct", TAG_BYTES, ["func", "data", "use_callback", "starts_disabled"]),
  ...words("struct work_struct", TAG_BYTES, ["func", "is_delayed"]),
  ...words("struct delayed_work", 0, ["work"]),
  ...words("struct wait_queue_entry", 0, ["flags", "private"]),
  ...words("struct task_struct", 0, ["pid", "tgid", "flags", "mm"]),
  "offsetof(struct task_struct, comm)": COMM_OFFSET,
  ...words("struct task_struct", COUNTERS_OFFSET, ["nvcsw", "nivcsw"]),
  ...words("struct task_struct", SIGNAL_OFFSET, ["signal", "__signal", "stack", "__state", "pending"]),
  "sizeof(struct task_struct)": TASK_BYTES,
  "sizeof(struct wait_queue_entry)": ENTRY_BYTES,
  __KMEMU_IRQS_OFF: INTERRUPTS_OFF,
  __KMEMU_SYSTEM_WQ: SYSTEM_WQ,
  HZ: 1000,
  HARDIRQ_OFFSET,
  SOFTIRQ_OFFSET,
  MAX_SCHEDULE_TIMEOUT,
  PF_KTHREAD,
  TASK_COMM_LEN,
  TASK_INTERRUPTIBLE,
  TASK_NORMAL,
  TASK_RUNNING,
  TASK_UNINTERRUPTIBLE,
  WQ_FLAG_AUTOREMOVE,
  WQ_FLAG_EXCLUSIVE,
  WQ_FREEZABLE,
  WQ_HIGHPRI,
  WQ_MEM_RECLAIM,
  WQ_UNBOUND,
};
