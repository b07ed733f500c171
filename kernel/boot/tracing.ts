import type { TranslationListener } from "../../hal/translation-events.js";
import { type CallEvent, type CallName, traceCalls, type WaitName } from "../core/call-events.js";
import { PARTS } from "../core/parts.js";
import type { Region } from "../core/regions.js";
import type { Listener } from "../core/tracepoints.js";
import { replayZone } from "../page/replay.js";
import { replaySlabs } from "../slab/replay.js";
import { replayMemlist } from "../xinu/replay.js";
import { DEVICE_WAITS } from "./devices.js";
import type { KernelEvent } from "./events.js";
import { INTERRUPT_WAITS } from "./interrupts.js";
import type { Kernel } from "./kernel.js";
import type { MemoryCore } from "./memory.js";
import { SERVICE_WAITS } from "./services.js";
import { TASK_WAITS } from "./tasks.js";

/** All that a tool outside the kernel may know of it, besides its public API. Listening changes no answer. */
export interface KernelTracing {
  readonly debug: boolean;
  readonly stacks: boolean;
  /** Whether the checker has made each slot larger than its object. */
  readonly hasRedZones: boolean;
  /** All of physical memory, divided by what the board and the image say. */
  readonly regions: readonly Region[];
  hasShutDown(): boolean;
  /** The interrupt handler or the process that has the CPU. Null for the script itself. */
  running(): string | null;
  /** Tells the present state of the pages, the slabs and Xinu's heap as events. Damaged metadata is left out. */
  replay(listener: Listener<KernelEvent>): void;
  /** From now on, `listener` hears what the allocators do on CPU 0. */
  listen(listener: Listener<KernelEvent>): void;
  /** From now on, `listener` hears of each address that the MMU of CPU 0 translates. */
  listenToTranslations(listener: TranslationListener): void;
  /** From now on, `listener` hears of each public call, but for functions that were taken from the kernel earlier. */
  listenToCalls(listener: Listener<CallEvent<CallName<Kernel>>>): void;
}

const WAITS: Readonly<Record<WaitName<Kernel>, true>> = {
  ...TASK_WAITS,
  ...INTERRUPT_WAITS,
  ...SERVICE_WAITS,
  ...DEVICE_WAITS,
};

/** Whether `boot` or `createHeap` made this value. */
export function isTraceable(value: unknown): boolean {
  return typeof value === "object" && value !== null && PARTS in value;
}

export function kernelTracing(kernel: Kernel): KernelTracing {
  const core = (kernel as Kernel & { readonly [PARTS]: MemoryCore })[PARTS];
  const { settings, context, pages, gate } = core;
  const running = (): string | null => (context.inInterrupt ? context.handler : context.process);
  const muted = (walk: () => void): void => gate.reports.muted(walk);

  return {
    debug: settings.debug,
    stacks: settings.stacks,
    hasRedZones: core.rules.redZoneBytes > 0,
    regions: core.locator.regions,
    hasShutDown: () => core.machine.cpu.halted,
    running,
    replay(listener) {
      for (const zone of pages.zones) muted(() => replayZone(pages, zone, listener));
      muted(() => replaySlabs(core, listener));
      muted(() => replayMemlist(core.memlist, listener));
    },
    listen: (listener) => core.trace.listen(listener),
    listenToTranslations: (listener) => core.machine.mmu.listen(listener),
    listenToCalls: (listener) =>
      traceCalls(kernel, { isWait: (name) => Object.hasOwn(WAITS, name), running }, listener),
  };
}
