import type { Address } from "../../../hal/units.js";
import { EINTR } from "../../../kernel/core/errno.js";
import { isInUse } from "../../../kernel/core/handles.js";
import type { Mutex } from "../../../kernel/locks/mutexes.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { enterPoint } from "./points.js";
import { engage, find, initialiser, type Kind, TAG_BYTES } from "./residents.js";

export const MUTEX: Kind<Mutex> = {
  noun: "mutex",
  type: "struct mutex",
  sizeBytes: TAG_BYTES,
  magic: 0x5ea10003,
  initialisers: "mutex_init or DEFINE_MUTEX",
  mayBeCopied: false,
  use: "held",
  cure: "Stop its users and unlock it first.",
  make: (c, _, name) => c.k.mutex_init(name),
  isInUse,
};

/** Lets an injected fault be a fatal signal, which ends a wait before it starts. `wait` may give `error` too. */
export function* killable(c: HostCall, error: number, wait: () => Wait<unknown>): Wait<number> {
  c.host.core.gate.enterSleeping(c.name);
  if (c.host.scheduler.injectsSignal(c.name)) return error;
  return (yield* wait()) === error ? error : 0;
}

function lock(c: HostCall, address: Address): Wait {
  return c.k.mutex_lock(engage(c, MUTEX, address));
}

function lockKillably(c: HostCall, address: Address): Wait<number> {
  enterPoint(c, address);
  return c.host.mutexes.lock(c.name, engage(c, MUTEX, address), "killable", (wait) => wait);
}

export const MUTEX_BINDINGS: BindingTable = {
  __kmemu_mutex_init: initialiser(MUTEX),
  mutex_lock: bind("void", ["ptr"], lock),
  mutex_lock_interruptible: bind("int", ["ptr"], (c, mutex) => c.k.mutex_lock_interruptible(engage(c, MUTEX, mutex))),
  mutex_lock_killable: bind("int", ["ptr"], (c, mutex) => killable(c, -EINTR, () => lockKillably(c, mutex))),
  mutex_trylock: bind("int", ["ptr"], (c, mutex) => c.k.mutex_trylock(engage(c, MUTEX, mutex))),
  mutex_unlock: bind("void", ["ptr"], (c, mutex) => c.k.mutex_unlock(find(c, MUTEX, mutex))),
  mutex_is_locked: bind("int", ["ptr"], (c, mutex) => c.k.mutex_is_locked(find(c, MUTEX, mutex))),
  mutex_destroy: bind("void", ["ptr"], (c, mutex) => c.k.mutex_destroy(find(c, MUTEX, mutex))),
};
