// What replay stores in blocks: random bytes, repeated. Each block starts at another place among them, so a byte that
// is lost, shifted or taken from another block shows.
import type { Address } from "../../../hal/units.js";
import { seededRandom } from "../../../kernel/core/random.js";
import type { HeapMemory } from "./open.js";

/** A prime, so that no likely shift maps the bytes on to themselves. */
const PERIOD = 65521;

export const INTACT = -1;

/** A block's `serial` number decides its contents. */
export class Contents {
  /** Two periods, so that one can be cut out from anywhere in the first. */
  private readonly noise = Buffer.alloc(2 * PERIOD);

  constructor(private readonly memory: HeapMemory) {
    const random = seededRandom(0);
    // Never 0, which is what a stray store most often writes.
    this.noise.fill(new Uint8Array(PERIOD).map(() => 1 + 255 * random()));
  }

  /** Fills a block from offset `from` to offset `to`. */
  fill(address: Address, serial: number, from: number, to: number): void {
    for (let offset = from; offset < to; offset += PERIOD) {
      this.memory.writeBytes(address + offset, this.expected(serial, offset, to));
    }
  }

  /** The offset of the first wrong byte, or `INTACT`. */
  findDamage(address: Address, serial: number, sizeBytes: number): number {
    for (let offset = 0; offset < sizeBytes; offset += PERIOD) {
      const expected = this.expected(serial, offset, sizeBytes);
      const found = this.memory.readBytes(address + offset, expected.length);
      if (!expected.equals(found)) return offset + expected.findIndex((byte, index) => byte !== found[index]);
    }
    return INTACT;
  }

  /** The bytes from `offset` on, up to `end` or for one period. */
  private expected(serial: number, offset: number, end: number): Buffer {
    const first = (serial + offset) % PERIOD;
    return this.noise.subarray(first, first + Math.min(end - offset, PERIOD));
  }
}
