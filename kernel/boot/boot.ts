import { Memory, MemoryPool } from "../../hal/memory.js";
import { PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import { faultInjector } from "../core/faults.js";
import { PARTS } from "../core/parts.js";
import { seededRandom } from "../core/random.js";
import { throwBug } from "../core/reports.js";
import { BouncePool } from "../dma/bounce.js";
import { coherentCalls } from "../dma/coherent.js";
import { DeviceTable, deviceCalls } from "../dma/devices.js";
import { Mapper } from "../dma/mapper.js";
import { dmaPoolCalls } from "../dma/pool.js";
import { streamingCalls } from "../dma/streaming.js";
import { heapCalls } from "../heaps/calls.js";
import type { Heap } from "../heaps/heap.js";
import { moduleCalls } from "../module/calls.js";
import { BufferPools, bufferPoolCalls } from "../pools/buffer-pools.js";
import { mempoolCalls } from "../pools/mempools.js";
import { procCalls } from "../proc/calls.js";
import { memoryInspector, verifyMemory } from "../proc/inspect.js";
import { taskCalls } from "../task/calls.js";
import { completionCalls } from "../task/completions.js";
import { taskInspector } from "../task/inspect.js";
import { Interrupts, irqCalls } from "../task/interrupts.js";
import { ProcessTable } from "../task/process-table.js";
import { Scheduler } from "../task/scheduler.js";
import { SemaphoreTable, semaphoreCalls } from "../task/semaphores.js";
import { Stack } from "../task/stack.js";
import { timeCalls } from "../task/timers.js";
import { vmInspector } from "../vm/inspect.js";
import { kmapCalls } from "../vm/kmap.js";
import { PageTables } from "../vm/page-tables.js";
import { pagingCalls } from "../vm/paging-calls.js";
import { partitionCalls } from "../vm/partitions.js";
import { SharedFrames } from "../vm/shared-frames.js";
import { Swap } from "../vm/swap.js";
import { userAccessCalls } from "../vm/user-access.js";
import { handlePageFault, userModeCalls } from "../vm/user-calls.js";
import { VmallocArea } from "../vm/vmalloc-area.js";
import { vmallocCalls } from "../vm/vmalloc-calls.js";
import type { Kernel } from "./kernel.js";
import { describeBoot } from "./log.js";
import type { Interference, Upcalls } from "./memory.js";
import { bringUpMemory, type MemoryCore, memoryCalls, mergeCalls } from "./memory.js";
import { type BootOptions, type Settings, toSettings } from "./options.js";
import { announceShutdown, makeHandle } from "./smp.js";

/** A kernel, with the parts behind it that the harness and the viewer need. */
export interface System {
  readonly kernel: Kernel;
  readonly core: MemoryCore;
  readonly scheduler: Scheduler;
  /** Stops the kernel with none of the checks that `shutdown` makes. */
  powerOff(): void;
}

/** Spare RAM is wiped before reuse, so no kernel can see another's. */
const ramPool = new MemoryPool((sizeBytes) => new SharedArrayBuffer(sizeBytes));

/** Where the pool table lies in Xinu's page of the bss: after the memlist's head and lock. */
const POOL_TABLE_OFFSET = 64;

/** Boots a kernel. Throws an `InputError` for a board or an option that cannot be used. */
export function boot(options: BootOptions = {}): Kernel {
  return bootSystem(toSettings(options)).kernel;
}

export function bootSystem(settings: Settings, interference: Interference = plannedIn(settings)): System {
  const { board } = settings;
  const ram = takeRam(settings);
  const upcalls: Upcalls = {
    interrupt: (line) => interrupts.dispatch(line),
    pageFault: (address) => handlePageFault(mmu, scheduler.current.space, address),
    step: () => scheduler.onStep(),
    lastResort: () => swap,
    exclusively: (work) => scheduler.withoutPreemption(work),
  };
  const core = bringUpMemory(settings, ram, 0, upcalls, interference);
  const { machine, gate, context, checker, pages, memlist, transfers, trace } = core;
  const { clock, cpu, mmu, image } = machine;
  const { tables } = image;
  gate.log.print(() => describeBoot(core), "power");

  const bootStack = new Stack(tables.bootStack, "the boot task", ram, checker, gate.reports);
  const scheduler = new Scheduler(gate, machine, context, bootStack, settings.tickLimit);
  const processes = new ProcessTable(gate, scheduler, memlist, ram, clock, context);
  const interrupts = new Interrupts(gate, machine, context, scheduler);
  const semaphores = new SemaphoreTable(scheduler, clock);
  const bufferPools = new BufferPools(gate, ram, (tables.xinu.start + POOL_TABLE_OFFSET) >> 2, memlist, semaphores);

  const devices = new DeviceTable(gate);
  const bounce = new BouncePool(board.bounce ?? { start: 0, end: 0 }, tables.bounceSlots.start >> 2, ram, checker);
  const lowestZonePage = pages.zones[0]?.plan.freeFrames[0]?.start ?? Number.POSITIVE_INFINITY;
  const lowestForDma = Math.min(lowestZonePage * PAGE_SIZE, (board.bounce ?? board.xinuHeap)?.start ?? board.ram);

  const kernelTables = new PageTables(tables.pageDirectory.start >> PAGE_SHIFT, ram, pages, mmu.tlb);
  const sharedFrames = new SharedFrames(gate, pages);
  const vmalloc = new VmallocArea(kernelTables, pages, sharedFrames, gate.log);
  const swap = new Swap(machine.swap, pages, pages.clockList);

  const stacks = (): Stack[] => [bootStack, ...[...scheduler.processes.values()].map((process) => process.stack)];
  const memory = memoryCalls(core, () => scheduler.preempt());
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
    bufferPoolCalls(gate, bufferPools, scheduler),
    mempoolCalls(gate, scheduler, clock, pages.map, memory.kmalloc, memory.caches, memory.pages),
    irqCalls(gate, interrupts, context, scheduler),
    timeCalls(gate, machine, interrupts, context, scheduler),
    taskCalls(gate, scheduler, processes, context, clock),
    semaphoreCalls(gate, scheduler, semaphores),
    completionCalls(gate, scheduler, clock),
    moduleCalls(gate, scheduler, context, vmalloc),
    deviceCalls(gate, machine.bus, devices, lowestForDma),
    coherentCalls(gate, pages, devices, trace),
    streamingCalls(gate, new Mapper(gate, bounce, settings.bounceAll, trace), devices, pages, machine.map),
    dmaPoolCalls(gate, ram, pages, devices, core.rules.redZoneBytes, trace),
    vmallocCalls(gate, vmalloc, pages, sharedFrames, context, memory.kmalloc),
    kmapCalls(gate, machine, pages, kernelTables),
    partitionCalls(gate, ram, memlist, () => scheduler.switcher.loadRegisters()),
    pagingCalls(gate, machine, pages, sharedFrames, swap),
    userModeCalls(gate, mmu, scheduler, processes),
    userAccessCalls(gate, machine, transfers, pages, sharedFrames),
    heapCalls(core, memory.access, heaps),
    procCalls(core, inspect, {
      stackBytes: () => stacks().reduce((sum, { range }) => sum + range.end - range.start, 0),
      bounceBytes: () => bounce.usedBytes,
      swapUsedPages: () => swap.usedSlots,
      vmallocinfo: () => vmalloc.describe(),
    }),
    {
      [PARTS]: core,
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
        checker?.reportAtShutdown();
        gate.log.print("kmemu: shut down", "power");
        powerOff();
      },
    },
  );
  return { kernel, core, scheduler, powerOff };
}

function plannedIn({ faults, seed }: Settings): Interference {
  return { faults: faults === undefined ? null : faultInjector(faults, seed), timing: null };
}

function takeRam({ board, buffer }: Settings): Memory {
  if (buffer === undefined) return ramPool.take(board.ram);
  const ram = new Memory(buffer, board.ram);
  ram.fill(board.image.start, 0, board.image.end - board.image.start);
  return ram;
}
