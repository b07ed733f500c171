import type { Address } from "../../../hal/units.js";
import { ERESTARTSYS } from "../../../kernel/core/errno.js";
import { isInUse } from "../../../kernel/core/handles.js";
import { type Completion, waitInterruptiblyAtMost, waitKillably } from "../../../kernel/task/completions.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { killable } from "./mutexes.js";
import { engage, find, initialiser, type Kind, revisit, TAG_BYTES } from "./residents.js";
import { jiffiesLeft, TICKS_PER_JIFFY } from "./time.js";

export const COMPLETION: Kind<Completion> = {
  noun: "completion",
  type: "struct completion",
  sizeBytes: TAG_BYTES,
  magic: 0x5ea10006,
  initialisers: "init_completion or DECLARE_COMPLETION",
  mayBeCopied: false,
  use: "waited for",
  cure: "Complete it, and let every waiter return first.",
  make: (c, _, name) => c.k.init_completion(name),
  isInUse,
};

/** As on Linux, a waiter looks at the completion again once it is woken. */
function* waitOn<T>(c: HostCall, address: Address, wait: (completion: Completion) => Wait<T>): Wait<T> {
  const completion = engage(c, COMPLETION, address);
  const result = yield* wait(completion);
  c.reach(address, TAG_BYTES, "read");
  revisit(c.host, COMPLETION, address, completion.name);
  return result;
}

function waitPlainly(c: HostCall, address: Address): Wait {
  return waitOn(c, address, (completion) => c.k.wait_for_completion(completion));
}

function* waitAtMost(c: HostCall, address: Address, jiffies: number): Wait<number> {
  const ticks = jiffies * TICKS_PER_JIFFY;
  return jiffiesLeft(yield* waitOn(c, address, (completion) => c.k.wait_for_completion_timeout(completion, ticks)));
}

function* waitForSignalOrAtMost(c: HostCall, address: Address, jiffies: number): Wait<number> {
  const { scheduler, core } = c.host;
  const wait = (completion: Completion): Wait<number> =>
    scheduler.waitingCall(
      c.name,
      waitInterruptiblyAtMost(c.name, completion, jiffies * TICKS_PER_JIFFY, scheduler, core.machine.clock),
    );
  return jiffiesLeft(yield* waitOn(c, address, wait));
}

export const COMPLETION_BINDINGS: BindingTable = {
  __kmemu_init_completion: initialiser(COMPLETION),
  reinit_completion: bind("void", ["ptr"], (c, x) => c.k.reinit_completion(find(c, COMPLETION, x))),
  complete: bind("void", ["ptr"], (c, x) => c.k.complete(find(c, COMPLETION, x))),
  complete_all: bind("void", ["ptr"], (c, x) => c.k.complete_all(find(c, COMPLETION, x))),
  completion_done: bind("int", ["ptr"], (c, x) => c.k.completion_done(find(c, COMPLETION, x))),
  try_wait_for_completion: bind("int", ["ptr"], (c, x) => c.k.try_wait_for_completion(find(c, COMPLETION, x))),
  wait_for_completion: bind("void", ["ptr"], waitPlainly),
  wait_for_completion_interruptible: bind("int", ["ptr"], (c, x) =>
    waitOn(c, x, (completion) => c.k.wait_for_completion_interruptible(completion)),
  ),
  wait_for_completion_killable: bind("int", ["ptr"], (c, x) =>
    killable(c, -ERESTARTSYS, () =>
      waitOn(c, x, (completion) => c.host.scheduler.waitingCall(c.name, waitKillably(completion))),
    ),
  ),
  wait_for_completion_timeout: bind("uint", ["ptr", "uint"], waitAtMost),
  wait_for_completion_interruptible_timeout: bind("int", ["ptr", "uint"], waitForSignalOrAtMost),
};
