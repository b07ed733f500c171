import { PAGE_SIZE } from "../../hal/units.js";
import type { WaitName } from "../core/call-events.js";
import { type IoremapCalls, ioremapCalls, RegisterWindows } from "../device/ioremap.js";
import { BouncePool } from "../dma/bounce.js";
import type { CoherentCalls } from "../dma/coherent.js";
import { coherentBuffers, coherentCalls } from "../dma/coherent.js";
import { CoherentPages } from "../dma/coherent-pages.js";
import type { DeviceCalls } from "../dma/devices.js";
import { DeviceTable, deviceCalls } from "../dma/devices.js";
import { Mapper } from "../dma/mapper.js";
import type { DmaPoolCalls } from "../dma/pool.js";
import { dmaPoolCalls } from "../dma/pool.js";
import type { StreamingCalls } from "../dma/streaming.js";
import { streamingCalls } from "../dma/streaming.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { InterruptKernel } from "./interrupts.js";
import type { MemoryCore } from "./memory.js";
import type { Tasks } from "./tasks.js";

/** Devices, and DMA. */
export interface DeviceKernel extends DeviceCalls, CoherentCalls, StreamingCalls, DmaPoolCalls, IoremapCalls {}

export const DEVICE_WAITS: Readonly<Record<WaitName<DeviceKernel>, true>> = {};

export interface DeviceLayer {
  readonly bounce: BouncePool;
  readonly calls: DeviceKernel;
}

/** The layers beneath, on which managed resources are built. */
export interface DeviceGround {
  readonly tasks: Tasks;
  readonly kmalloc: KmallocCalls;
  readonly interrupts: InterruptKernel;
}

export function bringUpDevices(core: MemoryCore, _ground: DeviceGround): DeviceLayer {
  const { settings, machine, gate, checker, pages, trace } = core;
  const { board, ram } = machine;
  const { tables } = machine.image;
  const devices = new DeviceTable(gate, board.dmaBits);
  const coherentPages = new CoherentPages(gate, pages, devices);
  const buffers = coherentBuffers(gate, pages, coherentPages, devices, trace);
  const windows = new RegisterWindows(gate, machine.mmu.ioWindows, machine.bus);
  const bounce = new BouncePool(board.bounce ?? { start: 0, end: 0 }, tables.bounceSlots.start >> 2, ram, checker);
  const lowestZonePage = pages.zones[0]?.plan.freeFrames[0]?.start ?? Number.POSITIVE_INFINITY;
  const lowestForDma = Math.min(lowestZonePage * PAGE_SIZE, (board.bounce ?? board.xinuHeap)?.start ?? board.ram);
  const calls = {
    ...deviceCalls(gate, machine.bus, devices, lowestForDma),
    ...coherentCalls(buffers),
    ...ioremapCalls(windows),
    ...streamingCalls(gate, new Mapper(gate, bounce, settings.bounceAll, trace), devices, pages, machine.map),
    ...dmaPoolCalls(gate, ram, pages, coherentPages, devices, core.rules.redZoneBytes, trace),
  };
  return { bounce, calls };
}
