// <linux/rcupdate.h>. A reader cannot be preempted, so a grace period is over as soon as any task may sleep.
// What is put off until then is done by a work item, or by a call that waits for it.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { Work } from "../../../kernel/work/work-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { named } from "../tasks/residents.js";

interface Deferred {
  readonly callbacks: { readonly head: Address; readonly fn: Address }[];
  readonly blocks: Address[];
  /** Set while it is pending. */
  work: Work | null;
}

function makeDeferred(): Deferred {
  return { callbacks: [], blocks: [], work: null };
}

function freeBlocks(c: HostCall): void {
  for (const block of c.state(makeDeferred).blocks.splice(0)) c.k.kvfree(block);
}

function runDeferred(c: HostCall): void {
  freeBlocks(c);
  for (const { head, fn } of c.state(makeDeferred).callbacks.splice(0)) {
    c.k.local_bh_disable();
    c.code.callNow(fn, head);
    c.k.local_bh_enable();
  }
}

function schedule(c: HostCall): void {
  const deferred = c.state(makeDeferred);
  if (deferred.work !== null) return;
  deferred.work = c.k.INIT_WORK(
    named("RCU's callbacks", () => {
      deferred.work = null;
      runDeferred(c);
    }),
  );
  c.k.schedule_work(deferred.work);
}

/** A module may go while blocks still wait to be freed, so none is left when its code returns to a task. */
function settleBlocks(c: HostCall): void {
  if (c.host.core.machine.cpu.halted || c.state(makeDeferred).blocks.length === 0) return;
  if (c.host.core.context.atomicReason === null) freeBlocks(c);
  else schedule(c);
}

function* barrier(c: HostCall): Wait {
  c.host.core.gate.enterSleeping(c.name);
  freeBlocks(c);
  const { work } = c.state(makeDeferred);
  if (work !== null) yield* c.k.flush_work(work);
}

export const RCU_BINDINGS: BindingTable = {
  synchronize_rcu: bind("void", [], (c) => {
    c.host.core.gate.enterSleeping(c.name);
    freeBlocks(c);
  }),
  rcu_barrier: bind("void", [], barrier),
  call_rcu: bind("void", ["ptr", "opaque"], (c, head, fn) => {
    const { callbacks } = c.state(makeDeferred);
    c.reach(head, 2 * WORD_BYTES, "write");
    if (callbacks.some((each) => each.head === head)) {
      c.raise(
        "double-free",
        "call_rcu: this rcu_head is queued already",
        "Queue it once, when its object is unlinked.",
      );
    }
    callbacks.push({ head, fn });
    schedule(c);
  }),
  __kmemu_kfree_rcu: bind("void", ["ptr"], (c, block) => {
    if (block === NULL) return;
    c.state(makeDeferred).blocks.push(block);
    if (c.host.core.context.atomicReason === null) freeBlocks(c);
    else c.atReturn(settleBlocks);
  }),
};
