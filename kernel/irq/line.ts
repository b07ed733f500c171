import { STORM_LENGTH } from "../../hal/cpu.js";
import { formatValue } from "../../hal/format.js";
import type { Wait } from "../task/process.js";
import {
  IRQ_HANDLED,
  IRQ_NONE,
  IRQ_WAKE_THREAD,
  IRQF_NO_AUTOEN,
  IRQF_ONESHOT,
  IRQF_SHARED,
  TRIGGER_FLAGS,
} from "./flags.js";
import type { Handler, HandlerRunner } from "./handlers.js";
import type { IrqThread } from "./irq-thread.js";
import type { IrqParts } from "./parts.js";
import { relentlessStorm, type Storm, StormWatch } from "./storms.js";

/** What one `request_irq` puts on a line. */
export interface Action extends Handler {
  readonly flags: number;
  readonly devId: unknown;
  readonly thread: IrqThread | null;
  /** It came from `request_irq(irq, handler, name)`, so it has no `dev_id`, and its result means nothing. */
  readonly isShortForm: boolean;
}

/** A device's interrupt line, with the handlers that are on it. */
export class IrqLine {
  /** In the order they came. Replaced and never changed, since a walk of it may be under way. */
  actions: readonly Action[] = [];
  /** How many `enable_irq` it takes to let interrupts through. A line with no handler is disabled once. */
  disableDepth = 1;
  private readonly watch: StormWatch;
  private hasWarnedOfResult = false;

  constructor(
    private readonly parts: IrqParts,
    private readonly runner: HandlerRunner,
    readonly irq: number,
  ) {
    this.watch = new StormWatch(parts, irq);
  }

  /** Whether a handler with these flags can join those that are here. */
  admits(flags: number): boolean {
    if (this.actions.length === 0) return true;
    const theirs = this.actions[0].flags;
    const trigger = flags & TRIGGER_FLAGS;
    if ((theirs & flags & IRQF_SHARED) === 0 || (theirs & IRQF_ONESHOT) !== (flags & IRQF_ONESHOT)) return false;
    return trigger === 0 || trigger === (theirs & TRIGGER_FLAGS);
  }

  add(action: Action): void {
    if (this.actions.length === 0) this.disableDepth = (action.flags & IRQF_NO_AUTOEN) === 0 ? 0 : 1;
    this.actions = [...this.actions, action];
    this.updateMask();
  }

  remove(action: Action): void {
    this.actions = this.actions.filter((other) => other !== action);
    if (this.actions.length === 0) {
      this.disableDepth = 1;
      this.parts.machine.interrupts.disable(this.irq);
    }
    this.updateMask();
  }

  disable(): void {
    this.disableDepth++;
    this.updateMask();
  }

  enable(): void {
    this.disableDepth--;
    this.updateMask();
  }

  updateMask(): void {
    const { interrupts } = this.parts.machine;
    const awaitsThread = this.actions.some(({ flags, thread }) => (flags & IRQF_ONESHOT) !== 0 && thread?.isBusy);
    if (this.actions.length === 0 || this.disableDepth > 0 || awaitsThread) interrupts.mask(this.irq);
    else interrupts.enable(this.irq);
  }

  /** With one CPU no handler can be running while a task is, so there are only the threads to wait for. */
  *synchronize(call: string): Wait {
    for (const { thread } of this.actions) {
      if (thread !== null) yield* thread.synchronize(call);
    }
  }

  /** Takes one interrupt. */
  dispatch(): void {
    if (this.parts.machine.cpu.interruptsInARow > STORM_LENGTH) this.stopStorm(relentlessStorm(this.irq));
    const storm = this.watch.observe(() => {
      let isClaimed = false;
      for (const action of this.actions) {
        if (this.handle(action)) isClaimed = true;
      }
      return isClaimed;
    });
    if (storm !== null) this.stopStorm(storm);
  }

  /** Lets a sweep call a shared handler now, as an interrupt from another device would. */
  offerStrayInterrupt(action: Action): void {
    const { gate, machine, context } = this.parts;
    if ((action.flags & IRQF_SHARED) === 0 || machine.cpu.masked || context.inInterrupt) return;
    if (!gate.chances?.raisesSharedLine(this.irq)) return;
    context.beginInterrupt();
    machine.cpu.interrupt(this.irq, () => machine.mmu.inMode(false, () => this.handle(action)));
  }

  /** Runs one handler, and says whether it claimed the interrupt. */
  private handle(action: Action): boolean {
    const result = this.runner.call(action, "hardirq");
    if (action.isShortForm || typeof result !== "number" || result === IRQ_HANDLED) return true;
    if (result === IRQ_NONE) return false;
    if (result === IRQ_WAKE_THREAD && action.thread !== null) {
      action.thread.wake();
      this.updateMask();
      return !action.thread.foundNothing;
    }
    if (result !== (IRQ_HANDLED | IRQ_WAKE_THREAD)) this.warnOfResult(action, result);
    return true;
  }

  private warnOfResult({ label, site }: Action, result: number): void {
    if (this.hasWarnedOfResult) return;
    this.hasWarnedOfResult = true;
    const what =
      result === IRQ_WAKE_THREAD
        ? "IRQ_WAKE_THREAD, but has no thread function"
        : `${formatValue(result)}, which Linux calls bogus`;
    this.parts.gate.reports.hazard({
      rule: `result of a handler of IRQ ${this.irq}`,
      kind: "bad-argument",
      summary: `${label} returned ${what}`,
      subject: label,
      sites: { at: site() },
      cure: "Return IRQ_HANDLED or IRQ_NONE. IRQ_WAKE_THREAD is for a handler that came from request_threaded_irq.",
    });
  }

  /** Disables the line, as Linux does, so that the rest of the machine can go on. */
  private stopStorm(storm: Storm): never {
    const { gate, scheduler } = this.parts;
    const [first] = this.actions;
    this.disable();
    const bug = gate.reports.bug({
      ...storm,
      isEndless: true,
      kind: "deadlock",
      details:
        this.actions.length > 1
          ? this.actions.map(({ label, site }) => [label, ...site().slice(0, 1)].join(", from "))
          : [],
      sites: { other: first?.site() },
      subject: this.parts.context.handler,
      identity: `a storm on IRQ ${this.irq}`,
    });
    scheduler.keepForScript(bug);
    throw bug;
  }
}
