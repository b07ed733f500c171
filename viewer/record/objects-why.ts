import { hex } from "../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import type { AllocatorName } from "../../kernel/boot/options.js";
import type { Cache } from "../../kernel/slab/cache.js";
import type { Frame } from "./frame.js";

/** Completes "The object went ...", and is followed by its slab's address. */
export const FREED_TO: Readonly<Record<AllocatorName, string>> = {
  slub: "to the head of the free list of the slab at",
  slab: "on top of the CPU's array of free objects. It belongs to the slab at",
  slob: "back to the free space at",
};

/** Looks at a cache before it allocates. Returns the function that explains the result. */
export function explainObject(frame: Frame, core: MemoryCore, cache: Cache | null): (address: Address) => void {
  const { allocator } = core.settings;
  const position = frame.noteCount;
  // The first word of a CPU's record is SLUB's next free object, and the number of objects in SLAB's array.
  const hadOneAtHand = cache !== null && core.machine.ram.words[cache.cpuState] !== 0;
  const slabsBefore = cache === null ? 0 : core.caches.slabCount(cache);

  return (address) => {
    if (address === NULL) {
      frame.note(`${cache?.name} has no free object, and needs pages.`, position);
      return;
    }
    frame.focus = address;
    const slab = hex(core.pages.map.blockOf(address >> PAGE_SHIFT) * PAGE_SIZE);
    if (cache === null || allocator === "slob") frame.note(`SLOB cut the block from the free space at ${slab}.`);
    else if (core.caches.slabCount(cache) > slabsBefore) {
      frame.note(`${cache.name} had no free object, so it made a new slab.`, position);
    } else if (allocator === "slub") {
      frame.note(
        hadOneAtHand
          ? `Took the head of the CPU's free list, in the slab at ${slab}.`
          : `The CPU's free list was empty, so it took over the free objects of the slab at ${slab}.`,
      );
    } else {
      frame.note(
        hadOneAtHand
          ? `Took the newest object in the CPU's array, from the slab at ${slab}.`
          : `The CPU's array was empty, so it was refilled from the slabs. This object is from the one at ${slab}.`,
      );
    }
  };
}
