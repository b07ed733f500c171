import type { Vectors } from "../../boards/machine.js";
import { assembleMachine, type Machine } from "../../boards/machine.js";
import { USER_END, USER_START } from "../../hal/address-map.js";
import type { Fault } from "../../hal/fault.js";
import type { Memory } from "../../hal/memory.js";
import type { AccessCalls } from "../access/calls.js";
import { fastestAccess } from "../access/direct.js";
import { Transfers } from "../access/transfers.js";
import { Context } from "../core/context.js";
import { explainErrorPointer } from "../core/error-pointers.js";
import { Gate } from "../core/gate.js";
import type { Interference } from "../core/interference.js";
import { Locks } from "../core/locks.js";
import { Log } from "../core/log.js";
import { type LogCalls, logCalls } from "../core/printk.js";
import { Reports } from "../core/reports.js";
import { Tracepoints } from "../core/tracepoints.js";
import { Checker } from "../debug/checker.js";
import { PageWatcher } from "../debug/page-watcher.js";
import { Quarantine, RED_ZONE_BYTES } from "../debug/quarantine.js";
import { withCheckedShortCut } from "../debug/short-cut.js";
import { currentLine } from "../debug/sites.js";
import { type MaskingCalls, maskingCalls } from "../locks/masking.js";
import { PageAllocator } from "../page/allocator.js";
import { type PageCalls, pageCalls } from "../page/calls.js";
import { withPageShortCut } from "../page/fast-paths.js";
import type { ReclaimSources } from "../page/reclaim.js";
import { Locator } from "../proc/locator.js";
import type { GeometryRules } from "../slab/cache.js";
import { type CacheCalls, cacheCalls } from "../slab/cache-calls.js";
import { CacheTable } from "../slab/cache-table.js";
import { type KmallocCalls, kmallocCalls } from "../slab/kmalloc-calls.js";
import { type Backend, layOutCache, type ObjectAllocator } from "../slab/object-allocator.js";
import { withShortCut } from "../slab/short-cut.js";
import { AuditedSlab } from "../slab/slab/audit.js";
import { withSlabShortCut } from "../slab/slab/fast-paths.js";
import { layOutSlab } from "../slab/slab/layout.js";
import { LockedSlab } from "../slab/slab/locked.js";
import { Slab } from "../slab/slab/slab.js";
import { AuditedSlob } from "../slab/slob/audit.js";
import { LockedSlob } from "../slab/slob/locked.js";
import { layOutSlob } from "../slab/slob/slob.js";
import { AuditedSlub } from "../slab/slub/audit.js";
import { withSlubShortCut } from "../slab/slub/fast-paths.js";
import { layOutSlub } from "../slab/slub/geometry.js";
import { LockedSlub } from "../slab/slub/locked.js";
import { Slub } from "../slab/slub/slub.js";
import { type XinuCalls, xinuCalls } from "../xinu/calls.js";
import { LockedMemlist } from "../xinu/locked-memlist.js";
import { Memlist } from "../xinu/memlist.js";
import type { KernelEvent } from "./events.js";
import type { AllocatorName, Settings } from "./options.js";

const BACKENDS: Readonly<Record<AllocatorName, Backend>> = {
  slub: { layOut: layOutSlub, ForOneCpu: AuditedSlub, ForSeveralCpus: LockedSlub },
  slab: { layOut: layOutSlab, ForOneCpu: AuditedSlab, ForSeveralCpus: LockedSlab },
  slob: { layOut: layOutSlob, ForOneCpu: AuditedSlob, ForSeveralCpus: LockedSlob },
};

/** One CPU's hardware and allocators: the part of the kernel that every CPU has. */
export interface MemoryCore {
  readonly settings: Settings;
  readonly machine: Machine;
  readonly context: Context;
  readonly gate: Gate;
  readonly checker: Checker | null;
  readonly locks: Locks | null;
  readonly locator: Locator;
  readonly pages: PageAllocator;
  readonly rules: GeometryRules;
  readonly caches: CacheTable;
  readonly objects: ObjectAllocator;
  /** The back end itself. With `debug`, `objects` puts a quarantine in front of it. */
  readonly backend: ObjectAllocator;
  readonly trace: Tracepoints<KernelEvent>;
  readonly memlist: Memlist;
  readonly transfers: Transfers;
}

/**
 * The calls that go up, from the hardware and the page allocator to the layers that only CPU 0 has. Those are built
 * later, so boot writes each as a function that names its target, and none is called before boot is over.
 */
export interface Upcalls
  extends Pick<Vectors, "interrupt" | "pageFault" | "step">,
    Pick<ReclaimSources, "lastResort" | "exclusively"> {}

