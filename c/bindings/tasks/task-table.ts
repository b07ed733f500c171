// What C knows of each task. A task gets its task_struct, in a page of the kernel's own, when C first asks for it:
//
//   | pid | tgid | flags | mm | comm, 16 bytes | nvcsw | nivcsw | min_flt | maj_flt | signal | what that points at |
//   | stack | __state | pending, 8 bytes | blocked, 8 bytes |
//
// Its mm_struct comes next, which is only a lock, and then that lock's name.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT, WORD_BYTES } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import { __GFP_MEMALLOC, __GFP_NOWARN, GFP_ATOMIC } from "../../../kernel/core/gfp.js";
import { NO_PFN, PageUse } from "../../../kernel/page/mem-map.js";
import type { Process, WaitReason } from "../../../kernel/task/process.js";
import { Sleeper, TASK_INTERRUPTIBLE, TASK_RUNNING, TASK_UNINTERRUPTIBLE } from "../../../kernel/task/sleeper.js";
import type { Kthread } from "../../../kernel/work/kthreads.js";
import type { HostCall } from "../binding.js";
import { TAG_BYTES } from "./residents.js";
import { RW_SEMAPHORE } from "./semaphores.js";

export const COMM_OFFSET = 16;
export const TASK_COMM_LEN = 16;
export const COUNTERS_OFFSET = COMM_OFFSET + TASK_COMM_LEN;
export const SIGNAL_OFFSET = COUNTERS_OFFSET + 4 * WORD_BYTES;
const STACK_OFFSET = SIGNAL_OFFSET + 2 * WORD_BYTES;
const STATE_OFFSET = STACK_OFFSET + WORD_BYTES;
const PENDING_OFFSET = STATE_OFFSET + WORD_BYTES;
export const TASK_BYTES = PENDING_OFFSET + 4 * WORD_BYTES;
const SIGINT_BIT = 0b10;
const MM_OFFSET = 3 * WORD_BYTES;
const MM_LOCK_NAME = new TextEncoder().encode("mmap_lock\0");
const RECORD_BYTES = TASK_BYTES + TAG_BYTES + MM_LOCK_NAME.length;
export const PF_KTHREAD = 0x200000;

export class Task {
  /** Of its task_struct, or NULL while it has none. */
  address: Address = NULL;
  /** Its own, until it ends, and one for each `get_task_struct`. */
  references = 1;
  /** Set for a thread that C has made. */
  kthread: Kthread | null = null;
  /** Set once such a thread's function has returned. */
  result: number | null = null;
  /** Says what it would sleep on, while it is on a wait queue. */
  queuedOn: (() => WaitReason) | null = null;

  constructor(
    readonly process: Process,
    readonly sleeper: Sleeper,
  ) {}
}

export class TaskTable {
  private readonly byProcess = new WeakMap<Process, Task>();
  /** One that has ended stays until its address is used again, so that a report can name it. */
  private readonly byAddress = new Map<Address, Task>();

  constructor(private readonly host: CodeHost) {}

  get current(): Task {
    return this.of(this.host.scheduler.current);
  }

  /** `current->mm`. */
  get currentMm(): Address {
    return this.host.core.transfers.load(this.addressOf(this.current) + MM_OFFSET, WORD_BYTES);
  }

  ownerOfMm(c: HostCall, mm: Address): Task {
    return this.at(c, mm - TASK_BYTES);
  }

  of(process: Process): Task {
    const { scheduler, core } = this.host;
    const task = this.byProcess.get(process) ?? new Task(process, new Sleeper(process, scheduler, core.machine.clock));
    this.byProcess.set(process, task);
    return task;
  }

