// A user's heap, as a replay target.
import { isCount } from "../../../hal/fault.js";
import { formatValue } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { InputError } from "../../../kernel/index.js";
import { MODULE_NAMES, NO_BLOCK, Stop, type UserTarget } from "../targets/target.js";
import { createGuard } from "./guard.js";
import { type ModuleExports, type OpenHeap, openHeap } from "./open.js";
import { Referee } from "./referee.js";

/** A heap that a user wrote, and the region that it is given. */
export interface HeapModule {
  readonly name: string;
  readonly size: number;
  readonly align: number;
  /** Loads the module afresh, so that no state at its top level outlives a replay. */
  load(): Promise<ModuleExports>;
}

/** A new heap from the module. Unchecked, it is only good for timing. Throws an `InputError` if there is no heap. */
export async function moduleTarget(module: HeapModule, isChecked: boolean): Promise<UserTarget> {
  const { name, size, align } = module;
  const exports = await module.load();
  const guard = createGuard();
  try {
    const open = guard(() => openHeap(exports, size, align));
    const target = { ...plainTarget(name, open), guard };
    return isChecked ? checkedTarget(target, open) : target;
  } catch (error) {
    throw error instanceof Stop ? new InputError(`${name}: ${error.message}`) : error;
  }
}

function plainTarget(name: string, { heap, memory }: OpenHeap): UserTarget {
  const alloc = (sizeBytes: number): Address => toAddress("alloc", heap.alloc(sizeBytes));
  const statistic = (field: "freeBytes" | "blocksSearched"): number | null => {
    const value = typeof heap.stats === "function" ? heap.stats()?.[field] : undefined;
    return isCount(value) ? value : null;
  };
  return {
    name,
    start: memory.start,
    names: MODULE_NAMES,
    alloc,
    realloc(address, oldSizeBytes, sizeBytes) {
      if (heap.realloc) return toAddress("realloc", heap.realloc(address, sizeBytes));
      const moved = alloc(sizeBytes);
      if (moved === NO_BLOCK) return NO_BLOCK;
      memory.writeBytes(moved, memory.readBytes(address, Math.min(oldSizeBytes, sizeBytes)));
      heap.free(address);
      return moved;
    },
    free: (address) => heap.free(address),
    peakFootprintBytes: () => 0,
    heldBytes() {
      const freeBytes = statistic("freeBytes");
      return freeBytes === null ? null : memory.size - freeBytes;
    },
    blocksSearched: () => statistic("blocksSearched"),
  };
}

function checkedTarget(plain: UserTarget, { heap, memory }: OpenHeap): UserTarget {
  const referee = new Referee(memory);
  function alloc(sizeBytes: number): Address {
    const address = plain.alloc(sizeBytes, 0);
    if (address !== NO_BLOCK) referee.allocated(address, sizeBytes);
    return address;
  }
  function free(address: Address): void {
    plain.free(address, referee.release(address).sizeBytes);
  }
  return {
    ...plain,
    alloc,
    free,
    realloc(address, oldSizeBytes, sizeBytes) {
      if (heap.realloc) {
        const old = referee.release(address);
        const moved = plain.realloc(address, oldSizeBytes, sizeBytes, 0);
        referee.resized(old, moved, sizeBytes);
        return moved;
      }
      // The copy would be replay's own, so the new block gets new contents instead.
      const moved = alloc(sizeBytes);
      if (moved !== NO_BLOCK) free(address);
      return moved;
    },
    peakFootprintBytes: () => referee.peakFootprintBytes,
    verify() {
      referee.verify();
      heap.verify?.();
    },
  };
}

function toAddress(call: string, value: unknown): Address {
  if (value === NULL || value === null) return NO_BLOCK;
  if (isCount(value)) return value;
  throw new Stop(`result: ${call} returned ${formatValue(value)}, which is neither an address nor NULL`, true);
}
