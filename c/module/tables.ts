// The tables that the macros of <linux/module.h> leave in a module. Each is a section of records made of words.
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { Image } from "../object/image.js";

/** An image's bytes, as they will lie at `base`. */
export class LoadedBytes {
  readonly view: DataView;

  constructor(
    readonly image: Image,
    readonly base: Address,
    readonly bytes: Uint8Array,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  records(section: string, wordsEach: number): number[][] {
    const { start, end } = this.image.section(section);
    const recordBytes = wordsEach * WORD_BYTES;
    return Array.from({ length: Math.floor((end - start) / recordBytes) }, (_, record) =>
      Array.from({ length: wordsEach }, (_, word) =>
        this.view.getUint32(start + record * recordBytes + word * WORD_BYTES, true),
      ),
    );
  }

  stringAt(address: Address): string {
    const rest = this.bytes.subarray(Math.max(address - this.base, 0));
    return new TextDecoder().decode(rest.subarray(0, Math.max(rest.indexOf(0), 0)));
  }
}

/** `EXPORT_SYMBOL` makes a record of an address and a name. */
export function readExports(loaded: LoadedBytes): Map<string, Address> {
  return new Map(loaded.records("__ksymtab", 2).map(([address, name]) => [loaded.stringAt(name), address]));
}

export interface Parameter {
  readonly name: string;
  /** As written in `module_param`, or `string` for `module_param_string`, or `callback` for `module_param_cb`. */
  readonly type: string;
  readonly address: Address;
  /** The elements of an array, or the bytes of a `string`. It is 0 for a single value. */
  readonly capacity: number;
  /** Where an array's length goes, or NULL. For a `callback`, the function that takes its text. */
  readonly countAddress: Address;
}

export function readParameters(loaded: LoadedBytes): Parameter[] {
  return loaded.records("__param", 5).map(([name, type, address, capacity, countAddress]) => ({
    name: loaded.stringAt(name),
    type: loaded.stringAt(type),
    address,
    capacity,
    countAddress,
  }));
}
