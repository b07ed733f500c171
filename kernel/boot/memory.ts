import { assembleMachine, type Machine } from "../../boards/machine.js";
import type { Fault } from "../../hal/fault.js";
import type { Memory } from "../../hal/memory.js";
import { PAGE_SIZE } from "../../hal/units.js";
import { type AccessCalls, accessCalls } from "../access/calls.js";
import { withDirectAccess } from "../access/direct.js";
import { Transfers } from "../access/transfers.js";
import { Context } from "../core/context.js";
import { KernelBug } from "../core/errors.js";
import type { FaultInjector } from "../core/faults.js";
import { Gate } from "../core/gate.js";
import { Locks } from "../core/locks.js";
import { Log } from "../core/log.js";
import { Reports } from "../core/reports.js";
import { Checker } from "../debug/checker.js";
import { Quarantine, RED_ZONE_BYTES } from "../debug/quarantine.js";
import { PageAllocator } from "../page/allocator.js";
import { type PageCalls, pageCalls } from "../page/calls.js";
import { type LogCalls, logCalls } from "../proc/calls.js";
import { Locator } from "../proc/locator.js";
import type { GeometryRules } from "../slab/cache.js";
import { type CacheCalls, cacheCalls } from "../slab/cache-calls.js";
import { CacheTable } from "../slab/cache-table.js";
import { type KmallocCalls, kmallocCalls } from "../slab/kmalloc-calls.js";
import type { Backend, ObjectAllocator } from "../slab/object-allocator.js";
import { Slab } from "../slab/slab/slab.js";
import { Slob } from "../slab/slob/slob.js";
import { withSlubShortCut } from "../slab/slub/fast-paths.js";
import { Slub } from "../slab/slub/slub.js";
import { type MaskingCalls, maskingCalls } from "../task/masking.js";
import { type XinuCalls, xinuCalls } from "../xinu/calls.js";
import { Memlist } from "../xinu/memlist.js";
import type { AllocatorName, Settings } from "./options.js";

const BACKENDS: Readonly<Record<AllocatorName, Backend>> = { slub: Slub, slab: Slab, slob: Slob };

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
  readonly slabs: ObjectAllocator;
  readonly memlist: Memlist;
  readonly transfers: Transfers;
}

/** CPU 0 sets up the allocators in RAM that is zero. Any other finds them there. */
export function bringUpMemory(
  settings: Settings,
  ram: Memory,
  cpuNumber: number,
  faults: FaultInjector | null,
): MemoryCore {
  const { board, debug } = settings;
  const isBootCpu = cpuNumber === 0;
  const reports: Reports = new Reports(
    () => machine.clock.now,
    (text) => log.print(text),
    (plain) => context.annotate(checker?.annotate(plain) ?? plain),
  );
  const { raise } = reports;
  const machine = assembleMachine(board, ram, (fault: Fault): never => {
    const bug = new KernelBug(reports.add(fault));
    if (machine.mmu.userMode) context.userFault = bug;
    throw bug;
  });
  const { tables } = machine.image;
  const log: Log = new Log(machine.clock);
  const context: Context = new Context(machine.cpu);
  const locks = board.cpus > 1 ? new Locks(ram.words, cpuNumber, raise) : null;

  const pages = new PageAllocator(board, tables, ram, locks, log, raise);
  if (isBootCpu) pages.populate();

  const backend = BACKENDS[settings.allocator];
  const rules = {
    cacheLine: board.cacheLine,
    cpus: board.cpus,
    maxOrder: board.maxOrder,
    redZoneBytes: debug ? RED_ZONE_BYTES : 0,
  };
  const caches = new CacheTable(ram, tables, cpuNumber, locks, (spec) => backend.layOut(spec, rules), raise);
  const slabs = new backend({ ram, pages, table: caches, locks, rules, raise, isBootCpu });
  const dropEmptySlabs = (): void => caches.each((cache) => slabs.shrink(cache, false));
  pages.reclaim.dropEmptySlabs = dropEmptySlabs;

  const memlist = new Memlist(ram, tables.xinu.start, board.xinuHeap ?? { start: 0, end: 0 }, locks, raise);
  if (isBootCpu) memlist.populate();

  const locator = new Locator(machine, pages, caches);
  const checker = debug ? new Checker(machine, context, reports, locator, settings.stacks) : null;
  const objects = checker === null ? slabs : quarantined(slabs, pages, checker);

  const gate = new Gate(machine.cpu, reports, log, checker, faults);
  const transfers = new Transfers(ram, machine.mmu, checker);
  return {
    settings,
    machine,
    context,
    gate,
    checker,
    locks,
    locator,
    pages,
    rules,
    caches,
    objects,
    slabs,
    memlist,
    transfers,
  };
}

type MemoryGroups = [AccessCalls, PageCalls, KmallocCalls, CacheCalls, XinuCalls, MaskingCalls, LogCalls];

/** The public calls of a core, and by name the groups that other subsystems build on. */
export function memoryCalls(
  core: MemoryCore,
  preempt: () => void,
): { groups: MemoryGroups; access: AccessCalls; pages: PageCalls; kmalloc: KmallocCalls; caches: CacheCalls } {
  const { gate, objects, locks } = core;
  const { ram, mmu, bus, map, image } = core.machine;
  const fullAccess = accessCalls(gate, mmu, bus, core.transfers);
  const access = gate.observer === null ? withDirectAccess(fullAccess, core.machine) : fullAccess;
  const pages = pageCalls(gate, core.pages, map.lowMemoryEnd);
  const general = kmallocCalls(gate, objects, ram);
  const isUnwatched = gate.observer === null && gate.faults === null;
  const kmalloc = isUnwatched && objects instanceof Slub ? withSlubShortCut(general, objects, gate.cpu) : general;
  const caches = cacheCalls(gate, objects, core.caches, core.machine, core.rules);
  const { start } = image.tables.cpus;
  const spinlocks = locks && { words: ram.words, countWord: start >> 2, firstLock: (start + PAGE_SIZE) >> 2, locks };
  const groups: MemoryGroups = [
    access,
    pages,
    kmalloc,
    caches,
    xinuCalls(gate, core.memlist, image),
    maskingCalls(gate, core.context, spinlocks, preempt),
    logCalls(core),
  ];
  return { groups, access, pages, kmalloc, caches };
}

type Merged<Groups> = Groups extends [infer First, ...infer Rest] ? First & Merged<Rest> : unknown;

export function mergeCalls<Groups extends object[]>(...groups: Groups): Merged<Groups> {
  // V8 turns an object that grows this large into a hash table. A copy of it has a fixed shape again, and fast lookups.
  return { ...Object.assign({}, ...groups) };
}

function quarantined(slabs: ObjectAllocator, pages: PageAllocator, checker: Checker): ObjectAllocator {
  const quarantine = new Quarantine(slabs, pages, (address) => checker.isLive(address));
  function dropHeldMemory(): void {
    if (quarantine.isEmpty) return;
    quarantine.drainTo(0);
    pages.reclaim.dropEmptySlabs?.();
  }
  pages.reclaim.dropHeldMemory = dropHeldMemory;
  return quarantine;
}
