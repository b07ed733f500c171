// The calls that are steps even when they change nothing, and how their arguments and results are written.
import { formatValue, hex } from "../../hal/format.js";
import { NULL, PAGE_SIZE } from "../../hal/units.js";
import { SYSERR } from "../../kernel/core/errno.js";
import { __GFP_NOWARN, formatGfp, GFP_HIGHUSER, GFP_USER, type Gfp } from "../../kernel/core/gfp.js";
import { DIRECTION_NAMES, DMA_MAPPING_ERROR } from "../../kernel/dma/direction.js";

/** A letter for each argument, then `>` and one for the result: address, gfp, direction, Xinu's status, or plain. */
export type Signatures = Readonly<Record<string, string>>;

export const KERNEL_CALLS: Signatures = {
  alloc_pages: "g.>a",
  __free_pages: "a.",
  __get_free_pages: "g.>a",
  get_zeroed_page: "g>a",
  free_pages: "a.",
  alloc_pages_exact: ".g>a",
  free_pages_exact: "a.",
  put_page: "a",
  kmalloc: ".g>a",
  kzalloc: ".g>a",
  kmalloc_array: "..g>a",
  kcalloc: "..g>a",
  krealloc: "a.g>a",
  kfree: "a",
  kmem_cache_create: "...a",
  kmem_cache_alloc: ".g>a",
  kmem_cache_zalloc: ".g>a",
  kmem_cache_free: ".a",
  kmem_cache_shrink: ".",
  kmem_cache_destroy: ".",
  mempool_alloc: ".g>a",
  mempool_alloc_wait: ".g>a",
  mempool_free: "a.",
  vmalloc: ".>a",
  vzalloc: ".>a",
  vfree: "a",
  kvmalloc: ".g>a",
  kvzalloc: ".g>a",
  kvfree: "a",
  getmem: ".>a",
  freemem: "a.>x",
  getstk: ".>a",
  freestk: "a.>x",
  mkbufpool: "..",
  getbuf: ".>a",
  freebuf: "a>x",
  dma_alloc_coherent: "..g",
  dma_free_coherent: "..aa",
  dma_pool_alloc: ".g",
  dma_pool_zalloc: ".g",
  dma_pool_free: ".aa",
  dma_map_single: ".a.d>a",
  dma_unmap_single: ".a.d",
  dma_map_page: ".a..d>a",
  dma_unmap_page: ".a.d",
  dma_map_sg: "...d",
  dma_unmap_sg: "...d",
  dma_sync_single_for_cpu: ".a.d",
  dma_sync_single_for_device: ".a.d",
  dma_sync_sg_for_cpu: "...d",
  dma_sync_sg_for_device: "...d",
  printk: ".",
  shutdown: "",
};

export const HEAP_CALLS: Signatures = {
  alloc: ".>a",
  realloc: "a.>a",
  free: "a",
  allocHandle: ".>a",
  reallocHandle: "a.",
  freeHandle: "a",
  compact: "",
  collect: ".",
  destroy: "",
};

export function formatCall(name: string, signature: string | undefined, args: readonly unknown[]): string {
  const letters = signature?.split(">")[0];
  return `${name}(${args.map((arg, index) => formatAs(letters?.[index], arg)).join(", ")})`;
}

export function formatResult(signature: string | undefined, result: unknown): string | undefined {
  return result === undefined ? undefined : formatAs(signature?.split(">")[1], result);
}

/** Whether a result, as `formatResult` wrote it, is a failure. */
export function isFailure(result: string | undefined): boolean {
  return result === "NULL" || result === "null" || result === "SYSERR" || result === "DMA_MAPPING_ERROR";
}

function formatAs(letter: string | undefined, value: unknown): string {
  if (typeof value === "object" && value !== null) return formatObject(value);
  if (typeof value !== "number" || !Number.isInteger(value)) return formatValue(value);
  if (letter === "g") return formatFlags(value);
  if (letter === "d") return DIRECTION_NAMES[value] ?? String(value);
  if (letter === "x") return value === SYSERR ? "SYSERR" : "OK";
  if (letter !== "a") return letter === undefined && value >= 16 * PAGE_SIZE ? hex(value) : String(value);
  if (value === NULL) return "NULL";
  if (value === SYSERR) return "SYSERR";
  return value === DMA_MAPPING_ERROR ? "DMA_MAPPING_ERROR" : hex(value);
}

function formatObject(value: object): string {
  if ("name" in value && typeof value.name === "string") return value.name;
  if ("cpu" in value && typeof value.cpu === "number") return hex(value.cpu);
  if ("kind" in value && typeof value.kind === "string") return `${value.kind} heap`;
  return "…";
}

/** Names the flags that callers write, where the log's `formatGfp` would give bits. */
function formatFlags(gfp: Gfp): string {
  const rest = gfp & ~__GFP_NOWARN;
  const name = rest === GFP_HIGHUSER ? "GFP_HIGHUSER" : rest === GFP_USER ? "GFP_USER" : formatGfp(rest);
  return rest === gfp ? name : `${name}|__GFP_NOWARN`;
}
