import { type Address, KiB } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { EBUSY, EEXIST, ENOENT, ENOMEM } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { GFP_KERNEL } from "../core/gfp.js";
import { ANY_SIZE, type Resource } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import { toRoutine } from "../task/process-table.js";
import type { Scheduler } from "../task/scheduler.js";
import type { Area, VmallocArea } from "../vm/vmalloc-area.js";
import { INSTALL, type InstalledModule, type MachineModule, type ModuleParams } from "./machine-module.js";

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
  loadModule(module: KernelModule | MachineModule, options?: { readonly params?: ModuleParams }): Wait<number>;
  /** Runs a module's `exit` and frees its memory. Gives 0, `-ENOENT`, or `-EBUSY` while it is loading, unloading or needed. */
  unloadModule(name: string): Wait<number>;
}

/** A module, as those who rely on it see it. */
export interface ModuleUse extends Resource {
  readonly name: string;
  /** While there are any, it cannot be unloaded. */
  readonly references: number;
  /** Whether its `exit` has begun. */
  readonly isGoing: boolean;
  readonly isLoaded: boolean;
  get(): void;
  put(): void;
}

class LoadedModule implements ModuleUse {
  readonly label: string;
  leakCure: string | undefined;
  /** For machine code, once it is in memory. */
  installed?: InstalledModule;
  busy = false;
  references = 0;
  isGoing = false;
  isLoaded = true;

  constructor(
    readonly module: KernelModule | MachineModule,
    readonly memory: Area,
    readonly sizeBytes: number,
  ) {
    this.label = `module ${module.name}`;
    this.leakCure = INSTALL in module ? MACHINE_LEAK_CURE : undefined;
  }

  get name(): string {
    return this.module.name;
  }

  get(): void {
    this.references++;
  }

  put(): void {
    this.references--;
  }
}

const MACHINE_LEAK_CURE = "Unload it before the end. A module with an init can go only if it has a module_exit too.";
const IN_USE_CURE =
  "It was in use when it was to be unloaded. First close its files and unmap them, and match each try_module_get with a module_put.";

export class ModuleTable {
  private readonly modules = new Map<string, LoadedModule>();

  constructor(
    private readonly gate: Gate,
    private readonly scheduler: Scheduler,
    private readonly context: Context,
    private readonly vmalloc: VmallocArea,
    private readonly host: () => object,
  ) {}

  /** The module whose code or data lies there. */
  at(address: Address): ModuleUse | undefined {
    for (const loaded of this.modules.values()) {
      if (address >= loaded.memory.start && address < loaded.memory.start + loaded.sizeBytes) return loaded;
    }
    return undefined;
  }

  /** Runs a callback of a module's, so that what it takes is that module's to give back. */
  *runAs<Result>(module: ModuleUse | undefined, callback: Wait<Result>): Wait<Result> {
    const outer = this.context.module;
    this.context.module = module ?? outer;
    try {
      return yield* callback;
    } finally {
      this.context.module = outer;
    }
  }

  /** Runs a module's own code. If that throws, or its process is killed, the module is dropped. */
  private *within(loaded: LoadedModule, code: () => unknown): Wait<unknown> {
    const outer = this.context.module;
    this.context.module = loaded;
    loaded.busy = true;
    try {
      return yield* this.scheduler.current.guarding(
        this.scheduler.switcher.waitInKernelMode(toRoutine(code, this.gate)),
        () => this.drop(loaded),
      );
    } finally {
      this.context.module = outer;
      loaded.busy = false;
    }
  }

  private drop(loaded: LoadedModule): void {
    if (this.modules.get(loaded.module.name) !== loaded) return;
    this.modules.delete(loaded.module.name);
    loaded.isLoaded = false;
    loaded.installed?.remove();
    if (INSTALL in loaded.module) this.gate.observer?.freed(loaded.memory.start);
    this.vmalloc.release(loaded.memory);
    this.gate.observer?.released(loaded);
  }

  private finish(loaded: LoadedModule, logLine: string): void {
    try {
      // Its variables may hold a timer that is pending, or a lock that is held.
      if (INSTALL in loaded.module) this.gate.observer?.freeing("the removal", "module", loaded.memory.start, ANY_SIZE);
    } finally {
      this.drop(loaded);
    }
    this.gate.log.print(`${loaded.label}: ${logLine}`);
    this.gate.observer?.ended("module", loaded);
  }

  private start(loaded: LoadedModule, params: ModuleParams): unknown {
    const { module, memory, label } = loaded;
    if (!(INSTALL in module)) return module.init();
    const frames = this.vmalloc.frames(memory);
    this.gate.observer?.allocated("module", memory.start, module.sizeBytes, "written", { label }, frames);
    const protect = (sizeBytes: number): void => this.vmalloc.protect(memory, sizeBytes);
    loaded.installed = module[INSTALL]({ host: this.host(), start: memory.start, params, protect });
    return loaded.installed.init();
  }

  *load(module: KernelModule | MachineModule, sizeBytes: number, params: ModuleParams): Wait<number> {
    if (this.modules.has(module.name)) return -EEXIST;
    const memory = this.gate.injectsFault("loadModule")
      ? null
      : this.vmalloc.allocate("module", `[${module.name}]`, sizeBytes, GFP_KERNEL);
    if (memory === null) return -ENOMEM;
    const loaded = new LoadedModule(module, memory, sizeBytes);
    this.modules.set(module.name, loaded);
    this.gate.observer?.acquired(loaded);
    const result = yield* this.within(loaded, () => this.start(loaded, params));
    if (typeof result === "number" && result < 0) {
      this.finish(loaded, `init failed with error ${result}`);
      return result;
    }
    this.gate.log.print(`${loaded.label}: loaded`);
    return 0;
  }

  *unload(name: string): Wait<number> {
    const loaded = this.modules.get(name);
    if (loaded === undefined) return -ENOENT;
    const { module, installed } = loaded;
    if (loaded.busy || installed?.isPinned()) return -EBUSY;
    if (loaded.references > 0) {
      loaded.leakCure = IN_USE_CURE;
      return -EBUSY;
    }
    loaded.isGoing = true;
    yield* this.within(loaded, () => (INSTALL in module ? installed?.exit() : module.exit?.()));
    this.finish(loaded, "unloaded");
    return 0;
  }
}

export function moduleCalls(gate: Gate, scheduler: Scheduler, table: ModuleTable): ModuleCalls {
  return {
    loadModule(module, options) {
      const call = "loadModule";
      gate.enter();
      gate.requireText(call, "module.name", module?.name);
      const params = options?.params ?? {};
      if (typeof params !== "object" || Array.isArray(params))
        gate.refuse(call, "params", "an object, as in { size: 64 }", params);
      if (!(INSTALL in module)) {
        gate.requireFunction(call, "module.init", module.init);
        if (module.exit !== undefined) gate.requireFunction(call, "module.exit", module.exit);
        if (Object.keys(params).length > 0) gate.raise("bad-argument", `${call}: only a module in C has params`);
      }
      const { sizeBytes = 16 * KiB } = module;
      gate.requireCount(call, "module.sizeBytes", sizeBytes);
      return scheduler.waitingCall(call, table.load(module, Math.max(sizeBytes, 1), params));
    },
    unloadModule(name) {
      gate.enter();
      gate.requireText("unloadModule", "name", name);
      return scheduler.waitingCall("unloadModule", table.unload(name));
    },
  };
}
