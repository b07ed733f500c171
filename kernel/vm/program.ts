import { toBytes } from "../../hal/bytes.js";
import { isCount } from "../../hal/fault.js";
import { type Address, type Range, roundUp } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";

/** A program as a linker leaves it. In memory its segments follow one another, each padded to 8 bytes. */
export interface ProgramImage {
  readonly name: string;
  readonly text: ArrayLike<number>;
  readonly data?: ArrayLike<number>;
  readonly bssBytes?: number;
  readonly heapBytes?: number;
  readonly stackBytes?: number;
  /** The address of the text that the linker assumed. Default 0. */
  readonly origin?: Address;
  /** Where the text and data hold 32-bit addresses, as offsets from the start of the text. */
  readonly fixups?: readonly number[];
}

export type Segments = Readonly<Record<"text" | "data" | "bss" | "heap" | "stack", Range>>;

/** A checked image. */
export class Program {
  readonly name: string;
  readonly origin: Address;
  readonly sizeBytes: number;
  /** The text and the data, as they lie in memory. */
  private readonly contents: Uint8Array;
  private readonly fixups: readonly number[];
  private readonly lengths: Readonly<Record<keyof Segments, number>>;

  constructor(gate: Gate, call: string, image: ProgramImage) {
    gate.requireText(call, "image.name", image?.name);
    const { bssBytes = 0, heapBytes = 0, stackBytes = 0, origin = 0, fixups = [] } = image;
    const [text, data] = [image.text, image.data ?? []].map((bytes) =>
      toBytes(call, bytes, (fault) => gate.reports.throw(fault)),
    );
    for (const [name, value] of Object.entries({ bssBytes, heapBytes, stackBytes, origin }))
      gate.requireCount(call, `image.${name}`, value);
    if (text.length === 0) gate.refuse(call, "the length of image.text", "1 or more", 0);
    if (origin % BLOCK_UNIT !== 0) gate.refuse(call, "image.origin", `a multiple of ${BLOCK_UNIT}`, origin);
    const pad = (length: number): number => roundUp(length, BLOCK_UNIT);
    this.lengths = {
      text: pad(text.length),
      data: pad(data.length),
      bss: pad(bssBytes),
      heap: pad(heapBytes),
      stack: pad(stackBytes),
    };
    this.contents = new Uint8Array(this.lengths.text + this.lengths.data);
    this.contents.set(text);
    this.contents.set(data, this.lengths.text);
    if (!Array.isArray(fixups)) gate.refuse(call, "image.fixups", "an array of offsets", fixups);
    for (const offset of fixups) {
      if (!isCount(offset) || offset + 4 > this.contents.length)
        gate.refuse(call, "each fix-up", "the offset of a word in the text or data", offset);
    }
    this.name = image.name;
    this.origin = origin;
    this.fixups = fixups;
    this.sizeBytes = Object.values(this.lengths).reduce((sum, length) => sum + length);
  }

  /** The text and data, with their addresses corrected for a text that starts at `start`. */
  relocatedTo(start: Address): Uint8Array {
    const bytes = this.contents.slice();
    const view = new DataView(bytes.buffer);
    for (const offset of new Set(this.fixups))
      view.setUint32(offset, view.getUint32(offset, true) + start - this.origin, true);
    return bytes;
  }

  segmentsAt(start: Address): Segments {
    let end = start;
    const next = (length: number): Range => {
      end += length;
      return { start: end - length, end };
    };
    const { text, data, bss, heap, stack } = this.lengths;
    return { text: next(text), data: next(data), bss: next(bss), heap: next(heap), stack: next(stack) };
  }
}
