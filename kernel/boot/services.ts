import { PAGE_SHIFT } from "../../hal/units.js";
import type { WaitName } from "../core/call-events.js";
import { type ErrorPointerCalls, errorPointerCalls } from "../core/error-pointers.js";
import { type FileCalls, fileCalls, ScriptFiles } from "../file/calls.js";
import { addStandardDevices } from "../file/standard-devices.js";
import { FileTable } from "../file/table.js";
import type { ModuleCalls } from "../module/calls.js";
import { ModuleTable, moduleCalls } from "../module/calls.js";
import type { BufferPoolCalls } from "../pools/buffer-pools.js";
import { BufferPools, bufferPoolCalls } from "../pools/buffer-pools.js";
import type { MempoolCalls } from "../pools/mempools.js";
import { mempoolCalls } from "../pools/mempools.js";
import { type DuplicateCalls, duplicateCalls } from "../slab/duplicates.js";
import { type KrefCalls, krefCalls } from "../slab/kref.js";
import type { KmapCalls } from "../vm/kmap.js";
import { kmapCalls } from "../vm/kmap.js";
import { PageTables } from "../vm/page-tables.js";
import type { PagingCalls } from "../vm/paging-calls.js";
import { newPagedSpace, pagingCalls } from "../vm/paging-calls.js";
import type { PartitionCalls } from "../vm/partitions.js";
import { partitionCalls } from "../vm/partitions.js";
import { SharedFrames } from "../vm/shared-frames.js";
import { Swap } from "../vm/swap.js";
import type { UserAccessCalls } from "../vm/user-access.js";
import { userAccessCalls } from "../vm/user-access.js";
import type { UserModeCalls } from "../vm/user-calls.js";
import { userModeCalls } from "../vm/user-calls.js";
import { VmallocArea } from "../vm/vmalloc-area.js";
import type { VmallocCalls } from "../vm/vmalloc-calls.js";
import { vmallocCalls } from "../vm/vmalloc-calls.js";
import type { MemoryCore, memoryCalls } from "./memory.js";
import type { Tasks } from "./tasks.js";

/** The memory services that need tasks, and so are CPU 0's alone: pools, virtual memory and modules. */
export interface ServiceKernel
  extends BufferPoolCalls,
    MempoolCalls,
    ModuleCalls,
    FileCalls,
    DuplicateCalls,
    KrefCalls,
    ErrorPointerCalls,
    VmallocCalls,
    KmapCalls,
    PartitionCalls,
    PagingCalls,
    UserModeCalls,
    UserAccessCalls {}

export const SERVICE_WAITS: Readonly<Record<WaitName<ServiceKernel>, true>> = {
  getbuf: true,
  mempool_alloc_wait: true,
  loadModule: true,
  unloadModule: true,
  open: true,
};

type ServiceGroups = [
  BufferPoolCalls,
  MempoolCalls,
  ModuleCalls,
  FileCalls,
  VmallocCalls,
  KmapCalls,
  PartitionCalls,
  PagingCalls,
  UserModeCalls,
  UserAccessCalls,
  DuplicateCalls,
  KrefCalls,
  ErrorPointerCalls,
];

export interface Services {
  readonly bufferPools: BufferPools;
  readonly vmalloc: VmallocArea;
  readonly swap: Swap;
  readonly modules: ModuleTable;
  /** Made on first use. */
  files(): FileTable;
  /** Closes those that scripts have left open. */
  closeFiles(): void;
  /** Left for boot to merge, since merging twice would slow every boot. */
  readonly groups: ServiceGroups;
}

/** Where the pool table lies in Xinu's page of the bss: after the memlist's head and lock. */
const POOL_TABLE_OFFSET = 64;

export function bringUpServices(
  core: MemoryCore,
  memory: ReturnType<typeof memoryCalls>,
  { scheduler, processes, semaphores }: Tasks,
  host: () => object,
): Services {
  const { machine, gate, context, pages, memlist, transfers } = core;
  const { ram, mmu, clock } = machine;
  const { tables } = machine.image;
  const bufferPools = new BufferPools(gate, ram, (tables.xinu.start + POOL_TABLE_OFFSET) >> 2, memlist, semaphores);
  const kernelTables = new PageTables(tables.pageDirectory.start >> PAGE_SHIFT, ram, pages, mmu.tlb);
  const sharedFrames = new SharedFrames(gate, pages);
  const vmalloc = new VmallocArea(kernelTables, pages, sharedFrames, gate.log);
  const swap = new Swap(machine.swap, pages, pages.clockList);
  const modules = new ModuleTable(gate, scheduler, context, vmalloc, host);
  let table: FileTable | undefined;
  const files = (): FileTable => {
    if (table === undefined) {
      table = new FileTable(scheduler, clock);
      addStandardDevices(table, { core, scheduler }, transfers);
    }
    return table;
  };
  let opened: ScriptFiles | undefined;
  const scriptFiles = (): ScriptFiles =>
    (opened ??= new ScriptFiles({ gate, scheduler, mmu, transfers, registers: memory.access, table: files() }, (name) =>
      newPagedSpace(name, gate, machine, pages, sharedFrames, swap),
    ));
  const groups: ServiceGroups = [
    bufferPoolCalls(gate, bufferPools, scheduler),
    mempoolCalls(gate, scheduler, clock, pages.map, core.caches, memory.kmalloc, memory.caches, memory.pages),
    moduleCalls(gate, scheduler, modules),
    fileCalls({ gate, scheduler }, scriptFiles),
    vmallocCalls(gate, vmalloc, pages, sharedFrames, context, memory.kmalloc),
    kmapCalls(gate, machine, pages, kernelTables, context, scheduler),
    partitionCalls(gate, ram, memlist, () => scheduler.switcher.loadRegisters()),
    pagingCalls(gate, machine, pages, sharedFrames, swap),
    userModeCalls(gate, mmu, scheduler, processes),
    userAccessCalls(gate, machine, transfers, pages, sharedFrames, core.objects, memory.kmalloc),
    duplicateCalls(gate, core.objects, ram, transfers),
    krefCalls(gate, mmu, transfers),
    errorPointerCalls(gate.cpu),
  ];
  return { bufferPools, vmalloc, swap, modules, files, closeFiles: () => opened?.closeAll(), groups };
}
