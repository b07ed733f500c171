import type { Machine } from "../../boards/machine.js";
import type { InterruptMask } from "../../hal/cpu.js";
import type { Masker } from "../core/activity.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import { resolveHandle } from "../core/handles.js";
import type { Locks } from "../core/locks.js";
import { SoftirqMask } from "../core/softirq-mask.js";
import { Masks } from "./masks.js";
import { type Spinlock, Spinlocks } from "./spinlocks.js";

/** Keeping interrupts, and other CPUs, out. */
export interface MaskingCalls {
  /**
   * Masks interrupts on this CPU. Returns the mask as it was, for `restore`; so pairs nest. As in Xinu, the mask is the
   * process's own: it may still make Xinu's waits, and `signal` or `resume` may still switch to another process.
   */
  disable(): InterruptMask;
  /** Puts back a mask from `disable`. If that unmasks interrupts, a pending one runs now. */
  restore(mask: InterruptMask): void;
  /** Linux's `disable`. Until the restore, the caller keeps the CPU and may not sleep. */
  local_irq_save(): InterruptMask;
  /** Linux's `restore`. */
  local_irq_restore(flags: InterruptMask): void;
  /** Masks interrupts, in code that knows them to be on. It does not nest. */
  local_irq_disable(): void;
  /** Enables interrupts, whatever they were before. Not for a handler. */
  local_irq_enable(): void;
  /** Keeps timers and tasklets from running, but not handlers. Pairs nest, and the caller may not sleep. */
  local_bh_disable(): void;
  /** Undoes one `local_bh_disable`. Not for a handler, or with interrupts masked. */
  local_bh_enable(): void;
  /** Whether interrupts are masked on this CPU. */
  irqs_disabled(): boolean;
  /** Makes a spinlock. Reports number them from 0, in the order they were made. */
  spin_lock_init(): Spinlock;
  /** Takes a lock, and leaves interrupts as they are. The holder may not sleep. */
  spin_lock(lock: Spinlock): void;
  /** Takes a lock if it is free. Returns 1 if it did, or else 0. */
  spin_trylock(lock: Spinlock): number;
  /** Releases a lock. */
  spin_unlock(lock: Spinlock): void;
  /** Masks interrupts, then takes the lock. Use it for data that a handler shares. */
  spin_lock_irqsave(lock: Spinlock): InterruptMask;
  /** Releases the lock, then restores the mask. */
  spin_unlock_irqrestore(lock: Spinlock, flags: InterruptMask): void;
  /** `local_irq_disable`, then `spin_lock`. */
  spin_lock_irq(lock: Spinlock): void;
  /** `spin_unlock`, then `local_irq_enable`. */
  spin_unlock_irq(lock: Spinlock): void;
  /** `local_bh_disable`, then `spin_lock`. Use it for data that a timer or a tasklet shares. */
  spin_lock_bh(lock: Spinlock): void;
  /** `spin_unlock`, then `local_bh_enable`. */
  spin_unlock_bh(lock: Spinlock): void;
}

/** `preempt` is called wherever the CPU may have become free to switch processes. */
export function maskingCalls(
  gate: Gate,
  context: Context,
  machine: Machine,
  locks: Locks | null,
  preempt: () => void,
): MaskingCalls {
  const masks = new Masks(gate, context, new SoftirqMask(context, machine));
  const spinlocks = new Spinlocks(gate, context, machine, locks);

  function save(masker: Masker): InterruptMask {
    gate.enter();
    const mask = masks.save(masker);
    masks.noteMask();
    return mask;
  }

  function restore(call: string, masker: Masker, mask: InterruptMask): void {
    gate.enter();
    masks.check(call, mask);
    masks.restore(call, masker, mask);
    preempt();
  }

  function idOf(call: string, lock: Spinlock): number {
    gate.enter();
    return resolveHandle(gate, spinlocks, call, lock);
  }

  function idOfFree(call: string, lock: Spinlock): number {
    const id = idOf(call, lock);
    spinlocks.requireFree(call, id);
    return id;
  }

  function lockMasked(call: string, lock: Spinlock): InterruptMask {
    const id = idOfFree(call, lock);
    const mask = masks.save("linux");
    spinlocks.acquire(id);
    masks.noteMask(id);
    return mask;
  }

  return {
    disable: () => save("xinu"),
    restore: (mask) => restore("restore", "xinu", mask),
    local_irq_save: () => save("linux"),
    local_irq_restore: (flags) => restore("local_irq_restore", "linux", flags),
    local_irq_disable() {
      save("linux");
    },
    local_irq_enable() {
      gate.enter();
      masks.enable("local_irq_enable");
      preempt();
    },
    local_bh_disable() {
      gate.enter();
      masks.disableSoftirqs("local_bh_disable");
      masks.noteSoftirqs();
    },
    local_bh_enable() {
      gate.enter();
      masks.enableSoftirqs("local_bh_enable");
      preempt();
    },
    irqs_disabled() {
      gate.enter();
      return context.isMasked;
    },
    spin_lock_init() {
      gate.enter();
      return spinlocks.create();
    },
    spin_lock: (lock) => spinlocks.acquire(idOfFree("spin_lock", lock)),
    spin_trylock: (lock) => (spinlocks.tryAcquire(idOf("spin_trylock", lock)) ? 1 : 0),
    spin_unlock(lock) {
      spinlocks.release("spin_unlock", idOf("spin_unlock", lock));
      preempt();
    },
    spin_lock_irqsave: (lock) => lockMasked("spin_lock_irqsave", lock),
    spin_unlock_irqrestore(lock, flags) {
      const call = "spin_unlock_irqrestore";
      const id = idOf(call, lock);
      masks.check(call, flags);
      spinlocks.release(call, id);
      masks.restore(call, "linux", flags);
      preempt();
    },
    spin_lock_irq(lock) {
      lockMasked("spin_lock_irq", lock);
    },
    spin_unlock_irq(lock) {
      const call = "spin_unlock_irq";
      spinlocks.release(call, idOf(call, lock));
      masks.enable(call);
      preempt();
    },
    spin_lock_bh(lock) {
      const call = "spin_lock_bh";
      const id = idOfFree(call, lock);
      masks.disableSoftirqs(call);
      spinlocks.acquire(id);
      masks.noteSoftirqs(id);
    },
    spin_unlock_bh(lock) {
      const call = "spin_unlock_bh";
      spinlocks.release(call, idOf(call, lock));
      masks.enableSoftirqs(call);
      preempt();
    },
  };
}
