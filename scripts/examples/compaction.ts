// A load that finds no hole succeeds after compaction, while the disk is writing into a pinned partition.
import assert from "node:assert/strict";
import { addDisk, type Kernel, KiB, type Partition, probeDisk } from "kmemu";

export default function* (k: Kernel) {
  function load(name: string, sizeKiB: number): Partition {
    const text = new TextEncoder().encode(name);
    const partition = k.loadProgram({ name, text, heapBytes: sizeKiB * KiB - 8 }, "run-time");
    assert(partition, `${name} does not fit`);
    return partition;
  }
  const show = (title: string, partitions: Partition[]): void =>
    console.log(title.padEnd(8), partitions.map(({ name, base }) => `${name} at 0x${base.toString(16)}`).join(", "));

  const [a, pinned, b, c, d, e] = ["a", "pinned", "b", "c", "d", "e"].map((name) => load(name, 640));
  for (const partition of [b, d]) k.destroySpace(partition);
  show("Before:", [a, pinned, c, e]);

  const driver = probeDisk(k, addDisk(k, { image: new Uint8Array(512).fill(0x5a) }).dev);
  assert(driver);
  const target = k.pinPartition(pinned) + pinned.segments.heap.start;
  let result: number | undefined;
  const reader = k.create(
    function* () {
      result = yield* driver.read(0, target, 512);
    },
    4096,
    30,
    "reader",
  );
  k.resume(reader);

  const large = load("large", 1200);
  assert.equal(result, undefined, "the transfer is still in flight");
  show("After:", [a, pinned, c, e, large]);
  yield* k.join(reader);
  k.unpinPartition(pinned);

  assert.equal(result, 0);
  assert.equal(
    k.runIn(pinned, () => k.read8(pinned.segments.heap.start + 511)),
    0x5a,
  );
  for (const partition of [a, pinned, c, e, large]) {
    const text = k.runIn(partition, () => k.readBytes(0, partition.name.length));
    assert.equal(new TextDecoder().decode(text), partition.name);
    k.destroySpace(partition);
  }
  driver.remove();
  console.log("Every process's data is intact, and the sector arrived.");
}
