import type { Cpu } from "../../hal/cpu.js";
import { isCount } from "../../hal/fault.js";
import { formatValue, hex } from "../../hal/format.js";
import { type Address, NULL } from "../../hal/units.js";
import { SYSERR } from "./errno.js";
import { IS_ERR } from "./error-pointers.js";
import { KernelBug, type ReportKind } from "./errors.js";
import type { CoreEvent } from "./events.js";
import type { FaultInjector } from "./faults.js";
import {
  __GFP_NOFAIL,
  __GFP_NOWARN,
  canSleep,
  GFP_KERNEL,
  type Gfp,
  isGfp,
  isPlausibleGfp,
  looksLikeGfp,
} from "./gfp.js";
import type { Chances } from "./interference.js";
import { type Line, NO_LINE } from "./lock-observer.js";
import type { Log } from "./log.js";
import type { Observer } from "./observer.js";
import type { Raise, Reports } from "./reports.js";
import type { Tracer } from "./tracepoints.js";

/** A call that machine code has made, and that the kernel is carrying out. */
export interface MachineCall {
  /** The function that the user's source calls. */
  readonly sourceName: string;
  /** False while a handler or another task has the CPU. */
  readonly isRunning: boolean;
}

/** What every public call passes on its way in: pending interrupts, argument checks, the observer, injected faults. */
export class Gate {
  readonly raise: Raise;
  /** Whether any call has yet been failed on purpose. */
  hasInjectedFault = false;
  private mayInject = true;
  /** The innermost one. Whoever runs machine code keeps it true. */
  machineCall: MachineCall | null = null;
  /** The last one that `injectsFaultInC` gave its chance to fail. */
  private askedCall: MachineCall | null = null;

  constructor(
    readonly cpu: Cpu,
    readonly reports: Reports,
    readonly log: Log,
    readonly observer: Observer | null,
    readonly faults: FaultInjector | null,
    readonly chances: Chances | null,
    private readonly trace: Tracer<CoreEvent>,
  ) {
    this.raise = reports.raise;
  }

  enter(): void {
    this.cpu.step();
  }

  /** Enters a call that may sleep. */
  enterSleeping(call: string): void {
    this.cpu.step();
    this.observer?.locks.mightSleep(call);
  }

  /** Enters an allocating call, given its flags and its size or order. */
  enterAllocating(call: string, gfp: Gfp, name: string, amount: number): void {
    this.cpu.step();
    this.requireCount(call, name, amount);
    if (looksLikeGfp(amount) && (name === "order" || (isGfp(gfp) && !isPlausibleGfp(gfp)))) {
      this.raise("bad-argument", `${call}: the ${name}, ${hex(amount)}, looks like GFP flags; are the two swapped?`);
    }
    if (!isGfp(gfp)) this.refuse(call, "gfp", "GFP flags, such as GFP_KERNEL", gfp);
    if (canSleep(gfp)) this.mayReclaim(call, gfp);
  }

  /** Enters a call that takes no flags, and allocates with `GFP_KERNEL`. */
  enterReclaiming(call: string): void {
    this.enterSleeping(call);
    this.mayReclaim(call, GFP_KERNEL);
  }

  private mayReclaim(call: string, gfp: Gfp): void {
    this.observer?.locks.mightReclaim(call, gfp);
    this.chances?.mayReclaim(gfp);
  }

  /** Whether this fallible call is to fail on purpose. */
  injectsFault(ownName: string, order = 0, gfp: Gfp = 0): boolean {
    if (this.faults === null || (gfp & __GFP_NOFAIL) !== 0) return false;
    return this.injects(this.machineCall?.isRunning ? this.machineCall.sourceName : ownName, order, gfp);
  }

  /** Whether a signal is to end this wait. In C it goes by the name given, as most waits there are macros. */
  injectsSignal(call: string): boolean {
    if (!this.injects(call, 0, 0)) return false;
    if (this.machineCall?.isRunning) this.chances?.signalsCode();
    return true;
  }

  private injects(call: string, order: number, gfp: Gfp): boolean {
    if (this.faults === null || !this.mayInject || !this.faults(call, order)) return false;
    this.hasInjectedFault = true;
    this.trace.emit?.({ type: "fault-injected", call });
    if ((gfp & __GFP_NOWARN) === 0) this.log.print(`${call}: failed on purpose (fault injection)`, "injected-fault");
    return true;
  }

