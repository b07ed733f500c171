import type { Address } from "../../hal/units.js";
import { Allocations } from "./blocks/allocations.js";
import type { Host } from "./host.js";
import { DESIGNS } from "./kinds/designs.js";
import type { HeapSettings } from "./options.js";
import { Arena } from "./parts/arena.js";

/** Sets up an empty heap at `start`. `beside` is a multiple of 4, with room for the design's `besideBytes`. */
export function formatHeap(settings: HeapSettings, host: Host, start: Address, beside: Address): Allocations {
  const design = DESIGNS[settings.kind];
  const region = { start, end: start + settings.size };
  const arena = new Arena(host.ram, region, beside, settings.align, design.shape(settings), host.raise);
  return new Allocations(arena, design.create(arena, settings), host);
}
