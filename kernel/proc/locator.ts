import type { Machine } from "../../boards/machine.js";
import {
  KMAP_END,
  KMAP_START,
  MMIO_START,
  USER_END,
  USER_START,
  VMALLOC_END,
  VMALLOC_START,
} from "../../hal/address-map.js";
import { type Address, contains, PAGE_SHIFT, PAGE_SIZE, type PhysicalAddress, type Range } from "../../hal/units.js";
import { memoryRegions, type Region, type RegionKind } from "../core/regions.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageField, type PageUse } from "../page/mem-map.js";
import type { CacheTable } from "../slab/cache-table.js";

/** For each `PageUse`: its public name, and a phrase for it. */
const PAGE_USES = [
  ["unused", "a page"],
  ["free", "a free page block"],
  ["pages", "a page block"],
  ["slab", "a slab"],
  ["kmalloc-large", "a large kmalloc block"],
  ["dma", "coherent DMA memory"],
  ["vmalloc", "a page behind vmalloc"],
  ["page-table", "a page table"],
  ["user", "a user process's page"],
  ["free", "a freed page block, in quarantine,"],
] as const satisfies Record<PageUse, readonly [string, string]>;

export type PlaceKind = Exclude<RegionKind, "zone"> | (typeof PAGE_USES)[number][0] | "kmap" | "mmio" | "unmapped";

/** A stretch of the address space that has one use. */
export interface Place extends Range {
  readonly kind: PlaceKind;
  /** A phrase, such as `a slab of cache "kmalloc-64" in zone NORMAL`. */
  readonly description: string;
}

const WINDOWS: readonly Place[] = [
  { start: USER_START, end: USER_END, kind: "user", description: "user space" },
  { start: VMALLOC_START, end: VMALLOC_END, kind: "vmalloc", description: "the vmalloc area" },
  { start: KMAP_START, end: KMAP_END, kind: "kmap", description: "the kmap window" },
  { start: MMIO_START, end: 2 ** 31, kind: "mmio", description: "device register space" },
];

/** Says what an address belongs to. It follows no list, so it is safe to ask when one is damaged. */
export class Locator {
  private knownRegions: readonly Region[] | null = null;

  constructor(
    private readonly machine: Pick<Machine, "board" | "image">,
    private readonly pages: PageAllocator,
    private readonly caches: CacheTable,
  ) {}

  get regions(): readonly Region[] {
    this.knownRegions ??= memoryRegions(this.machine.board, this.machine.image);
    return this.knownRegions;
  }

  regionAt(physical: PhysicalAddress): Region | undefined {
    return this.regions.find((region) => contains(region, physical));
  }

  describe(address: Address): string {
    return this.placeOf(address).description;
  }

  placeOf(address: Address): Place {
    const region = this.regionAt(address);
    if (region === undefined) {
      const nowhere: Place = { start: address, end: address + 1, kind: "unmapped", description: "unmapped space" };
      return WINDOWS.find((window) => contains(window, address)) ?? nowhere;
    }
    const { start, end, kind, name } = region;
    if (kind !== "zone") return { start, end, kind, description: kind === "table" ? `the kernel's ${name}` : name };

    const { map } = this.pages;
    const head = map.blockOf(address >> PAGE_SHIFT);
    if (head === NO_PFN) return { start, end, kind: "unused", description: name };
    const [use, phrase] = PAGE_USES[map.use(head)] ?? PAGE_USES[0];
    const cache = use === "slab" ? this.caches.find(map.get(head, PageField.Cache)) : null;
    return {
      start: head * PAGE_SIZE,
      end: (head + 2 ** map.order(head)) * PAGE_SIZE,
      kind: use,
      description: `${phrase}${cache === null ? "" : ` of ${cache.label}`} in ${name}`,
    };
  }
}
