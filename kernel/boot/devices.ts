import { PAGE_SIZE } from "../../hal/units.js";
import type { WaitName } from "../core/call-events.js";
import { type IoremapCalls, RegisterWindows } from "../device/ioremap.js";
import { type ManagedCalls, managedCalls } from "../device/managed.js";
import { ManagedTable } from "../device/managed-table.js";
import { plainCalls } from "../device/plain-calls.js";
import { BouncePool } from "../dma/bounce.js";
import type { CoherentCalls } from "../dma/coherent.js";
import { coherentBuffers } from "../dma/coherent.js";
import { CoherentPages } from "../dma/coherent-pages.js";
import type { DeviceCalls } from "../dma/devices.js";
import { DeviceTable, deviceCalls } from "../dma/devices.js";
import { Mapper } from "../dma/mapper.js";
import type { DmaPoolCalls } from "../dma/pool.js";
import { dmaPoolCalls } from "../dma/pool.js";
import type { StreamingCalls } from "../dma/streaming.js";
import { streamingCalls } from "../dma/streaming.js";
import type { InterruptKernel } from "./interrupts.js";
import type { MemoryCore } from "./memory.js";
import { callMerger } from "./merge.js";
import type { Tasks } from "./tasks.js";

/** Devices, DMA, and managed resources. */
export interface DeviceKernel
  extends DeviceCalls,
    CoherentCalls,
    StreamingCalls,
    DmaPoolCalls,
    IoremapCalls,
    ManagedCalls {}

export const DEVICE_WAITS: Readonly<Record<WaitName<DeviceKernel>, true>> = {
  devm_free_irq: true,
  device_release_driver: true,
};

export interface DeviceLayer {
  readonly bounce: BouncePool;
  readonly calls: DeviceKernel;
  readonly managed: ManagedTable;
  /** For shutdown: gives back the managed resources of each device that was never removed. */
  releaseAll(): void;
}

/** The layers beneath, on which managed resources are built. */
export interface DeviceGround {
  readonly tasks: Tasks;
  readonly interrupts: InterruptKernel;
}

const mergeCalls = callMerger();

export function bringUpDevices(core: MemoryCore, { tasks, interrupts }: DeviceGround): DeviceLayer {
  const { settings, machine, gate, checker, context, objects, pages, trace } = core;
  const { board, ram } = machine;
  const { tables } = machine.image;
  const devices = new DeviceTable(gate, board.dmaBits);
  const coherentPages = new CoherentPages(gate, pages, devices);
  const buffers = coherentBuffers(gate, pages, coherentPages, devices, trace);
  const windows = new RegisterWindows(gate, machine.mmu.ioWindows, machine.bus);
  const bounce = new BouncePool(board.bounce ?? { start: 0, end: 0 }, tables.bounceSlots.start >> 2, ram, checker);
  const lowestZonePage = pages.zones[0]?.plan.freeFrames[0]?.start ?? Number.POSITIVE_INFINITY;
  const lowestForDma = Math.min(lowestZonePage * PAGE_SIZE, (board.bounce ?? board.xinuHeap)?.start ?? board.ram);
  const pools = dmaPoolCalls(gate, ram, pages, coherentPages, devices, core.rules.redZoneBytes, trace);
  const managed = new ManagedTable(gate, context);
  const parts = { gate, ram, objects, scheduler: tasks.scheduler, devices, windows, buffers, pools, interrupts };
  const mapper = new Mapper(gate, bounce, settings.bounceAll, trace);
  const calls = mergeCalls(
    deviceCalls(gate, machine.bus, devices, lowestForDma),
    streamingCalls(gate, mapper, devices, pages, machine.map),
    pools,
    Object.assign(managedCalls(parts, managed), plainCalls(parts, managed)),
  );

  function releaseAll(): void {
    const bound = managed.devices;
    if (bound.length === 0) return;
    // No driver was asked to stop its device, so none is to blame for a transfer that comes now.
    machine.clock.dropDeviceEvents();
    for (const dev of bound) tasks.calls.run(managed.releaseAll(dev));
  }

  return { bounce, calls, managed, releaseAll };
}
