// Several CPUs on one RAM. Each thread builds its own view of the allocators, whose whole state is in that RAM.
//
//   CPU table, in the bss:  | spinlocks made | shut down | CPU 0 attached | CPU 1 attached | ...

import type { Board } from "../../boards/board.js";
import { layOutImage } from "../../boards/image.js";
import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import { Memory } from "../../hal/memory.js";
import { InputError } from "../core/errors.js";
import { throwBug } from "../core/reports.js";
import { type MemoryInspector, memoryInspector, verifyMemory } from "../proc/inspect.js";
import type { KernelHandle, MemoryCalls } from "./kernel.js";
import type { Upcalls } from "./memory.js";
import { bringUpMemory, type MemoryCore, memoryCalls } from "./memory.js";
import { callMerger } from "./merge.js";
import { toSettings } from "./options.js";

/** A further CPU's view of a kernel. Its interrupt mask, log, reports and shrinkers are its own. */
export interface AttachedCpu extends MemoryCalls {
  readonly board: Board;
  readonly cpu: number;
  /** Like `verify`, it needs the other CPUs to be still. */
  readonly inspect: MemoryInspector;
  /** Walks the allocators' structures. The other CPUs must be still. */
  verify(): void;
  /** Gives back the slabs and objects that this CPU keeps at hand, and frees its number. The view is dead afterwards. */
  detach(): void;
}

enum CpuTable {
  ShutDown = 1,
  Attached = 2,
}

/** A further CPU has no handlers, processes or swap. */
const NO_UPCALLS: Upcalls = {
  interrupt() {},
  step() {},
  pageFault: () => false,
  lastResort: () => null,
  exclusively: (work) => work(),
};

/** How often an attached CPU looks whether the kernel has shut down. */
const SHUTDOWN_POLL_TICKS = 1000;

/** Throws unless the kernel can be shared. */
export function makeHandle({ settings, machine, gate }: MemoryCore, callNames: readonly string[]): KernelHandle {
  const { board, allocator, debug } = settings;
  gate.enter();
  if (board.cpus === 1)
    throw new InputError(`share: ${board.name} has one CPU; boot { ...boards.xinu16, cpus: 2 }, for example.`);
  if (typeof SharedArrayBuffer === "undefined")
    throw new InputError("share: this host has no SharedArrayBuffer, so other threads cannot see the RAM.");
  if (debug) throw new InputError("share: the checker cannot see other threads; boot with debug: false.");
  if (gate.faults !== null)
    throw new InputError("share: injected faults and scenarios need a single thread; use boot without them.");
  return { buffer: machine.ram.claimAll().words.buffer as SharedArrayBuffer, board, allocator, callNames };
}

export function announceShutdown({ machine: { ram, image } }: MemoryCore): void {
  ram.atomicStore((image.tables.cpus.start >> 2) + CpuTable.ShutDown, 1);
}

/** Joins a shared kernel as CPU number `cpu`, from 1 up. The thread that booted it is CPU 0. */
export function attach(handle: KernelHandle, cpu: number): AttachedCpu {
  if (!Array.isArray(handle?.callNames) || !(handle.buffer instanceof SharedArrayBuffer)) {
    throw new InputError(`attach: the handle must be what k.share() returned; got ${formatValue(handle)}.`);
  }
  const settings = toSettings({
    board: handle.board,
    allocator: handle.allocator,
    buffer: handle.buffer,
    debug: false,
  });
  const { board } = settings;
  if (!isCount(cpu) || cpu === 0 || cpu >= board.cpus) {
    throw new InputError(
      `attach: cpu must be from 1 to ${board.cpus - 1}, as CPU 0 booted the kernel; got ${formatValue(cpu)}.`,
    );
  }
  const ram = new Memory(handle.buffer, board.ram);
  const table = layOutImage(board).tables.cpus.start >> 2;
  const hasShutDown = (): boolean => ram.atomicLoad(table + CpuTable.ShutDown) !== 0;
  if (hasShutDown()) throw new InputError("attach: the kernel has shut down.");
  if (ram.compareExchange(table + CpuTable.Attached + cpu, 0, 1) !== 0) {
    throw new InputError(`attach: CPU ${cpu} is attached already; use another number, or call detach() on it first.`);
  }

  const core = bringUpMemory(settings, ram, cpu, NO_UPCALLS, { faults: null, chances: null });
  const { gate, machine } = core;
  const halt = (why: string): void => machine.cpu.halt(() => throwBug("use-after-free", why));
  function watchForShutdown(): void {
    if (hasShutDown()) halt("this kernel has shut down");
    else machine.clock.after(SHUTDOWN_POLL_TICKS, watchForShutdown);
  }
  watchForShutdown();

  const lacking = handle.callNames.map((name): [string, () => never] => [
    name,
    () =>
      gate.raise(
        "bad-argument",
        `${name} is for CPU 0 only; CPU ${cpu} has pages, kmalloc, caches, Xinu's heap and spinlocks`,
      ),
  ]);
  const mergeCalls = callMerger();
  return mergeCalls(Object.fromEntries(lacking), ...memoryCalls(core, () => {}).groups, {
    board,
    cpu,
    inspect: memoryInspector(core),
    verify: () => verifyMemory(core),
    detach() {
      if (machine.cpu.halted) return;
      core.pages.reclaim.dropCaches();
      halt(`CPU ${cpu} has been detached`);
      ram.atomicStore(table + CpuTable.Attached + cpu, 0);
    },
  });
}
