// Boot: from RAM that is all zero to a kernel that can be called. No allocator exists yet, so the kernel's tables
// are placed one after another in its image. All that nothing has claimed is then handed to the allocators.
//
//   0           1 MiB                       4 MiB              12 MiB         16 MiB     (the board xinu16)
//   | the image | bounce buffers | zone DMA | zone NORMAL      | Xinu's heap  |
//                                 \__ the buddy system, and __/
//                                     the slabs on top of it
//
// The parts come up in order, each built on those before it: memory, tasks, interrupts, services, devices.
// boards/image.ts places the tables, and memory.ts, beside this file, makes the hand-over.

import { Memory, MemoryPool } from "../../hal/memory.js";
import { faultInjector } from "../core/faults.js";
import type { Interference } from "../core/interference.js";
import { PARTS } from "../core/parts.js";
import { seededRandom } from "../core/random.js";
import { throwBug } from "../core/reports.js";
import { heapCalls } from "../heaps/calls.js";
import type { Heap } from "../heaps/heap.js";
import { procCalls } from "../proc/calls.js";
import { memoryInspector, verifyMemory } from "../proc/inspect.js";
import { taskInspector } from "../task/inspect.js";
import type { Scheduler } from "../task/scheduler.js";
import type { Stack } from "../task/stack.js";
import { vmInspector } from "../vm/inspect.js";
import { handlePageFault } from "../vm/user-calls.js";
import { bringUpDevices } from "./devices.js";
import { type CodeHost, HOST } from "./host.js";
import { bringUpInterrupts } from "./interrupts.js";
import type { Kernel } from "./kernel.js";
import { describeBoot } from "./log.js";
import type { Upcalls } from "./memory.js";
import { bringUpMemory, type MemoryCore, memoryCalls } from "./memory.js";
import { callMerger } from "./merge.js";
import { type BootOptions, type Settings, toSettings } from "./options.js";
import { bringUpServices } from "./services.js";
import { announceShutdown, makeHandle } from "./smp.js";
import { bringUpTasks } from "./tasks.js";

/** A kernel, with the parts behind it that the harness and the viewer need. */
export interface System {
  readonly kernel: Kernel;
  readonly core: MemoryCore;
  readonly scheduler: Scheduler;
  /** Stops the kernel with none of the checks that `shutdown` makes. */
  powerOff(): void;
}

const mergeCalls = callMerger();

/** A browser gives a page that is opened from a file no SharedArrayBuffer. Only a second CPU needs one. */
function newRamBuffer(sizeBytes: number): ArrayBufferLike {
  return typeof SharedArrayBuffer === "undefined" ? new ArrayBuffer(sizeBytes) : new SharedArrayBuffer(sizeBytes);
}

/** Spare RAM is wiped before reuse, so no kernel can see another's. */
const ramPool = new MemoryPool(newRamBuffer);

/** Boots a kernel. Throws an `InputError` for a board or an option that cannot be used. */
export function boot(options: BootOptions = {}): Kernel {
  return bootSystem(toSettings(options)).kernel;
}

export function bootSystem(settings: Settings, interference: Interference = plannedIn(settings)): System {
  const { board } = settings;
  const ram = takeRam(settings);
  const upcalls: Upcalls = {
    interrupt: (line) => interrupts.dispatch(line),
    pageFault: (address, isWrite) => handlePageFault(mmu, scheduler.current.space, address, isWrite),
    step() {
      scheduler.onStep();
      interference.chances?.step();
    },
    lastResort: () => swap,
    exclusively: (work) => tasks.mutexes.runShrinkers(work),
  };
  const core = bringUpMemory(settings, ram, 0, upcalls, interference);
  const { machine, gate, context, checker, trace } = core;
  const { cpu, mmu } = machine;
  gate.log.print(() => describeBoot(core), "power");

  const tasks = bringUpTasks(core);
  const { scheduler } = tasks;
  const memory = memoryCalls(core, () => scheduler.preempt());
  const interrupts = bringUpInterrupts(core, tasks);
  const host = (): CodeHost => ({
    kernel,
    core,
    scheduler,
    threads: tasks.threads,
    managed: devices.managed,
    semaphores: tasks.semaphores,
    mutexes: tasks.mutexes,
    irqLines: interrupts.lines,
    modules: services.modules,
    files: services.files(),
  });
  const services = bringUpServices(core, memory, tasks, host);
  const { bufferPools, vmalloc, swap } = services;
  const devices = bringUpDevices(core, { tasks, interrupts: interrupts.calls });

  const stacks = (): Stack[] => [scheduler.bootTask, ...scheduler.processes.values()].map(({ stack }) => stack);
  const inspect = Object.assign(
    memoryInspector(core),
    taskInspector(cpu, scheduler),
    vmInspector(gate, mmu, swap, machine.swap.slotCount),
  );
  const heaps = new Set<Heap>();
  const random = seededRandom(settings.seed);

  let isShared = false;

  function powerOff(): void {
    if (cpu.halted) return;
    trace.emit?.({ type: "power-off" });
    cpu.halt(() => throwBug("use-after-free", "this kernel has shut down, and its RAM may be another's by now"));
    checker?.recycle();
    // RAM that other threads can see is never reused.
    if (isShared) announceShutdown(core);
    else if (settings.buffer === undefined) ramPool.give(ram);
  }

  const kernel: Kernel = mergeCalls(
    ...memory.groups,
    tasks.calls,
    interrupts.calls,
    ...services.groups,
    devices.calls,
    heapCalls(core, memory.access, heaps),
    procCalls(core, inspect, {
      stackBytes: () => stacks().reduce((sum, { range }) => sum + range.end - range.start, 0),
      bounceBytes: () => devices.bounce.usedBytes,
      swapUsedPages: () => swap.usedSlots,
      vmallocinfo: () => vmalloc.describe(),
    }),
    {
      [PARTS]: core,
      [HOST]: host,
      board,
      allocator: settings.allocator,
      inspect,
      random() {
        cpu.checkRunning();
        return random();
      },
      share() {
        const callNames = Object.entries(kernel).flatMap(([name, value]) =>
          typeof value === "function" ? [name] : [],
        );
        const handle = makeHandle(core, callNames);
        isShared = true;
        return handle;
      },
      verify() {
        verifyMemory(core);
        bufferPools.verify();
        swap.verify(gate.raise);
        for (const heap of heaps) heap.verify();
        for (const stack of stacks()) stack.checkMarkers();
      },
      shutdown() {
        if (cpu.halted) return;
        gate.enter();
        if (context.inInterrupt || scheduler.current !== scheduler.bootTask) {
          gate.raise("bad-argument", "shutdown is for the script itself, not a handler or a process");
        }
        services.closeFiles();
        // A driver whose remove has not run still uses what is managed for it.
        const stillLoaded = services.modules.machineModules;
        if (stillLoaded.length === 0) devices.releaseAll();
        checker?.reportAtShutdown(stillLoaded);
        gate.log.print("kmemu: shut down", "power");
        powerOff();
      },
    },
  );
  return { kernel, core, scheduler, powerOff };
}

function plannedIn({ faults, seed }: Settings): Interference {
  return { faults: faults === undefined ? null : faultInjector(faults, seed), chances: null };
}

function takeRam({ board, buffer }: Settings): Memory {
  if (buffer === undefined) return ramPool.take(board.ram);
  const ram = new Memory(buffer, board.ram);
  ram.fill(board.image.start, 0, board.image.end - board.image.start);
  return ram;
}
