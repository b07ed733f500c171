// qsort and bsearch, which call back into the program.
import { type Address, NULL } from "../../../hal/units.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { processOf, SCRATCH_BYTES } from "../process.js";

/** A merge sort of the items' addresses. So equal items keep their order, as many programs assume. */
function* sorted(c: HostCall, items: readonly Address[], compare: Address): Wait<readonly Address[]> {
  if (items.length < 2) return items;
  const left = yield* sorted(c, items.slice(0, items.length >> 1), compare);
  const right = yield* sorted(c, items.slice(items.length >> 1), compare);
  const merged: Address[] = [];
  let [fromLeft, fromRight] = [0, 0];
  while (fromLeft < left.length && fromRight < right.length) {
    const order = (yield* c.code.call(compare, left[fromLeft], right[fromRight])) | 0;
    merged.push(order <= 0 ? left[fromLeft++] : right[fromRight++]);
  }
  return merged.concat(left.slice(fromLeft), right.slice(fromRight));
}

/** It goes through the process's memory, so that what the checker knows of the values goes with them. */
function swap(c: HostCall, a: Address, b: Address, itemBytes: number): void {
  const scratch = processOf(c).addressOf("scratch");
  for (let offset = 0; offset < itemBytes; offset += SCRATCH_BYTES) {
    const sizeBytes = Math.min(SCRATCH_BYTES, itemBytes - offset);
    const move = (to: Address, from: Address): void => {
      c.k.memmove(to, from, sizeBytes);
      c.copied(to, from, sizeBytes);
    };
    move(scratch, a + offset);
    move(a + offset, b + offset);
    move(b + offset, scratch);
  }
}

function* qsort(c: HostCall, start: Address, count: number, itemBytes: number, compare: Address): Wait {
  if (itemBytes === 0) return;
  c.reach(start, count * itemBytes, "write");
  c.host.core.transfers.check("write", start, count * itemBytes);
  const places = Array.from({ length: count }, (_, index) => start + index * itemBytes);
  const order = yield* sorted(c, places, compare);
  const sourceOf = new Map(places.map((place, index) => [place, order[index]]));
  // The moves form cycles. A cycle's first item is swapped along it, and each swap settles one place.
  for (const first of places) {
    for (let place = first; sourceOf.has(place); ) {
      const source = sourceOf.get(place) as Address;
      sourceOf.delete(place);
      if (source !== first) swap(c, place, source, itemBytes);
      place = source;
    }
  }
}

function* bsearch(
  c: HostCall,
  key: Address,
  start: Address,
  count: number,
  itemBytes: number,
  compare: Address,
): Wait<Address> {
  c.reach(start, count * itemBytes, "copy");
  let [low, high] = [0, count];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const item = start + middle * itemBytes;
    const order = (yield* c.code.call(compare, key, item)) | 0;
    if (order === 0) return item;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return NULL;
}

export const SORTING_BINDINGS: BindingTable = {
  qsort: bind("void", ["ptr", "uint", "uint", "ptr"], qsort),
  bsearch: bind("ptr", ["ptr", "ptr", "uint", "uint", "ptr"], bsearch),
};
