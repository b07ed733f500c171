// A process writes 32 MiB on the 16 MB board, and reads it all back.
import assert from "node:assert/strict";
import { type Kernel, MiB, PAGE_SIZE, PROT_WRITE } from "kmemu";

const SIZE_BYTES = 32 * MiB;

/** Each word holds its own address, so no two pages are alike. */
function pattern(address: number): Uint8Array {
  const words = new Uint32Array(PAGE_SIZE / 4).map((_, index) => address + 4 * index);
  return new Uint8Array(words.buffer);
}

export default function* (k: Kernel) {
  const space = k.createAddressSpace("hog");
  assert(space);
  const start = k.mmap(space, SIZE_BYTES, PROT_WRITE);
  let rightBytes = 0;
  const pid = k.spawn(space, () => {
    for (let page = start; page < start + SIZE_BYTES; page += PAGE_SIZE) k.writeBytes(page, pattern(page));
    console.log(k.inspect.translate(start, { space }).steps.join("\n"));
    for (let page = start; page < start + SIZE_BYTES; page += PAGE_SIZE) {
      if (Buffer.compare(k.readBytes(page, PAGE_SIZE), pattern(page)) === 0) rightBytes += PAGE_SIZE;
    }
  });
  k.resume(pid);
  yield* k.join(pid);

  assert.equal(rightBytes, SIZE_BYTES);
  const { swapOuts, swapIns, used } = k.inspect.swap();
  console.log(`${rightBytes / MiB} MiB read back right: ${swapOuts} pages swapped out, ${swapIns} in.`);
  console.log(`After its exit, ${k.inspect.pages().used} frames and ${used} swap slots are in use.`);
}
