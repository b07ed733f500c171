// Two processes use one logical address and hold different data: first under relocation, then under paging.
import assert from "node:assert/strict";
import { type AddressSpace, type Kernel, PROT_WRITE } from "kmemu";
import type { ScenarioOptions } from "kmemu/harness";

/** The last process reaches for the kernel on purpose. */
export const options: ScenarioOptions = { expect: "protection-fault" };

export default function* (k: Kernel) {
  function* share(title: string, spaces: (AddressSpace | null)[], address: number) {
    console.log(title);
    const pids = spaces.map((space, index) => {
      assert(space);
      return k.spawn(space, function* () {
        k.write32(address, 100 + index);
        yield* k.schedule();
        assert.equal(k.read32(address), 100 + index);
        console.log(`  ${space.name} reads ${k.read32(address)}`);
        for (const step of k.inspect.translate(address, { space }).steps) console.log(`    ${step}`);
      });
    });
    pids.forEach(k.resume);
    for (const pid of pids) yield* k.join(pid);
  }

  const load = (name: string) => k.loadProgram({ name, text: [0x90], heapBytes: 1000 }, "run-time");
  yield* share("Relocation, logical address 0x40", ["a", "b"].map(load), 0x40);

  const paged = ["c", "d"].map(k.createAddressSpace);
  for (const space of paged) assert(space && k.mmap(space, 4096, PROT_WRITE, 0x40000000));
  yield* share("Paging, logical address 0x40000040", paged, 0x40000040);

  const snoop = k.createAddressSpace("snoop");
  assert(snoop);
  const pid = k.spawn(snoop, () => k.read32(k.etext));
  k.resume(pid);
  yield* k.join(pid);
  console.log("A process that read kernel memory was killed, and the kernel goes on:");
}
