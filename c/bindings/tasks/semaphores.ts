// Linux's semaphores: those that count, and those of readers and writers.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { EINTR, ETIME, OK } from "../../../kernel/core/errno.js";
import { RwSemaphore, type Side } from "../../../kernel/locks/rw-semaphore.js";
import type { Wait } from "../../../kernel/task/process.js";
import { Semaphore } from "../../../kernel/task/semaphores.js";
import type { WaitMode } from "../../../kernel/task/wait-queue.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { killable } from "./mutexes.js";
import { enterPoint } from "./points.js";
import { engage, fieldOf, find, initialise, initialiser, type Kind, TAG_BYTES } from "./residents.js";
import { TICKS_PER_JIFFY } from "./time.js";

export const SEMAPHORE: Kind<Semaphore> = {
  noun: "semaphore",
  type: "struct semaphore",
  sizeBytes: TAG_BYTES + WORD_BYTES,
  magic: 0x5ea10004,
  initialisers: "sema_init or DEFINE_SEMAPHORE",
  mayBeCopied: false,
  use: "waited for",
  cure: "Let every waiter return first.",
  make: ({ host }, address, name) =>
    new Semaphore(fieldOf(host, address, 0), `semaphore "${name}"`, host.scheduler, host.core.machine.clock, true),
  isInUse: ({ queue }) => queue.length > 0,
};

export const RW_SEMAPHORE: Kind<RwSemaphore> = {
  noun: "rw_semaphore",
  type: "struct rw_semaphore",
  sizeBytes: TAG_BYTES,
  magic: 0x5ea10005,
  initialisers: "init_rwsem or DECLARE_RWSEM",
  mayBeCopied: false,
  use: "held",
  cure: "Stop its users and release it first.",
  make: ({ host: { core, scheduler } }, _, name) =>
    new RwSemaphore(`rw_semaphore "${name}"`, core.gate, scheduler, core.machine.clock),
  isInUse: ({ isHeld }) => isHeld,
};

interface Terms {
  readonly isInterruptible?: boolean;
  readonly isKillable?: boolean;
  readonly ticks?: number;
}

function* takeUnit(c: HostCall, address: Address, { isInterruptible, isKillable, ticks }: Terms): Wait<number> {
  const semaphore = engage(c, SEMAPHORE, address);
  if (isInterruptible && c.host.scheduler.injectsSignal(c.name)) return -EINTR;
  if (semaphore.count > 0) {
    semaphore.count--;
    return 0;
  }
  const timeout = ticks === undefined ? undefined : { ticks, expired: () => -ETIME };
  const result = yield* semaphore.queue.wait(
    timeout,
    isInterruptible || isKillable ? -EINTR : undefined,
    undefined,
    isKillable,
  );
  return result === OK ? 0 : result;
}

function down(c: HostCall, address: Address, terms: Terms = {}): Wait<number> {
  enterPoint(c, address);
  return c.host.scheduler.waitingCall(c.name, takeUnit(c, address, terms));
}

/** Gives 0 if it took a unit. */
function tryDown(c: HostCall, address: Address): number {
  enterPoint(c, address);
  const semaphore = find(c, SEMAPHORE, address);
  if (semaphore.count === 0) return 1;
  semaphore.count--;
  return 0;
}

/** Makes a change that may wake a task. */
function handOver(c: HostCall, address: Address, change: () => void): void {
  enterPoint(c, address);
  change();
  c.host.scheduler.preempt();
}

function downSide(c: HostCall, address: Address, side: Side, mode: WaitMode = "uninterruptible"): Wait<number> {
  enterPoint(c, address);
  return c.host.scheduler.waitingCall(c.name, engage(c, RW_SEMAPHORE, address).down(c.name, side, mode));
}

function trySide(c: HostCall, address: Address, side: Side): boolean {
  const { gate } = c.host.core;
  enterPoint(c, address);
  return engage(c, RW_SEMAPHORE, address).tryDown(side, gate.observer?.locks.here());
}

function upSide(c: HostCall, address: Address, side: Side): void {
  handOver(c, address, () => find(c, RW_SEMAPHORE, address).up(c.name, side));
}

export const SEMAPHORE_BINDINGS: BindingTable = {
  __kmemu_sema_init: bind("void", ["ptr", "ptr", "uint"], (c, sem, name, count) =>
    initialise(c, SEMAPHORE, sem, name, [count]),
  ),
  down: bind("void", ["ptr"], (c, sem) => down(c, sem)),
  down_interruptible: bind("int", ["ptr"], (c, sem) => down(c, sem, { isInterruptible: true })),
  down_killable: bind("int", ["ptr"], (c, sem) => killable(c, -EINTR, () => down(c, sem, { isKillable: true }))),
  down_timeout: bind("int", ["ptr", "int"], (c, sem, jiffies) =>
    down(c, sem, { ticks: Math.max(jiffies, 0) * TICKS_PER_JIFFY }),
  ),
  down_trylock: bind("int", ["ptr"], tryDown),
  up: bind("void", ["ptr"], (c, sem) => handOver(c, sem, () => find(c, SEMAPHORE, sem).signal())),

  __kmemu_init_rwsem: initialiser(RW_SEMAPHORE),
  down_read: bind("void", ["ptr"], (c, sem) => downSide(c, sem, "read")),
  down_write: bind("void", ["ptr"], (c, sem) => downSide(c, sem, "write")),
  down_read_interruptible: bind("int", ["ptr"], (c, sem) =>
    killable(c, -EINTR, () => downSide(c, sem, "read", "interruptible")),
  ),
  down_read_killable: bind("int", ["ptr"], (c, sem) => killable(c, -EINTR, () => downSide(c, sem, "read", "killable"))),
  down_write_killable: bind("int", ["ptr"], (c, sem) =>
    killable(c, -EINTR, () => downSide(c, sem, "write", "killable")),
  ),
  down_read_trylock: bind("int", ["ptr"], (c, sem) => trySide(c, sem, "read")),
  down_write_trylock: bind("int", ["ptr"], (c, sem) => trySide(c, sem, "write")),
  up_read: bind("void", ["ptr"], (c, sem) => upSide(c, sem, "read")),
  up_write: bind("void", ["ptr"], (c, sem) => upSide(c, sem, "write")),
  downgrade_write: bind("void", ["ptr"], (c, sem) =>
    handOver(c, sem, () => find(c, RW_SEMAPHORE, sem).downgrade(c.name)),
  ),
  rwsem_is_locked: bind("int", ["ptr"], (c, sem) => find(c, RW_SEMAPHORE, sem).isHeld),
};
