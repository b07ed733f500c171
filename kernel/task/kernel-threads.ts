import type { Memory } from "../../hal/memory.js";
import { NULL, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import { __GFP_MEMALLOC, __GFP_NOWARN, GFP_ATOMIC } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageUse } from "../page/mem-map.js";
import { Process } from "./process.js";
import { type ProcessBody, type ProcessTable, toRoutine } from "./process-table.js";
import { BOOT_PRIORITY, type Scheduler } from "./scheduler.js";
import { Stack } from "./stack.js";

/** Two pages, as on 32-bit Linux. */
const STACK_ORDER = 1;
const STACK_BYTES = PAGE_SIZE << STACK_ORDER;

export interface ThreadOptions {
  /** A thread that the kernel keeps for itself, such as a worker. It is no leak, and belongs to no module. */
  readonly isDaemon?: boolean;
  /** The script's, unless it is given. */
  readonly priority?: number;
}

/**
 * Makes the kernel's threads: processes that Xinu's `kill` and `resume` cannot reach.
 * Only `alloca` uses a stack, so a thread gets the pages for one at its first `alloca`, and making it cannot fail.
 */
export class KernelThreads {
  constructor(
    private readonly gate: Gate,
    private readonly scheduler: Scheduler,
    private readonly table: ProcessTable,
    private readonly pages: PageAllocator,
    private readonly ram: Memory,
    private readonly context: Context,
  ) {}

  /**
   * Returns a suspended thread: start it with `scheduler.makeReady`, and end it early with `scheduler.kill`.
   * One that waits for work should give a `WaitReason` with `isIdle`, which keeps it out of deadlock reports.
   */
  create(name: string, body: ProcessBody, { isDaemon = false, priority = BOOT_PRIORITY }: ThreadOptions = {}): Process {
    const { gate } = this;
    const thread = new Process(this.table.takePid(), name, priority, this.stackAt(NULL, 0, name), true);
    thread.routine = toRoutine(body, gate);
    if (!isDaemon) {
      const resource = { label: `kernel thread "${name}"` };
      thread.module = this.context.module;
      gate.observer?.acquired(resource);
      thread.onExit.push(() => gate.observer?.released(resource));
    }
    this.scheduler.processes.set(thread.pid, thread);
    return thread;
  }

  /** The stack of any process, for `alloca`. */
  stackOf(process: Process): Stack {
    if (process.stack.exists) return process.stack;
    const { gate, pages } = this;
    const { label } = process;
    const pfn = pages.allocate(GFP_ATOMIC | __GFP_MEMALLOC | __GFP_NOWARN, STACK_ORDER, PageUse.Caller);
    if (pfn === NO_PFN) {
      const summary = `alloca: no memory is left for the stack of ${label}`;
      gate.reports.throw({ kind: "stack-overflow", summary, subject: label, cure: "Use a board with more RAM." });
    }
    const start = pfn << PAGE_SHIFT;
    const stack = this.stackAt(start, STACK_BYTES, label);
    process.stack = stack;
    gate.observer?.allocated("stack", start, STACK_BYTES, "unwritten", { label, isKernels: true });
    process.onExit.push(() => {
      stack.popTo(start + STACK_BYTES);
      gate.observer?.freed(start);
      pages.free(pfn);
    });
    return stack;
  }

  private stackAt(start: number, sizeBytes: number, ownerName: string): Stack {
    return new Stack({ start, end: start + sizeBytes }, ownerName, this.ram, this.gate.observer, this.gate.reports);
  }
}
