// What is written in a block.
import type { Span } from "../data.js";
import type { Writer } from "../text.js";

export function shortSize(write: Writer, bytes: number): string {
  return write.size(bytes).replace(/ bytes?/, " B");
}

/** Where a block is, for when "at" does not fit. A bare decimal address would be taken for a size. */
export function shortAddress(write: Writer, address: number): string {
  const text = write.address(address);
  return text.startsWith("0x") ? text : `@${text}`;
}

/** What could be written in a block, from the fullest to the shortest. */
export function captionsOf(span: Span, write: Writer, freeWord = "free"): string[] {
  const size = shortSize(write, span.size);
  if (span.owner === "free") return [`${freeWord} · ${size}`, size];
  const { asked = span.size } = span;
  const amounts = asked < span.size ? [`${shortSize(write, asked)} of ${size}`, size] : [size];
  const title = span.name ?? titleOf(span);
  if (title === undefined) return amounts;
  return [...amounts.map((amount) => `${title} · ${amount}`), title, span.name === undefined ? size : `${title[0]}…`];
}

/** Heap blocks and slab objects come in crowds, where only their sizes tell them apart. */
function titleOf({ owner, slots, cache, label }: Span): string | undefined {
  if (slots !== undefined) return cache;
  return owner === "heap" || cache !== undefined ? undefined : label;
}
