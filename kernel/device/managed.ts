import type { Device } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, type BusAddress, NULL, type PhysicalAddress } from "../../hal/units.js";
import { ENOMEM } from "../core/errno.js";
import { type Gate, isGenerator, isGeneratorFunction, isNull } from "../core/gate.js";
import { __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { ANY_SIZE } from "../core/observer.js";
import type { CoherentBuffers, DmaBuffer } from "../dma/coherent.js";
import type { DeviceTable } from "../dma/devices.js";
import type { DmaPool, DmaPoolCalls } from "../dma/pool.js";
import type { IrqCalls, IrqHandler } from "../irq/calls.js";
import { takeKmallocBlock } from "../slab/kmalloc-calls.js";
import { ZERO_SIZE_PTR } from "../slab/limits.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import type { RegisterWindows } from "./ioremap.js";
import type { ManagedTable } from "./managed-table.js";

/** Resources that belong to a device, and are given back when its driver is removed. Each call that takes one can fail. */
export interface ManagedCalls {
  /** A managed `kmalloc`. */
  devm_kmalloc(dev: Device, sizeBytes: number, gfp: Gfp): Address;
  /** A managed `kzalloc`. */
  devm_kzalloc(dev: Device, sizeBytes: number, gfp: Gfp): Address;
  /** A managed `kcalloc`. */
  devm_kcalloc(dev: Device, count: number, sizeBytes: number, gfp: Gfp): Address;
  /** Frees managed memory early. `NULL` and `ZERO_SIZE_PTR` are ignored. */
  devm_kfree(dev: Device, address: Address): void;
  /** A managed `ioremap`. */
  devm_ioremap(dev: Device, physical: PhysicalAddress, sizeBytes: number): Address;
  /** A managed `request_irq`. It can also give `-ENOMEM`. A `name` of `null` stands for the device's. */
  devm_request_irq<DevId>(
    dev: Device,
    irq: number,
    handler: IrqHandler<DevId>,
    flags: number,
    name: string | null,
    dev_id: DevId,
  ): number;
  /** A managed `request_threaded_irq`. It can also give `-ENOMEM`. */
  devm_request_threaded_irq<DevId>(
    dev: Device,
    irq: number,
    handler: IrqHandler<DevId> | null,
    thread_fn: IrqHandler<DevId> | null,
    flags: number,
    name: string | null,
    dev_id: DevId,
  ): number;
  /** Frees a managed handler early. As with `free_irq`, only a threaded one needs `yield*`. */
  devm_free_irq(dev: Device, irq: number, dev_id: unknown): Wait;
  /** Has `action(data)` called at removal. It may be a generator. Returns 0 or `-ENOMEM`. */
  devm_add_action<Data>(dev: Device, action: (data: Data) => unknown, data?: Data): number;
  /** `devm_add_action_or_reset` of a generator function may have to run it, so write `yield*` before the call. */
  devm_add_action_or_reset<Data>(dev: Device, action: (data: Data) => Wait<unknown>, data?: Data): Wait<number>;
  /** `devm_add_action`, but if that fails the action is called at once. */
  devm_add_action_or_reset<Data>(dev: Device, action: (data: Data) => unknown, data?: Data): number;
  /** A managed `dma_alloc_coherent`. */
  dmam_alloc_coherent(dev: Device, sizeBytes: number, gfp: Gfp): DmaBuffer | null;
  /** Frees a managed coherent buffer early. */
  dmam_free_coherent(dev: Device, sizeBytes: number, cpu: Address, dma: BusAddress): void;
  /** A managed `dma_pool_create`. */
  dmam_pool_create(name: string, dev: Device, sizeBytes: number, align: number, boundary: number): DmaPool | null;
  /**
   * Gives back the device's managed resources, newest first, as Linux does after a driver's `remove` or a failed
   * `probe`. The device stays on the bus. Shutdown does this for every device that still has any.
   */
  device_release_driver(dev: Device): Wait;
}

/** The plain calls, and what lies behind them. */
export interface ManagedParts {
  readonly gate: Gate;
  readonly ram: Memory;
  readonly objects: ObjectAllocator;
  readonly scheduler: Scheduler;
  readonly devices: DeviceTable;
  readonly windows: RegisterWindows;
  readonly buffers: CoherentBuffers;
  readonly pools: DmaPoolCalls;
  readonly interrupts: IrqCalls;
}

/** What a report calls a free that no line of the driver asked for. */
const RELEASE = "the automatic release";

export function managedCalls(parts: ManagedParts, table: ManagedTable): ManagedCalls {
  const { gate, ram, objects, devices, windows, buffers, pools, interrupts } = parts;

  function allocate(call: string, dev: Device, count: number, sizeBytes: number, gfp: Gfp, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "size", sizeBytes);
    devices.require(call, dev);
    gate.requireCount(call, "count", count);
    const totalBytes = Math.min(count * sizeBytes, Number.MAX_SAFE_INTEGER);
    const address = table.takeFor(() =>
      takeKmallocBlock(gate, objects, ram, call, totalBytes, gfp | extraFlags, "managed"),
    );
    if (address !== NULL && address !== ZERO_SIZE_PTR)
      table.add(dev, { kind: "memory", key: address, call, release: () => free(RELEASE, address) });
    return address;
  }

  function free(call: string, address: Address): void {
    gate.observer?.freeing(call, "managed", address, ANY_SIZE);
    gate.observer?.freed(address);
    objects.kfree(address);
  }

  /** Linux allocates a record for each resource. Returns false if that fails. */
  function enterWithRecord(call: string, dev: Device): boolean {
    gate.enterReclaiming(call);
    devices.require(call, dev);
    return !gate.injectsFault(call);
  }

  function requestIrq(call: string, dev: Device, irq: number, devId: unknown, request: () => number): number {
    if (!enterWithRecord(call, dev)) return -ENOMEM;
    const result = table.takeFor(request);
    if (result === 0)
      table.add(dev, { kind: "irq", key: irq, devId, call, release: () => interrupts.free_irq(irq, devId) });
    return result;
  }

  function addAction<Data>(call: string, dev: Device, action: (data: Data) => unknown, data: Data): number {
    const hasRecord = enterWithRecord(call, dev);
    gate.requireFunction(call, "action", action);
    if (!hasRecord) return -ENOMEM;
    table.add(dev, { kind: "action", key: action, call, release: () => action(data) });
    return 0;
  }

  function addActionOrReset<Data>(dev: Device, action: (data: Data) => unknown, data: Data): number | Wait<number> {
    const call = "devm_add_action_or_reset";
    const result = addAction(call, dev, action, data);
    function* resetIfFailed(): Wait<number> {
      if (result !== 0) yield* action(data) as Wait<unknown>;
      return result;
    }
    if (isGeneratorFunction(action)) return parts.scheduler.waitingCall(call, resetIfFailed());
    if (result === 0) return 0;
    const outcome = action(data);
    if (!isGenerator(outcome)) return result;
    parts.scheduler.claim(outcome);
    return gate.reports.throw({
      kind: "lost-wait",
      summary: `${call} failed and called its action, which returned a wait that a plain call cannot run`,
      cure: `Make the action a generator function, and write yield* before ${call}.`,
    });
  }

  return {
    devm_kmalloc: (dev, sizeBytes, gfp) => allocate("devm_kmalloc", dev, 1, sizeBytes, gfp, 0),
    devm_kzalloc: (dev, sizeBytes, gfp) => allocate("devm_kzalloc", dev, 1, sizeBytes, gfp, __GFP_ZERO),
    devm_kcalloc: (dev, count, sizeBytes, gfp) => allocate("devm_kcalloc", dev, count, sizeBytes, gfp, __GFP_ZERO),
    devm_kfree(dev, address) {
      const call = "devm_kfree";
      gate.enter();
      devices.require(call, dev);
      gate.requirePointer(call, address);
      if (address === NULL || address === ZERO_SIZE_PTR) return;
      // The checker goes first, since it can say what the block is and where it was freed.
      gate.observer?.freeing(call, "managed", address, ANY_SIZE);
      table.remove(call, dev, { kind: "memory", key: address }, hex(address));
      free(call, address);
    },
    devm_ioremap(dev, physical, sizeBytes) {
      const call = "devm_ioremap";
      devices.require(call, dev);
      const address = table.takeFor(() => windows.map(call, physical, sizeBytes));
      if (address === NULL) return NULL;
      table.add(dev, {
        kind: "window",
        key: windows.windowAt(address),
        call,
        release: () => windows.unmap(RELEASE, address),
      });
      return address;
    },
    devm_request_irq: (dev, irq, handler, flags, name, devId) =>
      requestIrq("devm_request_irq", dev, irq, devId, () =>
        interrupts.request_irq(irq, handler, flags, nameFor(dev, name), devId),
      ),
    devm_request_threaded_irq: (dev, irq, handler, threadFn, flags, name, devId) =>
      requestIrq("devm_request_threaded_irq", dev, irq, devId, () =>
        interrupts.request_threaded_irq(irq, handler, threadFn, flags, nameFor(dev, name), devId),
      ),
    devm_free_irq(dev, irq, devId) {
      const call = "devm_free_irq";
      gate.enterSleeping(call);
      devices.require(call, dev);
      gate.requireCount(call, "irq", irq);
      table.remove(call, dev, { kind: "irq", key: irq, devId }, `IRQ ${irq}, with this dev_id,`);
      return interrupts.free_irq(irq, devId);
    },
    devm_add_action: <Data>(dev: Device, action: (data: Data) => unknown, data?: Data) =>
      addAction("devm_add_action", dev, action, data as Data),
    devm_add_action_or_reset: addActionOrReset as ManagedCalls["devm_add_action_or_reset"],
    dmam_alloc_coherent(dev, sizeBytes, gfp) {
      const call = "dmam_alloc_coherent";
      const buffer = table.takeFor(() => buffers.allocate(call, dev, sizeBytes, gfp));
      if (buffer === null) return null;
      const { cpu, dma } = buffer;
      const release = (): void => buffers.free(RELEASE, dev, sizeBytes, cpu, dma);
      table.add(dev, { kind: "coherent", key: cpu, call, release });
      return buffer;
    },
    dmam_free_coherent(dev, sizeBytes, cpu, dma) {
      const call = "dmam_free_coherent";
      devices.require(call, dev);
      gate.requirePointer(call, cpu);
      table.remove(call, dev, { kind: "coherent", key: cpu }, hex(cpu));
      buffers.free(call, dev, sizeBytes, cpu, dma);
    },
    dmam_pool_create(name, dev, sizeBytes, align, boundary) {
      const call = "dmam_pool_create";
      devices.require(call, dev);
      const pool = table.takeFor(() => pools.dma_pool_create(name, dev, sizeBytes, align, boundary));
      if (pool !== null) table.add(dev, { kind: "pool", key: pool, call, release: () => pools.dma_pool_destroy(pool) });
      return pool;
    },
    device_release_driver(dev) {
      const call = "device_release_driver";
      devices.require(call, dev);
      return parts.scheduler.waitingCall(call, table.releaseAll(dev));
    },
  };
}

function nameFor(dev: Device, name: string | null): string {
  return isNull(name) ? dev.name : name;
}
