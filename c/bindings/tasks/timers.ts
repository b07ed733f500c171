// After its tag, a timer_list has | function | expires | flags |.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { isInUse } from "../../../kernel/core/handles.js";
import type { Timer } from "../../../kernel/irq/timers.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fieldOf, find, initialise, isBlank, type Kind, revisit, start, TAG_BYTES } from "./residents.js";
import { TICKS_PER_JIFFY } from "./time.js";

const FUNCTION = 0;
const EXPIRES = 1;
export const EXPIRES_OFFSET = TAG_BYTES + EXPIRES * WORD_BYTES;

export const TIMER: Kind<Timer> = {
  noun: "timer",
  type: "struct timer_list",
  sizeBytes: TAG_BYTES + 3 * WORD_BYTES,
  magic: 0x5ea10008,
  initialisers: "timer_setup or DEFINE_TIMER",
  mayBeCopied: true,
  use: "pending",
  cure: "First stop whatever may start it again, then call del_timer_sync.",
  make: ({ k, host, code }, address, name) =>
    k.timer_setup(() => {
      revisit(host, TIMER, address, name);
      code.callNow(fieldOf(host, address, FUNCTION), address);
    }),
  isInUse,
};

/** The tick at which a jiffy starts. C's jiffies wrap, and one that has come already stands for the next. */
function tickOf({ host }: HostCall, expires: number): number {
  const now = Math.floor(host.core.machine.clock.now / TICKS_PER_JIFFY);
  return (now + Math.max((expires - now) | 0, 1)) * TICKS_PER_JIFFY;
}

function modify(c: HostCall, address: Address, expires: number): number {
  const timer = start(c, TIMER, address);
  c.host.core.transfers.store(address + EXPIRES_OFFSET, WORD_BYTES, expires);
  return c.k.mod_timer(timer, tickOf(c, expires));
}

function add(c: HostCall, address: Address): void {
  const timer = start(c, TIMER, address);
  timer.expires = tickOf(c, fieldOf(c.host, address, EXPIRES));
  c.k.add_timer(timer);
}

export const TIMER_BINDINGS: BindingTable = {
  __kmemu_timer_setup: bind("void", ["ptr", "ptr", "opaque", "uint"], (c, timer, name, fn, flags) =>
    initialise(c, TIMER, timer, name, [fn, 0, flags]),
  ),
  mod_timer: bind("int", ["ptr", "uint"], modify),
  add_timer: bind("void", ["ptr"], add),
  del_timer: bind("int", ["ptr"], (c, timer) => c.k.del_timer(find(c, TIMER, timer))),
  del_timer_sync: bind("int", ["ptr"], (c, timer) => c.k.del_timer_sync(find(c, TIMER, timer))),
  timer_delete: bind("int", ["ptr"], (c, timer) => c.k.timer_delete(find(c, TIMER, timer))),
  timer_delete_sync: bind("int", ["ptr"], (c, timer) => c.k.timer_delete_sync(find(c, TIMER, timer))),
  timer_shutdown_sync: bind("int", ["ptr"], (c, timer) => c.k.timer_shutdown_sync(find(c, TIMER, timer))),
  timer_pending: bind(
    "int",
    ["ptr"],
    (c, timer) => !isBlank(c, TIMER, timer) && c.k.timer_pending(find(c, TIMER, timer)),
  ),
};
