import { MAX_SHARED_SPINLOCKS } from "../../boards/image.js";
import type { Machine } from "../../boards/machine.js";
import { INTERRUPTS_OFF, INTERRUPTS_ON, type InterruptMask } from "../../hal/cpu.js";
import { isCount } from "../../hal/fault.js";
import type { Memory } from "../../hal/memory.js";
import type { WordIndex } from "../../hal/units.js";
import { PAGE_SIZE } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import { type HandleKind, resolveHandle } from "../core/handles.js";
import { LOCK_WORDS, type Locks } from "../core/locks.js";

/** What `spin_lock_init` returns. It is plain data, so it can be posted to another CPU. */
export interface Spinlock {
  readonly lockId: number;
}

/** Keeping interrupts, and other CPUs, out. */
export interface MaskingCalls {
  /** Masks interrupts on this CPU. Returns the mask as it was, for `restore`; so pairs nest. */
  disable(): InterruptMask;
  /** Puts back a mask from `disable`. If that unmasks interrupts, a pending one runs now. */
  restore(mask: InterruptMask): void;
  /** Linux's name for `disable`. */
  local_irq_save(): InterruptMask;
  /** Linux's name for `restore`. */
  local_irq_restore(flags: InterruptMask): void;
  /** Whether interrupts are masked on this CPU. */
  irqs_disabled(): boolean;
  /** Makes a spinlock. */
  spin_lock_init(): Spinlock;
  /** Takes a lock, and leaves interrupts as they are. The holder may not sleep. */
  spin_lock(lock: Spinlock): void;
  /** Releases a lock. */
  spin_unlock(lock: Spinlock): void;
  /** Masks interrupts, then takes the lock. Use it for data that a handler shares. */
  spin_lock_irqsave(lock: Spinlock): InterruptMask;
  /** Releases the lock, then restores the mask. */
  spin_unlock_irqrestore(lock: Spinlock, flags: InterruptMask): void;
}

/** Where spinlocks live on a board with several CPUs: a count of those made, and then the locks. */
export interface SharedSpinlocks {
  readonly ram: Memory;
  readonly countWord: WordIndex;
  readonly firstLock: WordIndex;
  readonly locks: Locks;
}

/** `preempt` is called wherever the CPU may have become free to switch processes. */
export function maskingCalls(
  gate: Gate,
  context: Context,
  machine: Machine,
  locks: Locks | null,
  preempt: () => void,
): MaskingCalls {
  const { cpu } = gate;
  const { ram, image } = machine;
  const { start } = image.tables.cpus;
  const shared: SharedSpinlocks | null = locks && {
    ram,
    countWord: start >> 2,
    firstLock: (start + PAGE_SIZE) >> 2,
    locks,
  };
  const held = context.locks;
  let made = 0;

  function disable(): InterruptMask {
    gate.enter();
    return cpu.disable();
  }

  function checkMask(call: string, mask: InterruptMask): void {
    if (mask !== INTERRUPTS_ON && mask !== INTERRUPTS_OFF)
      gate.refuse(call, "the mask", "one that was saved earlier", mask);
  }

  function restore(call: string, mask: InterruptMask): void {
    gate.enter();
    checkMask(call, mask);
    cpu.restore(mask);
    preempt();
  }

  const lockIds: HandleKind<Spinlock, number> = {
    noun: "lock",
    maker: "spin_lock_init",
    find(lock) {
      const count = shared === null ? made : Math.min(shared.ram.words[shared.countWord], MAX_SHARED_SPINLOCKS);
      return isCount(lock?.lockId) && lock.lockId < count ? lock.lockId : undefined;
    },
  };

  function idOf(call: string, lock: Spinlock): number {
    gate.enter();
    return resolveHandle(gate, lockIds, call, lock);
  }

  function acquire(call: string, id: number): void {
    if (held.includes(id)) {
      const holder = context.inInterrupt ? "the code that it interrupted, or the handler itself," : "this CPU";
      gate.raise("deadlock", `${call}: ${holder} holds the lock already, so this would spin for ever`);
    }
    shared?.locks.acquire(shared.firstLock + id * LOCK_WORDS, "spin");
    held.push(id);
  }

  function release(call: string, id: number): void {
    if (!held.includes(id)) gate.raise("irq-imbalance", `${call}: the lock is not held`);
    held.splice(held.indexOf(id), 1);
    shared?.locks.release(shared.firstLock + id * LOCK_WORDS);
  }

  return {
    disable,
    restore: (mask) => restore("restore", mask),
    local_irq_save: disable,
    local_irq_restore: (flags) => restore("local_irq_restore", flags),
    irqs_disabled() {
      gate.enter();
      return cpu.masked;
    },
    spin_lock_init() {
      gate.enter();
      const lockId = shared === null ? made++ : shared.ram.atomicAdd(shared.countWord, 1);
      if (shared !== null && lockId >= MAX_SHARED_SPINLOCKS) {
        gate.raise(
          "bad-argument",
          `spin_lock_init: a board with several CPUs has room for ${MAX_SHARED_SPINLOCKS} locks`,
        );
      }
      return Object.freeze({ lockId });
    },
    spin_lock: (lock) => acquire("spin_lock", idOf("spin_lock", lock)),
    spin_unlock(lock) {
      release("spin_unlock", idOf("spin_unlock", lock));
      preempt();
    },
    spin_lock_irqsave(lock) {
      acquire("spin_lock_irqsave", idOf("spin_lock_irqsave", lock));
      return cpu.disable();
    },
    spin_unlock_irqrestore(lock, flags) {
      const call = "spin_unlock_irqrestore";
      const id = idOf(call, lock);
      checkMask(call, flags);
      release(call, id);
      cpu.restore(flags);
      preempt();
    },
  };
}
