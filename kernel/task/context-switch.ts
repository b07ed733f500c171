import type { Machine } from "../../boards/machine.js";
import { NO_USER_SPACE } from "../../hal/mmu.js";
import type { Context } from "../core/context.js";
import type { Process, Wait } from "./process.js";

/** What a switch costs. So tasks that only wake each other still use up time, and meet the tick limit. */
const SWITCH_STEPS = 100;

/** Moves the CPU from one process to another, and between user mode and kernel mode. */
export class ContextSwitch {
  constructor(
    private readonly machine: Pick<Machine, "cpu" | "mmu">,
    private readonly context: Context,
    public current: Process,
  ) {
    context.taskActivity = current.activity;
  }

  /** Checks the stack of the process that leaves, and charges for the switch. */
  switchTo(next: Process): void {
    if (this.current.state !== "dead") this.current.stack.checkMarkers();
    const { state, switches } = this.current;
    if (state === "waiting") switches.voluntary++;
    else if (next !== this.current) switches.involuntary++;
    this.machine.cpu.spend(SWITCH_STEPS);
    this.load(next);
  }

  /** Saves the CPU's state, and loads that of `next`. */
  load(next: Process): void {
    const { context, current } = this;
    const { cpu, mmu } = this.machine;
    context.task = next.routine;
    if (next === current) return;
    current.masked = cpu.masked;
    current.userMode = mmu.userMode;
    current.module = context.module;
    this.current = next;
    cpu.masked = next.masked;
    cpu.attend();
    context.taskActivity = next.activity;
    context.module = next.module;
    context.process = next.pid === 0 ? null : next.label;
    mmu.setMode(next.userMode);
    this.loadRegisters();
  }

  /** Makes the MMU translate for the current process's address space. */
  loadRegisters(): void {
    const { mmu } = this.machine;
    const registers = this.current.space?.registers ?? NO_USER_SPACE;
    if (registers !== mmu.registers) mmu.inMode(false, () => mmu.load(registers));
  }

  /** Calls kernel code, whatever mode the caller is in. */
  callInKernelMode<T>(work: () => T): T {
    return this.machine.mmu.inMode(false, work);
  }

  /** As `callInKernelMode`, for code that may wait. */
  *waitInKernelMode<T>(routine: Wait<T>): Wait<T> {
    const { mmu } = this.machine;
    const { userMode } = mmu;
    mmu.setMode(false);
    try {
      return yield* routine;
    } finally {
      mmu.setMode(userMode);
    }
  }
}
