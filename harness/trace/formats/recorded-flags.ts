// A recording's GFP flags, reduced to those that decide where a block may come from: its zone, and the right to the
// emergency reserve. Their bits have kept their values across kernel versions, while the others have moved.
import { __GFP_DMA, __GFP_HIGH, __GFP_HIGHMEM, GFP_KERNEL } from "../../../kernel/index.js";

const KEPT_BITS = __GFP_DMA | __GFP_HIGHMEM | __GFP_HIGH;

/** Without leading underscores, which older kernels and perf leave off. */
const BITS_BY_NAME: ReadonlyMap<string, number> = new Map([
  ["GFP_DMA", __GFP_DMA],
  ["GFP_HIGH", __GFP_HIGH],
  ["GFP_ATOMIC", __GFP_HIGH],
  ["GFP_HIGHMEM", __GFP_HIGHMEM],
  ["GFP_HIGHUSER", __GFP_HIGHMEM],
  ["GFP_HIGHUSER_MOVABLE", __GFP_HIGHMEM],
  ["GFP_TRANSHUGE", __GFP_HIGHMEM],
  ["GFP_TRANSHUGE_LIGHT", __GFP_HIGHMEM],
]);

/**
 * The flags to replay with, from text such as `GFP_ATOMIC|__GFP_ZERO|0x400000`. Unknown names count for nothing.
 * Every call may reclaim, even one that was atomic: a replay has no kswapd to do that in the background.
 */
export function parseRecordedFlags(text: string): number {
  let bits = 0;
  for (const part of text.split("|")) bits |= BITS_BY_NAME.get(part.replace(/^__/, "")) ?? Number(part) & KEPT_BITS;
  return GFP_KERNEL | (bits & __GFP_DMA ? bits & ~__GFP_HIGHMEM : bits);
}
