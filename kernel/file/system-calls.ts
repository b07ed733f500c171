// What every system call on a file has in common: kernel mode, a signal if it would wait for ever, and its result.
import type { Range } from "../../hal/units.js";
import { EINTR, ERESTARTSYS } from "../core/errno.js";
import type { Process, Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { ERESTART_RESTARTBLOCK, ERESTARTNOHAND, ERESTARTNOINTR } from "./constants.js";

const RESTARTS = [-ERESTARTSYS, -ERESTARTNOINTR, -ERESTARTNOHAND, -ERESTART_RESTARTBLOCK];

export interface SystemCall {
  /** As in `read`. */
  readonly name: string;
  readonly path: string;
  /** That of a read or a write. */
  readonly buffer?: Range;
}

export class SystemCalls {
  private readonly underWay = new Map<Process, SystemCall>();
  private readonly restartable = new WeakSet<Process>();

  constructor(private readonly scheduler: Scheduler) {}

  get process(): Process {
    return this.scheduler.current;
  }

  isIn(process: Process): boolean {
    return this.underWay.has(process);
  }

  /** The one that the running process is in. */
  get current(): SystemCall | undefined {
    return this.underWay.get(this.scheduler.current);
  }

  /** Whether the running process's last call gave `-EINTR` for a driver that had asked to be called again. */
  get mayRestart(): boolean {
    return this.restartable.has(this.scheduler.current);
  }

  /** One that is made inside another is a part of that. */
  *make<Result>(call: SystemCall, body: Wait<Result>): Wait<Result | number> {
    const { scheduler, underWay } = this;
    const process = scheduler.current;
    if (underWay.has(process)) return yield* body;
    underWay.set(process, call);
    const endWatch = scheduler.interruptIfEndless(`${call.name} of ${call.path}`);
    const leave = (): void => {
      underWay.delete(process);
      endWatch();
    };
    const result = yield* process.guarding(scheduler.switcher.waitInKernelMode(body), leave);
    leave();
    if (result === -ERESTARTSYS || result === -ERESTARTNOINTR) this.restartable.add(process);
    else this.restartable.delete(process);
    return typeof result === "number" && RESTARTS.includes(result) ? -EINTR : result;
  }
}
