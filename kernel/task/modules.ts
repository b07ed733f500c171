import { KiB } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { EBUSY, EEXIST, ENOENT, ENOMEM } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import type { Resource } from "../core/observer.js";
import { GFP_KERNEL } from "../page/gfp.js";
import type { Area, VmallocArea } from "../vm/vmalloc-area.js";
import type { Wait } from "./process.js";
import { toRoutine } from "./process-table.js";
import type { Scheduler } from "./scheduler.js";

/** A loadable module. `init` and `exit` may be plain functions or generators. */
export interface KernelModule {
  readonly name: string;
  /** The kernel memory that its code and data take. Default 16 KiB. */
  readonly sizeBytes?: number;
  /** Fails by returning a negative error number, having undone its own work. */
  init(): unknown;
  exit?(): unknown;
}

/** Modules. With `debug`, what a module took and still holds when it goes is reported as its leak. */
export interface ModuleCalls {
  /** Takes memory for a module and runs its `init`. Gives 0, `-ENOMEM`, `-EEXIST`, or the error from `init`. */
  loadModule(module: KernelModule): Wait<number>;
  /** Runs a module's `exit` and frees its memory. Gives 0, `-ENOENT`, or `-EBUSY` while it is loading or unloading. */
  unloadModule(name: string): Wait<number>;
}

interface LoadedModule extends Resource {
  readonly module: KernelModule;
  readonly memory: Area;
  busy: boolean;
}

export function moduleCalls(gate: Gate, scheduler: Scheduler, context: Context, vmalloc: VmallocArea): ModuleCalls {
  const modules = new Map<string, LoadedModule>();

  /** Runs a module's own code. If that throws, or its process is killed, the module is dropped. */
  function* within(loaded: LoadedModule, code: () => unknown): Wait<unknown> {
    const outer = context.module;
    context.module = loaded;
    loaded.busy = true;
    try {
      return yield* scheduler.current.guarding(scheduler.waitInKernelMode(toRoutine(code, gate)), () => drop(loaded));
    } finally {
      context.module = outer;
      loaded.busy = false;
    }
  }

  function drop(loaded: LoadedModule): void {
    if (modules.get(loaded.module.name) !== loaded) return;
    modules.delete(loaded.module.name);
    vmalloc.release(loaded.memory);
    gate.observer?.released(loaded);
  }

  function finish(loaded: LoadedModule, logLine: string): void {
    drop(loaded);
    gate.log.print(`${loaded.label}: ${logLine}`);
    gate.observer?.ended("module", loaded);
  }

  function* load(module: KernelModule, sizeBytes: number): Wait<number> {
    if (modules.has(module.name)) return -EEXIST;
    const memory = gate.injectsFault("loadModule")
      ? null
      : vmalloc.allocate("module", `[${module.name}]`, sizeBytes, GFP_KERNEL);
    if (memory === null) return -ENOMEM;
    const loaded = { label: `module ${module.name}`, module, memory, busy: false };
    modules.set(module.name, loaded);
    gate.observer?.acquired(loaded);
    const result = yield* within(loaded, () => module.init());
    if (typeof result === "number" && result < 0) {
      finish(loaded, `init failed with error ${result}`);
      return result;
    }
    gate.log.print(`${loaded.label}: loaded`);
    return 0;
  }

  function* unload(name: string): Wait<number> {
    const loaded = modules.get(name);
    if (loaded === undefined) return -ENOENT;
    if (loaded.busy) return -EBUSY;
    yield* within(loaded, () => loaded.module.exit?.());
    finish(loaded, "unloaded");
    return 0;
  }

  return {
    loadModule(module) {
      const call = "loadModule";
      gate.enter();
      gate.text(call, "module.name", module?.name);
      gate.callback(call, "module.init", module.init);
      if (module.exit !== undefined) gate.callback(call, "module.exit", module.exit);
      const { sizeBytes = 16 * KiB } = module;
      gate.count(call, "module.sizeBytes", sizeBytes);
      return scheduler.waitingCall(call, load(module, Math.max(sizeBytes, 1)));
    },
    unloadModule(name) {
      gate.enter();
      gate.text("unloadModule", "name", name);
      return scheduler.waitingCall("unloadModule", unload(name));
    },
  };
}