  /** The task that a call was given. Its task_struct must still be there. */
  at(c: HostCall, address: Address): Task {
    const task = this.byAddress.get(address);
    if (task === undefined) {
      const cure = "Test what kthread_create and kthread_run return with IS_ERR: they never return NULL.";
      if (address === NULL) c.raise("null-dereference", `${c.name}: the task is NULL`, cure);
      if (IS_ERR(address)) c.raise("page-fault", `${c.name}: the task is an error, from a call that failed`, cure);
      return c.raise("bad-argument", `${c.name}: there is no task at ${hex(address)}`);
    }
    if (task.references === 0) {
      c.raise(
        "use-after-free",
        `${c.name}: ${task.process.label} has ended, and its task has been freed`,
        "Let the thread return only once kthread_should_stop says so, or keep its task with get_task_struct.",
      );
    }
    c.reach(address, TASK_BYTES, "read");
    return task;
  }

  addressOf(task: Task): Address {
    if (task.address === NULL) this.place(task);
    const { transfers } = this.host.core;
    const { voluntary, involuntary } = task.process.switches;
    transfers.store(task.address + COUNTERS_OFFSET, WORD_BYTES, voluntary);
    transfers.store(task.address + COUNTERS_OFFSET + WORD_BYTES, WORD_BYTES, involuntary);
    const isAsleep = task.process.state === "waiting" || task.process.state === "suspended";
    const asleepAs = task.sleeper.state === TASK_INTERRUPTIBLE ? TASK_INTERRUPTIBLE : TASK_UNINTERRUPTIBLE;
    transfers.store(task.address + STATE_OFFSET, WORD_BYTES, isAsleep ? asleepAs : TASK_RUNNING);
    transfers.store(task.address + STACK_OFFSET, WORD_BYTES, task.process.stack.range.start);
    transfers.store(task.address + PENDING_OFFSET, WORD_BYTES, task.process.isSignalled ? SIGINT_BIT : 0);
    // A script's task has a space only while it is in a call on a file.
    transfers.store(
      task.address + MM_OFFSET,
      WORD_BYTES,
      task.process.space === null ? NULL : task.address + TASK_BYTES,
    );
    return task.address;
  }

  put(task: Task): void {
    task.references--;
    if (task.references > 0) return;
    this.host.core.gate.observer?.freed(task.address);
    this.host.core.pages.free(task.address >> PAGE_SHIFT);
  }

  private place(task: Task): void {
    const { scheduler, core } = this.host;
    const { process } = task;
    const { label, pid } = process;
    const pfn = core.pages.allocate(GFP_ATOMIC | __GFP_MEMALLOC | __GFP_NOWARN, 0, PageUse.Caller);
    if (pfn === NO_PFN) {
      const summary = `no memory is left for the task_struct of ${label}`;
      core.gate.reports.throw({ kind: "unsupported", summary, subject: label, cure: "Use a board with more RAM." });
    }
    const address = pfn << PAGE_SHIFT;
    core.gate.observer?.allocated("task", address, RECORD_BYTES, "written", { label, isKernels: true });
    core.transfers.fill(address, 0, TASK_BYTES);
    const mm = address + TASK_BYTES;
    for (const [index, word] of [RW_SEMAPHORE.magic, NULL, mm + TAG_BYTES].entries()) {
      core.transfers.store(mm + index * WORD_BYTES, WORD_BYTES, word);
    }
    core.transfers.write(mm + TAG_BYTES, MM_LOCK_NAME);
    for (const [index, word] of [pid, pid, process.isKernelThread ? PF_KTHREAD : 0].entries()) {
      core.transfers.store(address + index * WORD_BYTES, WORD_BYTES, word);
    }
    core.transfers.write(address + COMM_OFFSET, new TextEncoder().encode(process.name).subarray(0, TASK_COMM_LEN - 1));
    core.transfers.store(address + SIGNAL_OFFSET, WORD_BYTES, address + SIGNAL_OFFSET + WORD_BYTES);
    task.address = address;
    this.byAddress.set(address, task);
    // The boot task never ends, though each of its runs does.
    if (process !== scheduler.bootTask) process.onExit.push(() => this.put(task));
  }
}

function makeTable(host: CodeHost): TaskTable {
  return new TaskTable(host);
}

export function tasksOf(c: HostCall): TaskTable {
  return c.state(makeTable);
}