/** CPU 0 sets up the allocators in RAM that is zero. Any other finds them there. */
export function bringUpMemory(
  settings: Settings,
  ram: Memory,
  cpuNumber: number,
  upcalls: Upcalls,
  { faults, chances }: Interference,
): MemoryCore {
  const { board, debug } = settings;
  const isBootCpu = cpuNumber === 0;
  const trace = new Tracepoints<KernelEvent>();
  const reports: Reports = new Reports(
    () => machine.clock.now,
    (text) => log.print(text, "report"),
    (plain) => context.annotate(explainErrorPointer(checker?.annotate(plain) ?? plain)),
    trace,
    debug ? currentLine : null,
  );
  const { raise } = reports;
  const vectors: Vectors = {
    interrupt(line) {
      context.beginInterrupt();
      upcalls.interrupt(line);
    },
    pageFault: upcalls.pageFault,
    step: upcalls.step,
    trap(fault) {
      const bug = reports.bug(machine.mmu.userMode ? fault : withUserPointerCure(fault));
      if (machine.mmu.userMode) context.userFault = bug;
      throw bug;
    },
    complain: (fault) => reports.add(fault),
    snoop: (dev, dma, sizeBytes, isWrite) => checker?.dma.transferring(dev, dma, sizeBytes, isWrite),
  };
  const machine: Machine = assembleMachine(board, ram, vectors, chances);
  const { tables } = machine.image;
  const log: Log = new Log(machine.clock, trace);
  const context: Context = new Context(machine.cpu, machine.mmu);
  const locks = board.cpus > 1 ? new Locks(ram, cpuNumber, raise) : null;

  const sources: ReclaimSources = {
    dropHeldMemory() {
      const heldObjects = quarantine?.drain() ?? false;
      const heldPages = pages.watch?.drain() ?? false;
      return heldObjects || heldPages;
    },
    dropEmptySlabs: () => caches.each((cache) => backend.shrink(cache, false)),
    lastResort: upcalls.lastResort,
    exclusively: upcalls.exclusively,
  };
  const hostsDriver = (): boolean => machine.bus.devices.length > 0 || context.module !== null;
  const pages: PageAllocator = new PageAllocator(board, tables, ram, locks, log, raise, trace, sources, (watched) =>
    debug ? new PageWatcher(watched, reports, hostsDriver) : null,
  );
  if (isBootCpu) pages.populate();

  const chosen = BACKENDS[settings.allocator];
  const rules = {
    cacheLine: board.cacheLine,
    cpus: board.cpus,
    maxOrder: board.maxOrder,
    redZoneBytes: debug ? RED_ZONE_BYTES : 0,
  };
  const caches = new CacheTable(ram, tables, cpuNumber, locks, (spec) => layOutCache(chosen, spec, rules), raise);
  const slabParts = { ram, pages, table: caches, rules, raise, trace, isBootCpu };
  const backend = locks === null ? new chosen.ForOneCpu(slabParts) : new chosen.ForSeveralCpus(slabParts, locks);

  const memlistParts = { ram, head: tables.xinu.start, heap: board.xinuHeap ?? { start: 0, end: 0 }, raise, trace };
  const memlist = locks === null ? new Memlist(memlistParts) : new LockedMemlist(memlistParts, locks);
  if (isBootCpu) memlist.populate();

  const locator = new Locator(machine, pages, caches);
  const checker: Checker | null = debug
    ? new Checker(machine, context, reports, locator, settings.stacks, settings.allocator !== "slob")
    : null;
  const quarantine = checker && new Quarantine(backend, pages, (address) => checker.isLive(address), trace);

  return {
    settings,
    machine,
    context,
    gate: new Gate(machine.cpu, reports, log, checker, faults, chances, trace),
    checker,
    locks,
    locator,
    pages,
    rules,
    caches,
    objects: quarantine ?? backend,
    backend,
    trace,
    memlist,
    transfers: new Transfers(ram, machine.mmu, checker),
  };
}

/** Injected faults must see every call. Without them, the ordinary ones take a short cut. */
function fastestKmalloc({ gate, objects, machine, locks, checker }: MemoryCore): KmallocCalls {
  const general = kmallocCalls(gate, objects, machine.ram);
  if (gate.faults !== null) return general;
  if (checker !== null) return withCheckedShortCut(general, objects, gate, checker);
  if (objects instanceof Slub) return withSlubShortCut(general, objects, gate.cpu, locks);
  if (objects instanceof Slab) return withSlabShortCut(general, objects, gate.cpu);
  return withShortCut(general, objects, gate.cpu);
}

function fastestPages({ gate, pages, machine, locks, trace }: MemoryCore): PageCalls {
  const general = pageCalls(gate, pages, machine.map.lowMemoryEnd);
  if (gate.observer !== null || gate.faults !== null || gate.chances !== null || locks !== null) return general;
  return withPageShortCut(general, pages, machine.ram, gate.cpu, trace);
}

type MemoryGroups = [AccessCalls, PageCalls, KmallocCalls, CacheCalls, XinuCalls, MaskingCalls, LogCalls];

/** The public calls of a core, and by name the groups that other subsystems build on. */
export function memoryCalls(
  core: MemoryCore,
  preempt: () => void,
): { groups: MemoryGroups; access: AccessCalls; pages: PageCalls; kmalloc: KmallocCalls; caches: CacheCalls } {
  const { gate, objects } = core;
  const { image } = core.machine;
  const access = fastestAccess(gate, core.machine, core.transfers);
  const pages = fastestPages(core);
  const kmalloc = fastestKmalloc(core);
  const caches = cacheCalls(gate, objects, core.caches, core.machine, core.rules);
  const groups: MemoryGroups = [
    access,
    pages,
    kmalloc,
    caches,
    xinuCalls(gate, core.memlist, image),
    maskingCalls(gate, core.context, core.machine, core.locks, preempt),
    logCalls(gate),
  ];
  return { groups, access, pages, kmalloc, caches };
}

/** For a fault of the kernel's. */
function withUserPointerCure(fault: Fault): Fault {
  const { access, address = 0 } = fault;
  if (access === undefined || address < USER_START || address >= USER_END) return fault;
  const cure =
    "That is a user pointer. Reach it with copy_from_user, copy_to_user, get_user or put_user, in the process's own system call.";
  return { ...fault, cure };
}
