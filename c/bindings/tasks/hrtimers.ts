// After its tag, an hrtimer has | function | expiry in nanoseconds, 8 bytes |. Each is one of the kernel's timers.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { isInUse } from "../../../kernel/core/handles.js";
import type { Timer } from "../../../kernel/irq/timers.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fieldOf, find, initialise, isBlank, type Kind, revisit, start, TAG_BYTES } from "./residents.js";
import { NS_PER_TICK } from "./time.js";

const FUNCTION = 0;
const EXPIRY = 1;
const MODE_RELATIVE = 1;
/** No run gets this far. */
const NEVER_TICK = 2n ** 50n;

/** The hrtimer whose function is running. */
function makeFiring(): { address: Address | null } {
  return { address: null };
}

export const HRTIMER: Kind<Timer> = {
  noun: "hrtimer",
  type: "struct hrtimer",
  sizeBytes: TAG_BYTES + 3 * WORD_BYTES,
  magic: 0x5ea1000b,
  initialisers: "hrtimer_init or hrtimer_setup",
  mayBeCopied: false,
  use: "pending",
  cure: "First stop whatever may start it again, then call hrtimer_cancel.",
  make: (c, address, name) => c.k.timer_setup((timer) => fire(c, timer, address, name)),
  isInUse,
};

function fire(c: HostCall, timer: Timer, address: Address, name: string): void {
  const { k, host, code } = c;
  revisit(host, HRTIMER, address, name);
  const firing = c.state(makeFiring);
  const mask = k.local_irq_save();
  firing.address = address;
  const restarts = code.callNow(fieldOf(host, address, FUNCTION), address) !== 0;
  firing.address = null;
  if (restarts && !k.timer_pending(timer)) k.mod_timer(timer, dueTick(c, address));
  k.local_irq_restore(mask);
}

function dueTick({ host }: HostCall, address: Address): number {
  const expiry = (BigInt(fieldOf(host, address, EXPIRY + 1) | 0) << 32n) + BigInt(fieldOf(host, address, EXPIRY));
  const tick = (expiry + NS_PER_TICK - 1n) / NS_PER_TICK;
  return Math.max(Number(tick < NEVER_TICK ? tick : NEVER_TICK), 0);
}

function startAt(c: HostCall, address: Address, time: bigint, mode: number): void {
  const { transfers, machine } = c.host.core;
  const timer = start(c, HRTIMER, address);
  const wanted = (mode & MODE_RELATIVE) === 0 ? time : time + BigInt(machine.clock.now) * NS_PER_TICK;
  const expiry = wanted < NEVER_TICK * NS_PER_TICK ? wanted : NEVER_TICK * NS_PER_TICK;
  for (const [index, word] of [expiry, expiry >> 32n].entries()) {
    transfers.store(address + TAG_BYTES + (EXPIRY + index) * WORD_BYTES, WORD_BYTES, Number(BigInt.asUintN(32, word)));
  }
  c.k.mod_timer(timer, dueTick(c, address));
}

function isFiring(c: HostCall, address: Address): boolean {
  return c.state(makeFiring).address === address;
}

function cancel(c: HostCall, address: Address): number {
  const timer = find(c, HRTIMER, address);
  if (isFiring(c, address)) {
    const summary = "hrtimer_cancel waits for the timer's function to return, but was called from it";
    c.raise("deadlock", summary, "Return HRTIMER_NORESTART instead.");
  }
  return c.k.del_timer(timer);
}

export const HRTIMER_BINDINGS: BindingTable = {
  __kmemu_hrtimer_setup: bind("void", ["ptr", "ptr", "opaque"], (c, timer, name, fn) =>
    initialise(c, HRTIMER, timer, name, [fn]),
  ),
  hrtimer_start: bind("void", ["ptr", "s64", "int"], startAt),
  hrtimer_cancel: bind("int", ["ptr"], cancel),
  hrtimer_try_to_cancel: bind("int", ["ptr"], (c, timer) => (isFiring(c, timer) ? -1 : cancel(c, timer))),
  hrtimer_is_queued: bind(
    "int",
    ["ptr"],
    (c, timer) => !isBlank(c, HRTIMER, timer) && c.k.timer_pending(find(c, HRTIMER, timer)),
  ),
  hrtimer_callback_running: bind("int", ["ptr"], isFiring),
};
