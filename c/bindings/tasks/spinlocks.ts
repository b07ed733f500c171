import type { Address } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import type { Spinlock } from "../../../kernel/locks/spinlocks.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { engage, find, initialiser, type Kind, TAG_BYTES } from "./residents.js";

function makeLock(c: HostCall, label: string): Spinlock {
  const lock = c.k.spin_lock_init();
  c.host.core.context.lockNames[lock.lockId] = label;
  return lock;
}

function isHeld({ lockId }: Spinlock, host: CodeHost): boolean {
  return host.core.context.locks.includes(lockId);
}

export const SPINLOCK: Kind<Spinlock> = {
  noun: "spinlock",
  type: "spinlock_t",
  sizeBytes: TAG_BYTES,
  magic: 0x5ea10001,
  initialisers: "spin_lock_init or DEFINE_SPINLOCK",
  mayBeCopied: true,
  use: "held",
  cure: "Unlock it first.",
  make: (c, _, name) => makeLock(c, `spinlock "${name}"`),
  isInUse: isHeld,
};

/** With one CPU, readers can only nest. The outermost holds a spinlock for them all, as a writer does for itself. */
interface Rwlock {
  readonly lock: Spinlock;
  /** Who has it, if it is held. */
  side: "read" | "write";
  innerReaders: number;
}

export const RWLOCK: Kind<Rwlock> = {
  ...SPINLOCK,
  noun: "rwlock",
  type: "rwlock_t",
  magic: 0x5ea10002,
  initialisers: "rwlock_init or DEFINE_RWLOCK",
  make: (c, _, name) => ({ lock: makeLock(c, `rwlock "${name}"`), side: "read", innerReaders: 0 }),
  isInUse: ({ lock }, host) => isHeld(lock, host),
};

/** A reader only tries the spinlock. So the checker knows that it waits for no other reader, even in a handler. */
function tryToRead(c: HostCall, rwlock: Rwlock): boolean {
  if (c.k.spin_trylock(rwlock.lock) === 1) rwlock.side = "read";
  else if (rwlock.side === "read") rwlock.innerReaders++;
  return rwlock.side === "read";
}

function readLock(c: HostCall, address: Address): void {
  const rwlock = engage(c, RWLOCK, address);
  // A writer on this CPU has it, and the kernel reports that.
  if (!tryToRead(c, rwlock)) c.k.spin_lock(rwlock.lock);
}

function writeLock(c: HostCall, address: Address): void {
  const rwlock = engage(c, RWLOCK, address);
  c.k.spin_lock(rwlock.lock);
  rwlock.side = "write";
}

function tryToWrite(c: HostCall, address: Address): boolean {
  const rwlock = engage(c, RWLOCK, address);
  if (c.k.spin_trylock(rwlock.lock) === 0) return false;
  rwlock.side = "write";
  return true;
}

function unlock(c: HostCall, address: Address, side: Rwlock["side"]): void {
  const rwlock = find(c, RWLOCK, address);
  if (!isHeld(rwlock.lock, c.host) || rwlock.side !== side) {
    const summary = `${c.name}: ${c.host.core.context.describeLock(rwlock.lock.lockId)} is not held to ${side}`;
    c.raise("irq-imbalance", summary, "Pair read_lock with read_unlock, and write_lock with write_unlock.");
  }
  if (rwlock.innerReaders > 0) rwlock.innerReaders--;
  else c.k.spin_unlock(rwlock.lock);
}

export const SPINLOCK_BINDINGS: BindingTable = {
  __kmemu_spin_lock_init: initialiser(SPINLOCK),
  spin_lock: bind("void", ["ptr"], (c, lock) => c.k.spin_lock(engage(c, SPINLOCK, lock))),
  spin_lock_irq: bind("void", ["ptr"], (c, lock) => c.k.spin_lock_irq(engage(c, SPINLOCK, lock))),
  spin_lock_bh: bind("void", ["ptr"], (c, lock) => c.k.spin_lock_bh(engage(c, SPINLOCK, lock))),
  _spin_lock_irqsave: bind("uint", ["ptr"], (c, lock) => c.k.spin_lock_irqsave(engage(c, SPINLOCK, lock))),
  spin_trylock: bind("int", ["ptr"], (c, lock) => c.k.spin_trylock(engage(c, SPINLOCK, lock))),
  spin_unlock: bind("void", ["ptr"], (c, lock) => c.k.spin_unlock(find(c, SPINLOCK, lock))),
  spin_unlock_irq: bind("void", ["ptr"], (c, lock) => c.k.spin_unlock_irq(find(c, SPINLOCK, lock))),
  spin_unlock_bh: bind("void", ["ptr"], (c, lock) => c.k.spin_unlock_bh(find(c, SPINLOCK, lock))),
  spin_unlock_irqrestore: bind("void", ["ptr", "uint"], (c, lock, flags) =>
    c.k.spin_unlock_irqrestore(find(c, SPINLOCK, lock), flags),
  ),
  spin_is_locked: bind("int", ["ptr"], (c, lock) => isHeld(find(c, SPINLOCK, lock), c.host)),

  __kmemu_rwlock_init: initialiser(RWLOCK),
  read_lock: bind("void", ["ptr"], readLock),
  read_trylock: bind("int", ["ptr"], (c, lock) => tryToRead(c, engage(c, RWLOCK, lock))),
  read_unlock: bind("void", ["ptr"], (c, lock) => unlock(c, lock, "read")),
  write_lock: bind("void", ["ptr"], writeLock),
  write_trylock: bind("int", ["ptr"], tryToWrite),
  write_unlock: bind("void", ["ptr"], (c, lock) => unlock(c, lock, "write")),
};
