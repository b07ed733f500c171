// The two kinds of module, as the table of modules sees them.
import type { Gate } from "../core/gate.js";
import { ANY_SIZE } from "../core/observer.js";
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

/** One loading of a module. `init` and `exit` give a result, or a wait for it. */
export interface ModuleCode {
  readonly leakCure?: string;
  readonly isMachineCode?: boolean;
  init(memory: Area, label: string): unknown;
  exit(): unknown;
  /** Whether it cannot be unloaded: another module relies on it, or it has no way to exit. */
  isPinned(): boolean;
  /** Reports what is wrong with freeing its memory now. */
  checkRemoval(memory: Area): void;
  /** Its memory is about to go. */
  remove(memory: Area): void;
}

export function scriptCode(module: KernelModule): ModuleCode {
  return {
    init: () => module.init(),
    exit: () => module.exit?.(),
    isPinned: () => false,
    // Its variables are the host's, so nothing lives in its memory.
    checkRemoval() {},
    remove() {},
  };
}

export function machineCode(
  module: MachineModule,
  params: ModuleParams,
  { observer }: Gate,
  vmalloc: VmallocArea,
  host: () => object,
): ModuleCode {
  let installed: InstalledModule | null = null;
  return {
    isMachineCode: true,
    leakCure: "Unload it before the end. A module with an init can go only if it has a module_exit too.",
    init(memory, label) {
      observer?.allocated("module", memory.start, module.sizeBytes, "written", { label }, vmalloc.frames(memory));
      const protect = (sizeBytes: number): void => vmalloc.protect(memory, sizeBytes);
      installed = module[INSTALL]({ host: host(), start: memory.start, params, protect });
      return installed.init();
    },
    exit: () => installed?.exit(),
    isPinned: () => installed?.isPinned() ?? false,
    // Its variables may hold a timer that is pending, or a lock that is held.
    checkRemoval: (memory) => observer?.freeing("the removal", "module", memory.start, ANY_SIZE),
    remove(memory) {
      installed?.remove();
      observer?.freed(memory.start);
    },
  };
}
