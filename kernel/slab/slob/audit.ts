import { PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../../hal/units.js";
import type { Cache } from "../cache.js";
import type { ObjectAllocator, ObjectVisitor } from "../object-allocator.js";
import { NO_OWNER } from "./header.js";
import { PageKind, Slob } from "./slob.js";

/** SLOB, with the walks that `inspect` and `verify` need. They trust nothing that they read. */
export class AuditedSlob extends Slob implements ObjectAllocator {
  eachObject(page: Pfn, visit: ObjectVisitor): void {
    if (this.kindOf(page) === PageKind.Whole) {
      visit(page << PAGE_SHIFT, PAGE_SIZE << this.map.order(page), this.table.find(this.ownerOfWhole(page)), false);
      return;
    }
    this.blocks.eachBlock(page, (object, sizeBytes, owner) => {
      const isFree = owner === NO_OWNER;
      visit(object, sizeBytes, isFree ? null : this.table.find(owner), isFree);
    });
  }

  verify(allPages: readonly Pfn[]): void {
    this.verifyCounts(allPages);
    for (const kind of [PageKind.Small, PageKind.Medium, PageKind.Large]) {
      const listed = new Set(this.lists.toArray(this.listOf(kind)));
      const withRoom = allPages.filter((page) => this.kindOf(page) === kind && this.blocks.freeBytes(page) > 0);
      if (withRoom.length !== listed.size || withRoom.some((page) => !listed.has(page))) {
        this.raise("heap-corruption", "one of SLOB's lists does not hold the pages that have room");
      }
    }
  }

  private verifyCounts(allPages: readonly Pfn[]): void {
    const counts = new Map<Cache | null, number>();
    for (const page of allPages) {
      this.eachObject(page, (_object, _sizeBytes, cache) => counts.set(cache, (counts.get(cache) ?? 0) + 1));
    }
    this.table.each((cache) => {
      if (this.table.useCount(cache) !== (counts.get(cache) ?? 0)) {
        this.raise("heap-corruption", `${cache.label} has lost count of its objects`);
      }
    });
  }
}
