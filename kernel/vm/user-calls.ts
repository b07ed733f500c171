import { isCount } from "../../hal/fault.js";
import type { Mmu, MmuRegisters } from "../../hal/mmu.js";
import { type Address, KiB } from "../../hal/units.js";
import { SYSERR } from "../core/errno.js";
import { type Gate, isGenerator } from "../core/gate.js";
import type { Pid, UserSpace } from "../task/process.js";
import { type ProcessBody, type ProcessTable, refuseAsync } from "../task/process-table.js";
import type { Scheduler } from "../task/scheduler.js";
import { type AddressSpace, resolveSpace, Space } from "./address-space.js";
import { PagedSpace } from "./paged-space.js";

/** Running code in user mode. There, `read32` and its kin use the process's own addresses. */
export interface UserModeCalls {
  /**
   * Makes a suspended user process, as `create` does; the priority defaults to 20. A fault kills it and nobody else.
   * The space is destroyed when its last process ends. Returns the id, or `SYSERR`.
   */
  spawn(space: AddressSpace, body: ProcessBody, priority?: number): Pid;
  /** Runs a plain function in user mode, in a space or under bare register values. A fault is thrown to the caller. */
  runIn<T>(space: AddressSpace | MmuRegisters, fn: () => T): T;
  /** Runs `fn` in kernel mode, in the caller's address space. If `fn` is a generator function, `yield*` the result. */
  syscall<T>(fn: () => T): T;
  /** Frees a space that no process is using. */
  destroySpace(space: AddressSpace): void;
}

const KERNEL_STACK_BYTES = 8 * KiB;
const MAKERS = "loadProgram or createAddressSpace";

/** Checks an argument that is an address space or bare register values. */
export function toUserSpace(gate: Gate, call: string, target: AddressSpace | MmuRegisters): UserSpace {
  if (typeof target !== "object" || target === null || !("mode" in target))
    return resolveSpace(gate, call, target, Space, MAKERS);
  const values = target.mode === "paging" ? [target.directory] : [target.base, target.limit];
  if (["base-limit", "relocation", "paging"].includes(target.mode) && values.every(isCount))
    return { registers: target };
  return gate.refuse(call, "the registers", '{ mode: "base-limit" or "relocation", base, limit }', target);
}

/** The page fault handler. Returns true if the access should be tried again. */
export function handlePageFault(mmu: Mmu, space: UserSpace | null, address: Address, isWrite: boolean): boolean {
  return space instanceof PagedSpace && mmu.inMode(false, () => space.handleFault(address, isWrite));
}

export function userModeCalls(gate: Gate, mmu: Mmu, scheduler: Scheduler, processes: ProcessTable): UserModeCalls {
  return {
    spawn(handle, body, priority = 20) {
      gate.enter();
      const space = resolveSpace(gate, "spawn", handle, Space, MAKERS);
      const pid = processes.create("spawn", body, KERNEL_STACK_BYTES, priority, space.name, space);
      if (pid === SYSERR) return SYSERR;
      space.users++;
      space.hadProcess = true;
      scheduler.processes.get(pid)?.onExit.unshift(() => space.leave());
      return pid;
    },
    runIn(target, fn) {
      gate.enter();
      mmu.requireKernelMode("load the MMU's registers");
      const space = toUserSpace(gate, "runIn", target);
      gate.requireFunction("runIn", "fn", fn);
      const process = scheduler.current;
      const outer = process.space;
      process.space = space;
      scheduler.switcher.loadRegisters();
      if (space instanceof Space) space.users++;
      try {
        const result = refuseAsync(mmu.inMode(true, fn), gate);
        return isGenerator(result)
          ? gate.raise("lost-wait", "runIn: fn cannot wait; use spawn for code that does")
          : result;
      } finally {
        process.space = outer;
        scheduler.switcher.loadRegisters();
        if (space instanceof Space) space.leave();
      }
    },
    syscall<T>(fn: () => T): T {
      gate.enter();
      gate.requireFunction("syscall", "fn", fn);
      const result = refuseAsync(mmu.inMode(false, fn), gate);
      return isGenerator(result)
        ? (scheduler.waitingCall("syscall", scheduler.switcher.waitInKernelMode(result)) as T)
        : result;
    },
    destroySpace(handle) {
      gate.enterSleeping("destroySpace");
      const space = resolveSpace(gate, "destroySpace", handle, Space, MAKERS, "double-free");
      if (space.users > 0) gate.raise("cache-busy", `destroySpace: ${space.label} is in use; kill its process instead`);
      space.destroy();
    },
  };
}
