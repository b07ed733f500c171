// Finds a program its memory, and puts its image there.
//
//   paged      | text, constants | data | gap | heap | gap | stack |      each part a region, the first read-only
//   partition  | unused | text, constants, data | heap | stack |
//
// The unused page keeps the text away from NULL where addresses start at 0.
import { type Address, KiB, MiB, NULL, PAGE_SIZE, type Range, roundUp } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { AddressSpace } from "../../kernel/vm/address-space.js";
import type { PagedSpace } from "../../kernel/vm/paged-space.js";
import { PROT_WRITE } from "../../kernel/vm/paging-calls.js";
import type { Binding } from "../../kernel/vm/partitions.js";
import type { Image } from "../object/image.js";

/** A page takes no frame until it is touched, while all of a partition comes out of Xinu's heap. */
const PAGED = { heapBytes: 128 * MiB, stackBytes: MiB };
const IN_PARTITION = { heapBytes: MiB, stackBytes: 128 * KiB };

/** In the addresses that the program itself uses. */
export interface ProgramMemory {
  readonly space: AddressSpace;
  readonly imageBase: Address;
  readonly heap: Range;
  readonly stack: Range;
  /** Makes the text and the constants read-only, if the MMU can. */
  protect(): void;
}

/** Returns null, and the log says why, if there is no room. */
export function takePages({ kernel: k }: CodeHost, name: string, image: Image): ProgramMemory | null {
  const space = k.createAddressSpace(name);
  if (space === null) return null;
  const starts: Address[] = [];
  for (const sizeBytes of [image.sizeBytes, PAGED.heapBytes, PAGED.stackBytes]) {
    const start = k.mmap(space, sizeBytes, PROT_WRITE);
    if (start === NULL) {
      k.destroySpace(space);
      return null;
    }
    starts.push(start);
  }
  const [imageBase, heap, stack] = starts;
  return {
    space,
    imageBase,
    heap: { start: heap, end: heap + PAGED.heapBytes },
    stack: { start: stack, end: stack + PAGED.stackBytes },
    protect: () => (space as PagedSpace).protect(imageBase, image.readOnlyBytes),
  };
}

/** An absolute program is linked for the start of Xinu's heap. Returns null, and the log says why, if there is no place. */
export function takePartition(host: CodeHost, name: string, image: Image, binding: Binding): ProgramMemory | null {
  // RISC-V splits an address over two instructions, which no fix-up of a word can mend. So the partition starts blank.
  const blank = {
    name,
    text: new Uint8Array(PAGE_SIZE),
    bssBytes: image.sizeBytes,
    origin: binding === "absolute" ? host.core.machine.board.xinuHeap?.start : 0,
    ...IN_PARTITION,
  };
  const space = host.kernel.loadProgram(blank, binding);
  if (space === null) return null;
  const { text, heap, stack } = space.segments;
  return { space, imageBase: roundUp(text.start + 1, PAGE_SIZE), heap, stack, protect() {} };
}
