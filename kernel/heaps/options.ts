import type { Address } from "../../hal/units.js";

/** Every kind of heap, simplest first. */
export const heapKinds = Object.freeze([
  "ring",
  "stack",
  "pool",
  "bitmap",
  "table",
  "list",
  "implicit",
  "explicit",
  "segregated",
  "buddy",
] as const);
export const fitPolicies = ["first", "next", "best", "worst", "last", "nearest"] as const;
export const listOrders = ["address", "lifo", "fifo", "size"] as const;
export const coalescePolicies = ["eager", "lazy", "never"] as const;

export type HeapKind = (typeof heapKinds)[number];
export type FitPolicy = (typeof fitPolicies)[number];
export type ListOrder = (typeof listOrders)[number];
export type CoalescePolicy = (typeof coalescePolicies)[number];

interface CommonOptions {
  /** The managed region's length in bytes. */
  readonly size: number;
  /** Where the region starts; not 0. Default 4096, or with `k.createHeap` wherever the kernel has room. */
  readonly start?: Address;
  /** A power of two that divides every address handed out. Default 8, or less if `unit` or `minBlock` needs it. */
  readonly align?: number;
  /** How many handles can be live at once. Default one for every 8 bytes, up to 65,536. */
  readonly maxHandles?: number;
}

/** The options that only some kinds take. */
export interface KindOptions {
  /** Which free block serves a request. `"nearest"` is the closest to the last one taken. Default `"first"`. */
  readonly fit?: FitPolicy;
  /** Where a freed block joins the list. Default `"address"`, but `"lifo"` for `explicit`. */
  readonly order?: ListOrder;
  /** When free neighbours merge: at the free, during a later search, or never. Default `"eager"`. */
  readonly coalesce?: CoalescePolicy;
  /** The size of a pool's blocks. Default 64. */
  readonly blockSize?: number;
  /** The bytes that one bit of a bitmap stands for. Default 16. */
  readonly unit?: number;
  /** A buddy heap's smallest block. Any size will do: the others are its doubles. Default 16. */
  readonly minBlock?: number;
  /** How many blocks, free and allocated together, the tables hold. Default all that could exist, up to 65,536. */
  readonly maxBlocks?: number;
}

type Taking<Kind extends HeapKind, Names extends keyof KindOptions = never> = CommonOptions &
  Pick<KindOptions, Names> & { readonly kind: Kind } & { readonly [Name in Exclude<keyof KindOptions, Names>]?: never };

/** What `createHeap` takes. Each kind has only the options that apply to it. */
export type HeapOptions =
  | Taking<"ring">
  | Taking<"stack">
  | Taking<"pool", "blockSize">
  | Taking<"bitmap", "unit" | "fit">
  | Taking<"table", "fit" | "order" | "coalesce" | "maxBlocks">
  | Taking<"list", "fit" | "order" | "coalesce">
  | Taking<"implicit", "fit" | "coalesce">
  | Taking<"explicit", "fit" | "order" | "coalesce">
  | Taking<"segregated">
  | (Taking<"buddy", "minBlock" | "coalesce"> & { readonly coalesce?: "eager" | "lazy" });

/** Checked options with their defaults filled in. Where the region starts is the creator's business. */
export interface HeapSettings extends Required<KindOptions>, Required<Omit<CommonOptions, "start">> {
  readonly kind: HeapKind;
}
