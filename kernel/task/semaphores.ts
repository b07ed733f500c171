import type { Clock } from "../../hal/clock.js";
import { isCount } from "../../hal/fault.js";
import { OK, SYSERR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import type { Wait } from "./process.js";
import type { Scheduler } from "./scheduler.js";
import { WaitQueue } from "./wait-queue.js";

/** Xinu's counting semaphores. These calls return `SYSERR` for a semaphore that does not exist. */
export interface SemaphoreCalls {
  /** Makes a semaphore. Returns its id, or `SYSERR` if all 120 are in use. */
  semcreate(count: number): number;
  /** Takes one unit, waiting for it in arrival order. Gives `OK`, or `SYSERR` if the semaphore is deleted. */
  wait(semaphore: number): Wait<number>;
  /** Gives one unit. Safe in a handler. Returns `OK`. */
  signal(semaphore: number): number;
  /** The units that are left, or minus the number of waiters. */
  semcount(semaphore: number): number;
  /** Deletes a semaphore, and wakes its waiters. Returns `OK`. */
  semdelete(semaphore: number): number;
}

const NSEM = 120;

export class Semaphore {
  readonly queue: WaitQueue<number>;

  constructor(
    public count: number,
    label: string,
    private readonly scheduler: Scheduler,
    clock: Clock,
    /** A buffer pool's semaphore is out of the reach of the public calls. */
    readonly isPrivate: boolean,
  ) {
    this.queue = new WaitQueue(scheduler, clock, { label }, (grant) => {
      // A waiter that was woken by `semdelete` had no unit to give back.
      if (grant === OK) this.signal();
    });
  }

  *wait(): Wait<number> {
    if (this.count === 0) return yield* this.queue.wait();
    this.count--;
    return OK;
  }

  signal(): void {
    if (this.queue.wakeOne(OK)) this.scheduler.allowSwitchUnderDisable();
    else this.count++;
  }
}

/** Xinu's semaphore table, which buffer pools draw on too. */
export class SemaphoreTable {
  readonly entries: (Semaphore | undefined)[] = [];
  private nextId = 0;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
  ) {}

  /** Returns SYSERR if the table is full. Giving a `purpose` makes the semaphore private. */
  create(count: number, purpose?: string): number {
    const id = this.takeFreeId();
    if (id === SYSERR) return SYSERR;
    const label = purpose ?? `semaphore ${id}`;
    this.entries[id] = new Semaphore(count, label, this.scheduler, this.clock, purpose !== undefined);
    return id;
  }

  delete(id: number): void {
    const queue = this.entries[id]?.queue;
    this.entries[id] = undefined;
    if (queue === undefined || queue.length === 0) return;
    queue.wakeAll(SYSERR);
    this.scheduler.allowSwitchUnderDisable();
  }

  /** Ids go round the table, so that of a deleted semaphore names nothing for as long as it can. */
  private takeFreeId(): number {
    for (let tried = 0; tried < NSEM; tried++) {
      const id = (this.nextId + tried) % NSEM;
      if (this.entries[id] !== undefined) continue;
      this.nextId = id + 1;
      return id;
    }
    return SYSERR;
  }
}

export function semaphoreCalls(gate: Gate, scheduler: Scheduler, table: SemaphoreTable): SemaphoreCalls {
  function find(call: string, id: number): Semaphore | undefined {
    const semaphore = isCount(id) ? table.entries[id] : undefined;
    if (semaphore?.isPrivate === false) return semaphore;
    gate.syserrArgument(call, "semaphore", "the id of one that exists", id);
    return undefined;
  }

  function change(call: string, id: number, action: (semaphore: Semaphore) => void): number {
    scheduler.enterHandOver();
    const semaphore = find(call, id);
    if (semaphore === undefined) return SYSERR;
    action(semaphore);
    scheduler.preempt();
    return OK;
  }

  return {
    semcreate(count) {
      gate.enter();
      return isCount(count) ? table.create(count) : gate.syserrArgument("semcreate", "count", "0 or more", count);
    },
    wait: (id) =>
      scheduler.waitingCall(
        "wait",
        waitFor(() => find("wait", id)),
      ),
    signal: (id) => change("signal", id, (semaphore) => semaphore.signal()),
    semcount(id) {
      gate.enter();
      const semaphore = find("semcount", id);
      return semaphore === undefined ? SYSERR : semaphore.count - semaphore.queue.length;
    },
    semdelete: (id) => change("semdelete", id, () => table.delete(id)),
  };
}

/** The semaphore is looked up only when the wait is run, as it may be deleted before then. */
function* waitFor(find: () => Semaphore | undefined): Wait<number> {
  const semaphore = find();
  return semaphore === undefined ? SYSERR : yield* semaphore.wait();
}
