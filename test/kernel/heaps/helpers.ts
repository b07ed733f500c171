import { type Heap, type HeapOptions, heapKinds, NULL } from "kmemu";
import { coalescePolicies, fitPolicies, listOrders } from "../../../kernel/heaps/options.js";

/** A heap's options but for its size. */
export type Variant = { kind: HeapOptions["kind"] } & Record<string, string | number>;

const CHOICES: Record<HeapOptions["kind"], Record<string, readonly (string | number)[]>> = {
  ring: {},
  stack: {},
  pool: { blockSize: [1, 100] },
  bitmap: { unit: [1, 16, 24], fit: fitPolicies },
  table: { fit: fitPolicies, order: listOrders, coalesce: coalescePolicies },
  list: { fit: fitPolicies, order: listOrders, coalesce: coalescePolicies },
  implicit: { fit: fitPolicies, coalesce: coalescePolicies },
  explicit: { fit: fitPolicies, order: listOrders, coalesce: coalescePolicies },
  segregated: {},
  buddy: { minBlock: [1, 8, 24, 50], coalesce: ["eager", "lazy"] },
};

const OTHER_ALIGNMENTS: Variant[] = [
  ...heapKinds.map((kind) => ({ kind, align: 32 })),
  ...(["ring", "stack", "pool", "implicit", "explicit"] as const).map((kind) => ({ kind, align: 4 })),
  { kind: "table", align: 1 },
];

/** Every kind with every combination of its policies, and each with other alignments. */
export const VARIANTS: Variant[] = heapKinds
  .flatMap((kind) =>
    Object.entries(CHOICES[kind]).reduce<Variant[]>(
      (variants, [name, values]) => variants.flatMap((each) => values.map((value) => ({ ...each, [name]: value }))),
      [{ kind }],
    ),
  )
  .concat(OTHER_ALIGNMENTS);

/** The kinds that take blocks of any size and free them in any order. */
export const GENERAL_KINDS = ["bitmap", "table", "list", "implicit", "explicit", "segregated", "buddy"] as const;

export function named(variants: Variant[]): [string, Variant][] {
  return variants.map((variant) => [Object.entries(variant).flat().slice(1).join(" "), variant]);
}

/** The free blocks as [offset, length], in list order. */
export function holes(heap: Heap): number[][] {
  return heap.freeBlocks().map(({ address, length }) => [address - heap.start, length]);
}

/** All that can be seen of a heap, to show that a refused call changed nothing. */
export function snapshot(heap: Heap): unknown {
  return [heap.blocks(), heap.freeBlocks(), heap.stats(), Buffer.from(heap.readBytes(heap.start, heap.size)).join()];
}

/** Allocates until not one byte is left. */
export function fill(heap: Heap): void {
  for (let size = heap.size; size > 0; ) if (heap.alloc(size) === NULL) size >>= 1;
}
