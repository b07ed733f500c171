import { PAGE_SIZE } from "../../hal/units.js";
import type { WaitName } from "../core/call-events.js";
import { BouncePool } from "../dma/bounce.js";
import type { CoherentCalls } from "../dma/coherent.js";
import { coherentCalls } from "../dma/coherent.js";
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
export interface DeviceKernel extends DeviceCalls, CoherentCalls, StreamingCalls, DmaPoolCalls {}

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
  const devices = new DeviceTable(gate);
  const bounce = new BouncePool(board.bounce ?? { start: 0, end: 0 }, tables.bounceSlots.start >> 2, ram, checker);
  const lowestZonePage = pages.zones[0]?.plan.freeFrames[0]?.start ?? Number.POSITIVE_INFINITY;
  const lowestForDma = Math.min(lowestZonePage * PAGE_SIZE, (board.bounce ?? board.xinuHeap)?.start ?? board.ram);
  const calls = {
    ...deviceCalls(gate, machine.bus, devices, lowestForDma),
    ...coherentCalls(gate, pages, devices, trace),
    ...streamingCalls(gate, new Mapper(gate, bounce, settings.bounceAll, trace), devices, pages, machine.map),
    ...dmaPoolCalls(gate, ram, pages, devices, core.rules.redZoneBytes, trace),
  };
  return { bounce, calls };
}
