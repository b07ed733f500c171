import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import { IRQ_LINES, TIMER_IRQ } from "../../hal/interrupt-controller.js";
import { EBUSY, EINVAL, ENOMEM } from "../core/errno.js";
import { isNull, lineHere } from "../core/gate.js";
import type { Wait } from "../task/process.js";
import { IRQ_WAKE_THREAD, IRQF_NO_AUTOEN, IRQF_ONESHOT, IRQF_SHARED } from "./flags.js";
import type { HandlerRunner } from "./handlers.js";
import { IrqThread } from "./irq-thread.js";
import { type Action, IrqLine } from "./line.js";
import type { IrqParts } from "./parts.js";

/** Returns `IRQ_HANDLED`, `IRQ_NONE` or `IRQ_WAKE_THREAD`. A thread function may be a generator. */
export type IrqHandler<DevId = unknown> = (irq: number, dev_id: DevId) => unknown;

/** Interrupt handlers. */
export interface IrqCalls {
  /**
   * Installs a handler, which runs with interrupts masked and cannot wait. An interrupt that is already pending is
   * taken at once. Returns 0; `-EBUSY` if the line is taken, and not shared with like flags; or `-EINVAL`.
   */
  request_irq<DevId>(irq: number, handler: IrqHandler<DevId>, flags: number, name: string, dev_id: DevId): number;
  /** The short form, with no flags and no `dev_id`. Whatever the handler returns, the interrupt counts as handled. */
  request_irq(irq: number, handler: (irq: number) => unknown, name: string): number;
  /**
   * As `request_irq`, and `thread_fn` runs in a kernel thread each time that `handler` returns `IRQ_WAKE_THREAD`.
   * A null `handler` always does, and needs `IRQF_ONESHOT`. Undo it with `yield* free_irq(irq, dev_id)`.
   * It can also give `-ENOMEM`.
   */
  request_threaded_irq<DevId>(
    irq: number,
    handler: IrqHandler<DevId> | null,
    thread_fn: IrqHandler<DevId> | null,
    flags: number,
    name: string,
    dev_id: DevId,
  ): number;
  /**
   * Removes the handler that has this `dev_id`, and may sleep. For a threaded handler write `yield*` before it, since
   * it waits for the thread. For any other, `yield*` may be left out.
   */
  free_irq(irq: number, dev_id: unknown): Wait;
  /** Removes a handler that has no `dev_id`, and forgets an edge that is pending on its line. May sleep. */
  free_irq(irq: number): void;
  /** `disable_irq_nosync`, and then `synchronize_irq`. */
  disable_irq(irq: number): Wait;
  /** Holds a line's interrupts back, for every handler on it. Calls nest. It does not wait, so a handler may call it. */
  disable_irq_nosync(irq: number): void;
  /** Undoes one disable. After the last, an edge that came meanwhile is taken, and a level if it is still asserted. */
  enable_irq(irq: number): void;
  /** Waits until the line's thread functions have no more to do. */
  synchronize_irq(irq: number): Wait;
  /** Whether `in_irq` or `in_softirq` is true. */
  in_interrupt(): boolean;
  /** Whether a device's handler is running. */
  in_irq(): boolean;
  /** Whether a timer or a tasklet is running, or `local_bh_disable` is holding them back. */
  in_softirq(): boolean;
}

/** The arguments of a request, once they have been checked. */
interface Request extends Pick<Action, "flags" | "devId" | "isShortForm"> {
  readonly name: string;
  readonly handler: IrqHandler | null;
  readonly threadFn: IrqHandler | null;
}

