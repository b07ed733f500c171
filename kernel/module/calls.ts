import { type Address, KiB } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { EBUSY, EEXIST, ENOENT, ENOMEM } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { GFP_KERNEL } from "../core/gfp.js";
import type { Resource } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import { toRoutine } from "../task/process-table.js";
import type { Scheduler } from "../task/scheduler.js";
import type { Area, VmallocArea } from "../vm/vmalloc-area.js";
import { type KernelModule, type ModuleCode, machineCode, scriptCode } from "./code.js";
import { INSTALL, type MachineModule, type ModuleParams } from "./machine-module.js";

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
  /** Whether it has no `exit`, or another module needs it: then it stays even with no references. */
  readonly isPinned: boolean;
  get(): void;
  put(): void;
}

class LoadedModule implements ModuleUse {
  readonly label: string;
  leakCure: string | undefined;
  /** Whether its `init` or its `exit` is running. */
  isBusy = false;
  references = 0;
  isGoing = false;
  isLoaded = true;

  constructor(
    readonly name: string,
    readonly code: ModuleCode,
    readonly memory: Area,
    readonly sizeBytes: number,
  ) {
    this.label = `module ${name}`;
    this.leakCure = code.leakCure;
  }

  get isPinned(): boolean {
    return this.code.isPinned();
  }

  get(): void {
    this.references++;
  }

  put(): void {
    this.references--;
  }
}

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

  /** The loaded ones that are in C. */
  get machineModules(): ModuleUse[] {
    return [...this.modules.values()].filter(({ code }) => code.isMachineCode);
  }

  named(name: string): ModuleUse | undefined {
    return this.modules.get(name);
  }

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
    loaded.isBusy = true;
    try {
      return yield* this.scheduler.current.guarding(
        this.scheduler.switcher.waitInKernelMode(toRoutine(code, this.gate)),
        () => this.drop(loaded),
      );
    } finally {
      this.context.module = outer;
      loaded.isBusy = false;
    }
  }

  private drop(loaded: LoadedModule): void {
    if (this.modules.get(loaded.name) !== loaded) return;
    this.modules.delete(loaded.name);
    loaded.isLoaded = false;
    loaded.code.remove(loaded.memory);
    this.vmalloc.release(loaded.memory);
    this.gate.observer?.released(loaded);
  }

  private finish(loaded: LoadedModule, logLine: string): void {
    try {
      loaded.code.checkRemoval(loaded.memory);
    } finally {
      this.drop(loaded);
    }
    this.gate.log.print(`${loaded.label}: ${logLine}`);
    this.gate.observer?.ended("module", loaded);
  }

  /** Checks a module that has been given to `call`. */
  codeOf(call: string, module: KernelModule | MachineModule, params: ModuleParams): ModuleCode {
    const { gate } = this;
    if (INSTALL in module) return machineCode(module, params, gate, this.vmalloc, this.host);
    gate.requireFunction(call, "module.init", module.init);
    if (module.exit !== undefined) gate.requireFunction(call, "module.exit", module.exit);
    if (Object.keys(params).length > 0) gate.raise("bad-argument", `${call}: only a module in C has params`);
    return scriptCode(module);
  }

  *load(name: string, code: ModuleCode, sizeBytes: number): Wait<number> {
    if (this.modules.has(name)) return -EEXIST;
    const memory = this.gate.injectsFault("loadModule")
      ? null
      : this.vmalloc.allocate("module", `[${name}]`, sizeBytes, GFP_KERNEL);
    if (memory === null) return -ENOMEM;
    const loaded = new LoadedModule(name, code, memory, sizeBytes);
    this.modules.set(name, loaded);
    this.gate.observer?.acquired(loaded);
    const result = yield* this.within(loaded, () => code.init(memory, loaded.label));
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
    if (loaded.isBusy || loaded.isPinned) return -EBUSY;
    if (loaded.references > 0) {
      loaded.leakCure = IN_USE_CURE;
      return -EBUSY;
    }
    loaded.isGoing = true;
    yield* this.within(loaded, () => loaded.code.exit());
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
      const code = table.codeOf(call, module, params);
      const { sizeBytes = 16 * KiB } = module;
      gate.requireCount(call, "module.sizeBytes", sizeBytes);
      return scheduler.waitingCall(call, table.load(module.name, code, Math.max(sizeBytes, 1)));
    },
    unloadModule(name) {
      gate.enter();
      gate.requireText("unloadModule", "name", name);
      return scheduler.waitingCall("unloadModule", table.unload(name));
    },
  };
}
