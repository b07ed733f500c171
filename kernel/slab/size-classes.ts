import { KiB } from "../../hal/units.js";
import { __GFP_DMA, type Gfp } from "../core/gfp.js";
import { type CacheSpec, SLAB_CACHE_DMA } from "./cache.js";
import { CLASS_COUNT, MAX_CLASS_BYTES, MIN_ALIGN } from "./limits.js";

const CLASS_BYTES = [8, 16, 32, 64, 96, 128, 192, 256, 512, 1024, 2048, 4096, 8192];

/** kmalloc's caches: one for each class, then the same again for GFP_DMA. Powers of two are aligned to their size. */
export const KMALLOC_SPECS: readonly CacheSpec[] = [0, SLAB_CACHE_DMA].flatMap((flags) =>
  CLASS_BYTES.map((bytes) => ({
    name: `${flags === 0 ? "" : "dma-"}kmalloc-${bytes >= KiB ? `${bytes / KiB}k` : bytes}`,
    objectSize: bytes,
    align: bytes & -bytes,
    flags,
    hasConstructor: false,
  })),
);

/** For each size, in steps of 8, the smallest class that holds it. */
const CLASS_OF = Uint8Array.from({ length: MAX_CLASS_BYTES / MIN_ALIGN }, (_, step) =>
  CLASS_BYTES.findIndex((bytes) => bytes >= (step + 1) * MIN_ALIGN),
);

/** The index in KMALLOC_SPECS for a size from 1 to MAX_CLASS_BYTES. */
export function classIndex(sizeBytes: number, gfp: Gfp): number {
  return CLASS_OF[(sizeBytes - 1) >> 3] + (gfp & __GFP_DMA) * CLASS_COUNT;
}
