import type { ClockEvent } from "../../hal/clock.js";
import { lineHere } from "../core/gate.js";
import { Handles, IN_USE } from "../core/handles.js";
import type { Line } from "../core/lock-observer.js";
import type { Wait } from "../task/process.js";
import { WaitQueue } from "../task/wait-queue.js";
import type { IrqParts } from "./parts.js";
import type { Softirq, Softirqs } from "./softirqs.js";

/** What `tasklet_setup` and `tasklet_init` return. */
export interface Tasklet {
  readonly label: string;
}

/** Tasklets: callbacks that run soon, in interrupt context, as a timer's does. */
export interface TaskletCalls {
  /** Makes a tasklet whose callback is given the tasklet. */
  tasklet_setup(callback: (tasklet: Tasklet) => unknown): Tasklet;
  /** Makes a tasklet whose callback is given `data`. */
  tasklet_init<Data>(func: (data: Data) => unknown, data: Data): Tasklet;
  /** Has the tasklet run once, at the CPU's next chance. Does nothing if it is already scheduled. */
  tasklet_schedule(tasklet: Tasklet): void;
  /** Waits until a scheduled tasklet has run, and keeps it from scheduling itself again. */
  tasklet_kill(tasklet: Tasklet): Wait;
  /** Keeps the tasklet from running, though it can still be scheduled. Calls nest. */
  tasklet_disable(tasklet: Tasklet): Wait;
  /** As `tasklet_disable`, for code that may not sleep. */
  tasklet_disable_nosync(tasklet: Tasklet): void;
  /** Undoes one disable. */
  tasklet_enable(tasklet: Tasklet): void;
}

/** As on Linux, tasklets that keep scheduling tasklets get this many rounds, and then tasks have a turn. */
const MAX_ROUNDS = 10;
const PAUSE_TICKS = 100;

class KernelTasklet implements Softirq {
  readonly module: object | null;
  readonly site: Line;
  isScheduled = false;
  private disableDepth = 0;
  /** How many tasklets led up to this run, each scheduling the next. */
  private round = 0;
  private pause: ClockEvent | null = null;
  /** How many calls of `tasklet_kill` are under way. */
  private killCount = 0;
  private readonly killers: WaitQueue<true>;

  constructor(
    private readonly parts: IrqParts,
    private readonly softirqs: Softirqs,
    readonly label: string,
    readonly run: () => unknown,
  ) {
    this.module = parts.context.module;
    this.site = lineHere(parts.gate);
    this.killers = new WaitQueue(parts.scheduler, parts.machine.clock, {
      label: `${label} to run, which it cannot while it is disabled`,
    });
  }

  schedule(): void {
    if (this.isScheduled || this.killCount > 0) return;
    const { current } = this.softirqs;
    this.round = current instanceof KernelTasklet ? current.round + 1 : 0;
    this.isScheduled = true;
    this.parts.gate.observer?.acquired(this);
    if (this.round === MAX_ROUNDS) this.sitOut();
    this.raiseIfFree();
  }

  starting(): void {
    this.isScheduled = false;
    this.parts.gate.observer?.released(this);
    this.killers.wakeAll(true);
  }

  disable(): void {
    this.disableDepth++;
    this.softirqs.withdraw(this);
  }

  enable(): void {
    if (this.disableDepth === 0) {
      this.parts.gate.reports.throw({
        kind: "irq-imbalance",
        summary: `tasklet_enable: ${this.label} is not disabled, and on Linux it would never run again`,
        cure: "Call tasklet_enable once for each tasklet_disable. A new tasklet is enabled already.",
      });
    }
    this.disableDepth--;
    this.raiseIfFree();
  }

  /** With one CPU the tasklet cannot be running while a task is, so there is nothing to wait for. */
  *disableAndWait(): Wait {
    this.parts.gate.observer?.locks.waitingForCallback("tasklet_disable", this);
    this.disable();
  }

  *kill(): Wait {
    this.parts.gate.observer?.locks.waitingForCallback("tasklet_kill", this);
    if (!this.isScheduled) return;
    const done = (): void => {
      this.killCount--;
    };
    this.killCount++;
    yield* this.parts.scheduler.current.guarding(this.killers.wait(), done);
    done();
  }

  /** Holds the tasklet back for a while, so that tasks can run. */
  private sitOut(): void {
    this.round = 0;
    this.pause = this.parts.machine.clock.after(PAUSE_TICKS, () => {
      this.pause = null;
      this.raiseIfFree();
    });
  }

  private raiseIfFree(): void {
    if (this.isScheduled && this.disableDepth === 0 && this.pause === null) this.softirqs.raise(this);
  }
}

export function taskletCalls(parts: IrqParts, softirqs: Softirqs): TaskletCalls {
  const { gate, scheduler } = parts;
  const tasklets = new Handles<Tasklet, KernelTasklet>(gate, "tasklet", "tasklet_setup");

  function make(name: string, run: () => unknown): Tasklet {
    const tasklet = new KernelTasklet(parts, softirqs, name === "" ? "a tasklet" : `tasklet "${name}"`, run);
    const handle = { label: tasklet.label, [IN_USE]: () => tasklet.isScheduled };
    tasklets.issue(handle, tasklet);
    return handle;
  }

  function resolve(call: string, tasklet: Tasklet): KernelTasklet {
    gate.enter();
    return tasklets.resolve(call, tasklet);
  }

  return {
    tasklet_setup(callback) {
      gate.enter();
      gate.requireFunction("tasklet_setup", "callback", callback);
      const tasklet: Tasklet = make(callback.name, () => callback(tasklet));
      return tasklet;
    },
    tasklet_init(func, data) {
      gate.enter();
      gate.requireFunction("tasklet_init", "func", func);
      return make(func.name, () => func(data));
    },
    tasklet_schedule: (tasklet) => resolve("tasklet_schedule", tasklet).schedule(),
    tasklet_kill: (tasklet) => scheduler.waitingCall("tasklet_kill", resolve("tasklet_kill", tasklet).kill()),
    tasklet_disable: (tasklet) =>
      scheduler.waitingCall("tasklet_disable", resolve("tasklet_disable", tasklet).disableAndWait()),
    tasklet_disable_nosync: (tasklet) => resolve("tasklet_disable_nosync", tasklet).disable(),
    tasklet_enable: (tasklet) => resolve("tasklet_enable", tasklet).enable(),
  };
}