/** `lines` is filled in as they are first used. */
export function irqCalls(parts: IrqParts, runner: HandlerRunner, lines: IrqLine[]): IrqCalls {
  const { gate, context, scheduler } = parts;

  function lineOf(call: string, irq: number): IrqLine {
    if (!isCount(irq) || irq === TIMER_IRQ || irq >= IRQ_LINES) gate.refuse(call, "irq", "a device's irq", irq);
    lines[irq] ??= new IrqLine(parts, runner, irq);
    return lines[irq];
  }

  function functionOrNull(call: string, name: string, value: unknown): IrqHandler | null {
    if (isNull(value)) return null;
    gate.requireFunction(call, name, value);
    return value as IrqHandler;
  }

  function requestInFull(call: string, irq: number, ...args: unknown[]): number {
    const [handler, threadFn, flags, name, devId] = args;
    gate.enterReclaiming(call);
    gate.requireCount(call, "irq", irq);
    const functions = {
      handler: functionOrNull(call, "handler", handler),
      threadFn: functionOrNull(call, "thread_fn", threadFn),
    };
    gate.requireCount(call, "flags", flags);
    gate.requireText(call, "name", name);
    if (call === "request_threaded_irq" ? gate.injectsFault(call) : gate.injectsFaultInC(call)) return -ENOMEM;
    return install(call, irq, {
      ...functions,
      flags: flags as number,
      name: name as string,
      devId,
      isShortForm: false,
    });
  }

  function install(call: string, irq: number, request: Request): number {
    const { handler, threadFn, flags, devId } = request;
    const isShared = (flags & IRQF_SHARED) !== 0;
    if (isShared && (isNoId(devId) || (flags & IRQF_NO_AUTOEN) !== 0)) return -EINVAL;
    if (irq >= IRQ_LINES || (handler === null && threadFn === null)) return -EINVAL;
    if (irq === TIMER_IRQ) return -EBUSY;
    const line = lineOf(call, irq);
    if (!line.admits(flags)) return -EBUSY;
    // Nothing would quiet a level before the thread got the CPU, and so it never would.
    if (handler === null && (flags & IRQF_ONESHOT) === 0) return -EINVAL;
    const action = makeAction(parts, line, request);
    gate.observer?.acquired(action);
    line.add(action);
    gate.enter();
    line.offerStrayInterrupt(action);
    scheduler.preempt();
    return 0;
  }

  function free_irq(irq: number, devId?: unknown): Wait | undefined {
    gate.enterSleeping("free_irq");
    gate.requireCount("free_irq", "irq", irq);
    const line: IrqLine | undefined = lines[irq];
    if (line === undefined || line.actions.length === 0) {
      return gate.reports.throw({
        kind: "invalid-free",
        summary: `free_irq: IRQ ${irq} has no handler to free`,
        cure: "Call free_irq once for each request_irq that returned 0, and never for one that is managed.",
      });
    }
    const action = line.actions.find((candidate) => answersTo(candidate, devId));
    if (action === undefined) {
      return gate.reports.throw({
        kind: "invalid-free",
        summary: `free_irq: no handler of IRQ ${irq} has the dev_id ${formatValue(devId)}`,
        sites: { other: line.actions[0].site() },
        cure: "Pass the same dev_id that request_irq was given, and only once.",
      });
    }
    line.remove(action);
    gate.observer?.released(action);
    line.offerStrayInterrupt(action);
    if (action.thread !== null) {
      return scheduler.waitingCall("free_irq of a threaded handler", action.thread.synchronize("free_irq"));
    }
    return action.isShortForm && devId === undefined ? undefined : noWait();
  }

  return {
    request_irq(irq: number, handler: IrqHandler<never>, ...rest: unknown[]) {
      const call = "request_irq";
      gate.noteIfSpared(call);
      if (typeof rest[0] !== "string" && rest.length > 1) return requestInFull(call, irq, handler, null, ...rest);
      gate.enterReclaiming(call);
      gate.requireCount(call, "irq", irq);
      gate.requireFunction(call, "handler", handler);
      gate.requireText(call, "name", rest[0]);
      if (gate.injectsFaultInC(call)) return -ENOMEM;
      const withoutId = (): unknown => (handler as (irq: number) => unknown)(irq);
      const name = rest[0] as string;
      return install(call, irq, { handler: withoutId, threadFn: null, flags: 0, name, devId: null, isShortForm: true });
    },
    request_threaded_irq: (irq, ...rest) => requestInFull("request_threaded_irq", irq, ...rest),
    free_irq: free_irq as IrqCalls["free_irq"],
    disable_irq(irq) {
      scheduler.enterHandOver();
      const line = lineOf("disable_irq", irq);
      if (gate.observer !== null && context.atomicReason !== null) {
        gate.reports.throw({
          kind: "sleep-in-atomic",
          summary: `disable_irq waits for the line's handlers, but was called ${context.atomicReason}`,
          cure: "Use disable_irq_nosync here, which does not wait.",
        });
      }
      return scheduler.waitingCall("disable_irq", disableAndWait(line));
    },
    disable_irq_nosync(irq) {
      gate.enter();
      lineOf("disable_irq_nosync", irq).disable();
    },
    enable_irq(irq) {
      gate.enter();
      const line = lineOf("enable_irq", irq);
      if (line.disableDepth === 0) {
        gate.reports.throw({
          kind: "irq-imbalance",
          summary: `enable_irq: IRQ ${irq} is not disabled`,
          cure: "Call enable_irq once for each disable_irq. request_irq enables the line, unless given IRQF_NO_AUTOEN.",
        });
      }
      line.enable();
      gate.enter();
      scheduler.preempt();
    },
    synchronize_irq(irq) {
      const call = "synchronize_irq";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, lineOf(call, irq).synchronize(call));
    },
    in_interrupt() {
      gate.enter();
      return context.inInterrupt || context.softirqsDisabled > 0;
    },
    in_irq() {
      gate.enter();
      return context.inHardInterrupt;
    },
    in_softirq() {
      gate.enter();
      return context.inSoftirq || context.softirqsDisabled > 0;
    },
  };
}

function makeAction(parts: IrqParts, line: IrqLine, request: Request): Action {
  const { irq } = line;
  const { name, handler, threadFn, flags, devId, isShortForm } = request;
  const unmask = (): void => line.updateMask();
  return {
    label: `the handler of IRQ ${irq} (${name})`,
    module: parts.context.module,
    site: lineHere(parts.gate),
    run: () => (handler === null ? IRQ_WAKE_THREAD : handler(irq, devId)),
    thread: threadFn === null ? null : new IrqThread(parts, irq, name, () => threadFn(irq, devId), unmask),
    flags,
    devId,
    isShortForm,
  };
}

function isNoId(devId: unknown): boolean {
  return devId === undefined || isNull(devId);
}

/** Whether a `free_irq` with this `dev_id` means that handler. */
function answersTo(action: Action, devId: unknown): boolean {
  return action.isShortForm || action.devId === devId || (isNoId(action.devId) && isNoId(devId));
}

function* disableAndWait(line: IrqLine): Wait {
  line.disable();
  yield* line.synchronize("disable_irq");
}

function* noWait(): Wait {}
