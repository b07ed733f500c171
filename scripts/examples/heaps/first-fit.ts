// A heap to copy and improve: first fit on a list of free blocks, which are split and never merged.
//
//   kmemu replay traces/programs/bc.rep.gz --allocator scripts/examples/heaps/first-fit.ts    checks it
//   kmemu compare traces/programs/*.gz --allocator scripts/examples/heaps/first-fit.ts        ranks it
//
//   used block   | length | payload ...  |       A length includes its header, and is a multiple of `align`.
//   free block   | length | next | ...   |       `next` is the next free block, or NULL.
//
// To do better: merge free neighbours, choose the best fit, and add a `realloc` that grows a block in place.
import { type Address, NULL } from "kmemu";
import type { HeapRegion, UserHeap } from "kmemu/harness";

const HEADER_BYTES = 4;
const MIN_BLOCK_BYTES = 8;

export default function firstFit({ start, size, align, read32, write32 }: HeapRegion): UserHeap {
  const roundUp = (bytes: number): number => Math.ceil(bytes / align) * align;
  const lengthOf = (block: Address): number => read32(block);
  const nextOf = (block: Address): Address => read32(block + HEADER_BYTES);

  let firstFree: Address = NULL;
  /** Where the memory that was never used starts. Blocks lie so that their payloads are aligned. */
  let top: Address = roundUp(start + HEADER_BYTES) - HEADER_BYTES;
  let freeBytes = size;
  let blocksSearched = 0;

  function push(block: Address): void {
    write32(block + HEADER_BYTES, firstFree);
    firstFree = block;
  }

  function takeFree(length: number): Address {
    for (let previous = NULL, block = firstFree; block !== NULL; previous = block, block = nextOf(block)) {
      blocksSearched++;
      const spare = lengthOf(block) - length;
      if (spare < 0) continue;
      if (previous === NULL) firstFree = nextOf(block);
      else write32(previous + HEADER_BYTES, nextOf(block));
      if (spare >= MIN_BLOCK_BYTES) {
        write32(block, length);
        write32(block + length, spare);
        push(block + length);
      }
      return block;
    }
    return NULL;
  }

  function takeNew(length: number): Address {
    if (top + length > start + size) return NULL;
    const block = top;
    write32(block, length);
    top += length;
    return block;
  }

  return {
    alloc(sizeBytes) {
      const length = roundUp(Math.max(HEADER_BYTES + sizeBytes, MIN_BLOCK_BYTES));
      const block = takeFree(length) || takeNew(length);
      if (block === NULL) return NULL;
      freeBytes -= lengthOf(block);
      return block + HEADER_BYTES;
    },
    free(address) {
      const block = address - HEADER_BYTES;
      freeBytes += lengthOf(block);
      push(block);
    },
    stats: () => ({ freeBytes, blocksSearched }),
  };
}
