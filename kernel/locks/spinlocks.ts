// On a board with several CPUs the spinlocks live in the CPU table, in RAM: its first word counts those that have been
// made, and the locks themselves start at its second page. With one CPU, a lock is only an id in the context's list.
import { MAX_SHARED_SPINLOCKS } from "../../boards/image.js";
import type { Machine } from "../../boards/machine.js";
import { isCount } from "../../hal/fault.js";
import type { Memory } from "../../hal/memory.js";
import { PAGE_SIZE, type WordIndex } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import type { HandleKind } from "../core/handles.js";
import { LOCK_WORDS, type Locks } from "../core/locks.js";

/** What `spin_lock_init` returns. It is plain data, so it can be posted to another CPU. */
export interface Spinlock {
  readonly lockId: number;
}

export class Spinlocks implements HandleKind<Spinlock, number> {
  readonly noun = "lock";
  readonly maker = "spin_lock_init";
  private readonly ram: Memory;
  private readonly tableStart: number;
  private made = 0;

  constructor(
    private readonly gate: Gate,
    private readonly context: Context,
    { ram, image }: Pick<Machine, "ram" | "image">,
    private readonly shared: Locks | null,
  ) {
    this.ram = ram;
    this.tableStart = image.tables.cpus.start;
  }

  create(): Spinlock {
    if (this.shared === null) return Object.freeze({ lockId: this.made++ });
    const lockId = this.ram.atomicAdd(this.countWord, 1);
    if (lockId >= MAX_SHARED_SPINLOCKS) {
      const room = `a board with several CPUs has room for ${MAX_SHARED_SPINLOCKS} locks`;
      this.gate.raise("bad-argument", `spin_lock_init: ${room}`);
    }
    return Object.freeze({ lockId });
  }

  find(lock: Spinlock): number | undefined {
    const count = this.shared === null ? this.made : Math.min(this.ram.words[this.countWord], MAX_SHARED_SPINLOCKS);
    return isCount(lock?.lockId) && lock.lockId < count ? lock.lockId : undefined;
  }

  /** Refuses a lock that this CPU would spin on for ever. */
  requireFree(call: string, id: number): void {
    const { context, gate } = this;
    if (!context.locks.includes(id)) return;
    const holder = context.inInterrupt ? "the code that it interrupted, or the handler itself," : "this CPU";
    const takenAt = gate.observer?.locks.lineOfHolder(id)() ?? [];
    gate.reports.throw({
      kind: "deadlock",
      summary: `${call}: ${holder} holds ${context.describeLock(id)} already, so this would spin for ever`,
      sites: takenAt.length === 0 ? {} : { masked: takenAt, other: takenAt },
      cure: context.inInterrupt
        ? "Outside the handler, take a lock that it shares with spin_lock_irqsave. Inside, take it only once."
        : "Release the lock first, or have the inner function rely on its caller's hold.",
    });
  }

  acquire(id: number): void {
    this.shared?.acquire(this.wordOf(id), "spin");
    this.context.locks.push(id);
    this.gate.observer?.locks.tookSpinlock(id, false);
  }

  tryAcquire(id: number): boolean {
    if (this.context.locks.includes(id)) return false;
    if (this.shared !== null && !this.shared.tryAcquire(this.wordOf(id))) return false;
    this.context.locks.push(id);
    this.gate.observer?.locks.tookSpinlock(id, true);
    return true;
  }

  release(call: string, id: number): void {
    const held = this.context.locks;
    if (!held.includes(id)) this.gate.raise("irq-imbalance", `${call}: ${this.context.describeLock(id)} is not held`);
    this.gate.observer?.locks.releasingSpinlock(call, id);
    held.splice(held.indexOf(id), 1);
    this.shared?.release(this.wordOf(id));
  }

  private get countWord(): WordIndex {
    return this.tableStart >> 2;
  }

  private wordOf(id: number): WordIndex {
    return ((this.tableStart + PAGE_SIZE) >> 2) + id * LOCK_WORDS;
  }
}