  /** For work that only sets the stage for the code under test: none of its calls is failed on purpose. */
  withoutFaults<T>(work: () => T): T {
    const { mayInject } = this;
    this.mayInject = false;
    try {
      return work();
    } finally {
      this.mayInject = mayInject;
    }
  }

  /** Such a call as `injectsFaultInC` is for starts with this, so that a sweep hears of it even if it ends in a report. */
  noteIfSpared(call: string): void {
    if (!this.machineCall?.isRunning) this.chances?.sparesCall(call);
  }

  /**
   * For a call that can fail on Linux, but that scripts were promised never would. It fails on purpose only for C, and
   * only the first time that one call of C's makes it: `strncpy_from_user` is one chance to fail, not one for each byte.
   */
  injectsFaultInC(call: string, mayFail = true): boolean {
    const { machineCall } = this;
    if (!machineCall?.isRunning || !mayFail || machineCall === this.askedCall) return false;
    this.askedCall = machineCall;
    return this.injectsFault(call);
  }

  requireCount(call: string, name: string, value: unknown): void {
    if (!isCount(value)) this.refuse(call, name, "a whole number, 0 or more", value);
  }

  /** Checks a pointer that is about to be freed. */
  requirePointer(call: string, value: Address): void {
    if (value === SYSERR)
      this.raise("invalid-free", `${call}: the pointer is SYSERR, the result of a failed Xinu call`);
    this.requireCount(call, "address", value);
  }

  requireFunction(call: string, name: string, value: unknown): void {
    if (typeof value !== "function") this.refuse(call, name, "a function", value);
  }

  requireText(call: string, name: string, value: unknown): void {
    if (typeof value !== "string" || value === "") this.refuse(call, name, "a string that is not empty", value);
  }

  /** For a callback that the kernel calls and cannot wait for. */
  requirePlainFunction(call: string, name: string, value: unknown): void {
    this.requireFunction(call, name, value);
    if (!isGeneratorFunction(value)) return;
    this.reports.throw({
      kind: "bad-argument",
      summary: `${call}: ${name} is a generator function, whose body would never run: it cannot wait here`,
      cure: "Make it a plain function. Take a mutex with mutex_trylock, and leave what must wait to a work item.",
    });
  }

  /** Refuses `value` where the handle that `maker` returns was wanted. */
  refuseHandle(call: string, name: string, maker: string, value: unknown): never {
    if (isNull(value)) this.raise("null-dereference", `${call}: the ${name} is null; did ${maker} fail?`);
    if (IS_ERR(value) && value > 0) this.raise("bad-argument", `${call}: the ${name} is ${hex(value)}`, value);
    this.refuse(call, name, `what this kernel's ${maker} returned`, value);
  }

  refuse(call: string, name: string, wanted: string, value: unknown): never {
    if (isGenerator(value)) this.raise("lost-wait", `${call}: ${name} is a wait that was never run, not its result`);
    this.raise("bad-argument", `${call}: ${name} must be ${wanted}; got ${formatValue(value)}`);
  }

  /** How Xinu's calls report a bug: they return SYSERR, and add a report only with `debug`. */
  syserr(kind: ReportKind, summary: string, address?: Address): number {
    if (this.observer !== null) this.reports.add({ kind, summary, address });
    return SYSERR;
  }

  /** `syserr` for an argument that makes no sense. */
  syserrArgument(call: string, name: string, wanted: string, value: unknown): number {
    const kind = isGenerator(value) ? "lost-wait" : "bad-argument";
    return this.syserr(kind, `${call}: ${name} must be ${wanted}; got ${formatValue(value)}`);
  }
}

/** Notes the user's line that is running, for a later report. */
export function lineHere(gate: Gate): Line {
  return gate.observer?.locks.here() ?? NO_LINE;
}

/** For the `catch` of a Xinu call: a bug has been reported already, and becomes SYSERR. */
export function bugToSyserr(error: unknown): number {
  if (error instanceof KernelBug) return SYSERR;
  throw error;
}

/** A handle that names nothing, in either of the ways that C's NULL is written here. */
export function isNull(handle: unknown): handle is null {
  return handle === null || handle === NULL;
}

export function isGenerator(value: unknown): value is Generator<unknown, unknown, unknown> {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === "Generator";
}

export function isGeneratorFunction(value: unknown): boolean {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === "GeneratorFunction";
}
