// A heap with RAM of its own.
//
//   0 ... | region | the manager's tables | handle table |
//         ^ start
import { MAX_RAM_BYTES } from "../../hal/address-map.js";
import { formatBytes } from "../../hal/format.js";
import { newHeapMemory } from "../../hal/memory.js";
import { PAGE_SIZE, roundUp } from "../../hal/units.js";
import { InputError } from "../core/errors.js";
import { throwBug } from "../core/reports.js";
import { Tracepoints } from "../core/tracepoints.js";
import { handleTableBytes } from "./blocks/handles.js";
import { formatHeap } from "./format.js";
import type { Heap } from "./heap.js";
import type { Host } from "./host.js";
import { DESIGNS } from "./kinds/designs.js";
import type { HeapOptions } from "./options.js";
import { publicHeap } from "./public-heap.js";
import { regionAccess } from "./region-access.js";
import { toHeapSettings } from "./settings.js";

/** `Memory` comes in multiples of this. */
const RAM_UNIT = 8;

/** Tells of each heap that `createHeap` makes, for a command that records whatever its user's code creates. */
export const heapsCreated = new Tracepoints<Heap>();

/** Makes a heap with RAM of its own. Throws an `InputError` for options that cannot be used. */
export function createHeap(options: HeapOptions): Heap {
  const settings = toHeapSettings(options);
  const { start = PAGE_SIZE } = options;
  const end = start + settings.size;
  const beside = roundUp(end, RAM_UNIT);
  const handleTable = roundUp(beside + DESIGNS[settings.kind].besideBytes(settings), RAM_UNIT);
  const ramBytes = handleTable + handleTableBytes(settings.maxHandles);
  if (ramBytes > MAX_RAM_BYTES) {
    const need = `This heap and its tables would end at ${formatBytes(ramBytes)}`;
    throw new InputError(`${need}, but RAM is at most ${formatBytes(MAX_RAM_BYTES)}; give it a lower size or start.`);
  }
  const ram = newHeapMemory(ramBytes);
  const host: Host = {
    ram,
    access: regionAccess(ram, { start, end }),
    raise: throwBug,
    observer: null,
    owner: { label: `the ${settings.kind} heap` },
    enter: alwaysOpen,
    injectsFault: neverFails,
    takeHandleTable: () => handleTable,
  };
  const heap = publicHeap(formatHeap(settings, host, start, beside), settings, start);
  heapsCreated.emit?.(heap);
  return heap;
}

// All such heaps share these two, so V8 inlines them however many heaps there are.
function alwaysOpen(): void {}

function neverFails(): boolean {
  return false;
}
