// The public API without the model drivers, which are written against it.

export type { Board, BoardSpec, ZoneName } from "../boards/board.js";
export { boards } from "../boards/catalogue.js";
export { defineBoard } from "../boards/define.js";
export type { InterruptMask } from "../hal/cpu.js";
export { type Device, type DeviceSpec, DMA_BIT_MASK, type Registers } from "../hal/device.js";
export { addDisk, DISK, type Disk } from "../hal/devices/disk.js";
export { addNetworkCard, type NetworkCard, NIC } from "../hal/devices/network-card.js";
export type { MmuRegisters, Translation } from "../hal/mmu.js";
export {
  type Address,
  type BusAddress,
  KiB,
  MiB,
  NULL,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../hal/units.js";
export { type Struct, struct } from "./access/struct.js";
export { boot } from "./boot/boot.js";
export type { Kernel, KernelHandle } from "./boot/kernel.js";
export type { AllocatorName, BootOptions } from "./boot/options.js";
export { type AttachedCpu, attach } from "./boot/smp.js";
export { EBUSY, EEXIST, EFAULT, EINVAL, EIO, ENOENT, ENOMEM, OK, SYSERR } from "./core/errno.js";
export { InputError, KernelBug, type Report, type ReportKind } from "./core/errors.js";
export {
  __GFP_COMP,
  __GFP_DIRECT_RECLAIM,
  __GFP_DMA,
  __GFP_FS,
  __GFP_HIGH,
  __GFP_HIGHMEM,
  __GFP_IO,
  __GFP_MEMALLOC,
  __GFP_NOMEMALLOC,
  __GFP_NORETRY,
  __GFP_NOWARN,
  __GFP_ZERO,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_HIGHUSER,
  GFP_KERNEL,
  GFP_NOFS,
  GFP_NOIO,
  GFP_NOWAIT,
  GFP_USER,
  type Gfp,
} from "./core/gfp.js";
export type { DmaBuffer } from "./dma/coherent.js";
export {
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_MAPPING_ERROR,
  DMA_TO_DEVICE,
  type DmaDirection,
} from "./dma/direction.js";
export type { DmaPool } from "./dma/pool.js";
export type { ScatterEntry } from "./dma/streaming.js";
export type { KernelHeap } from "./heaps/calls.js";
export { createHeap } from "./heaps/create.js";
export type { Handle, Heap, HeapBlock, HeapStats } from "./heaps/heap.js";
export { type HeapKind, type HeapOptions, heapKinds } from "./heaps/options.js";
export type { KernelModule } from "./module/calls.js";
export type { Page } from "./page/mem-map.js";
export { SHRINK_STOP, type Shrinker } from "./page/reclaim.js";
export type { Mempool } from "./pools/mempools.js";
export type { ProcName } from "./proc/calls.js";
export { type KmemCache, SLAB_CACHE_DMA, SLAB_HWCACHE_ALIGN } from "./slab/cache.js";
export { ZERO_SIZE_PTR } from "./slab/limits.js";
export type { Completion } from "./task/completions.js";
export type { Spinlock } from "./task/masking.js";
export type { Pid, Wait } from "./task/process.js";
export type { Timer } from "./task/timers.js";
export type { AddressSpace } from "./vm/address-space.js";
export { PROT_READ, PROT_WRITE } from "./vm/paging-calls.js";
export type { Binding, Partition } from "./vm/partitions.js";
export type { ProgramImage } from "./vm/program.js";
