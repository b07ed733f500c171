import { hex } from "../../hal/format.js";
import {
  __GFP_HIGH,
  __GFP_HIGHMEM,
  __GFP_NOFAIL,
  __GFP_ZERO,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  GFP_NOFS,
  GFP_NOIO,
  GFP_NOWAIT,
  type Gfp,
} from "./gfp.js";

export function formatGfp(gfp: Gfp): string {
  const names = {
    GFP_KERNEL,
    GFP_NOFS,
    GFP_NOIO,
    GFP_ATOMIC,
    GFP_NOWAIT,
    GFP_DMA,
    __GFP_HIGHMEM,
    __GFP_HIGH,
    __GFP_ZERO,
    __GFP_NOFAIL,
  };
  const found: string[] = [];
  let rest = gfp;
  for (const [name, bits] of Object.entries(names)) {
    if ((rest & bits) !== bits) continue;
    found.push(name);
    rest &= ~bits;
  }
  return [...found, ...(rest !== 0 || found.length === 0 ? [hex(rest)] : [])].join("|");
}
