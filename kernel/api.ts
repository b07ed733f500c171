// The public API without the model drivers, which are written against it.

export type { Board, BoardSpec, ZoneName } from "../boards/board.js";
export { boards } from "../boards/catalogue.js";
export { defineBoard } from "../boards/define.js";
export * from "./api/devices.js";
export * from "./api/files.js";
export * from "./api/interrupts.js";
export * from "./api/memory.js";
export * from "./api/tasks.js";
export { boot } from "./boot/boot.js";
export type { Kernel, KernelHandle } from "./boot/kernel.js";
export type { AllocatorName, BootOptions } from "./boot/options.js";
export { type AttachedCpu, attach } from "./boot/smp.js";
export { InputError, KernelBug, type Report, type ReportKind } from "./core/errors.js";
export type { KernelHeap } from "./heaps/calls.js";
export { createHeap } from "./heaps/create.js";
export type { Handle, Heap, HeapBlock, HeapStats } from "./heaps/heap.js";
export { type HeapKind, type HeapOptions, heapKinds } from "./heaps/options.js";
export type { ProcName } from "./proc/calls.js";
