// What compiling and linking give: all that a loader and a checker need, worked out once for any number of runs.
// Every place in it is an offset from the start of the image.
//
//   | text, and a stub for each import | constants | data and bss |
//   0                          textBytes   readOnlyBytes     sizeBytes
import type { Address, Range } from "../../hal/units.js";

export interface SourceLine {
  /** An absolute path, where the debug information allows. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A global, a static or a string constant. A gap that belongs to nothing follows each, where the object allows. */
export interface GlobalVariable {
  /** Null for a string constant, and for other data with no name in the source. */
  readonly name: string | null;
  readonly offset: number;
  readonly sizeBytes: number;
}

/** A local variable or a parameter that lives in its function's frame. */
export interface LocalVariable {
  readonly name: string;
  /** From the function's `frameRegister`. */
  readonly frameOffset: number;
  readonly sizeBytes: number;
  /** False for an array, a struct or a union. */
  readonly isScalar: boolean;
}

export interface CFunction {
  readonly name: string;
  readonly code: Range;
  /** The number of the register that its locals are found from, once its prologue has run: s0 or sp. */
  readonly frameRegister: number;
  /** Empty without debug information. */
  readonly locals: readonly LocalVariable[];
  /** False only if the debug information shows that it is not. */
  readonly isOptimised: boolean;
}

/** A place that the linker fills with the address of a variable, or with a part of that address. */
export interface Reference {
  /** Of a word of data; or of the instruction that completes the address, as an `addi`, a load or a store does. */
  readonly offset: number;
  readonly variable: GlobalVariable;
}

export interface Image {
  /** A multiple of the page size; so is `readOnlyBytes`. */
  readonly textBytes: number;
  readonly readOnlyBytes: number;
  readonly sizeBytes: number;
  /** The symbols that it defines for others. */
  readonly symbols: ReadonlyMap<string, number>;
  /** The symbols that it needs, but for weak ones. Each has a stub: one `ecall`, at this offset. */
  readonly imports: ReadonlyMap<string, number>;
  /** One more `ecall`. A function that the host calls returns to it. */
  readonly returnStub: number;
  readonly variables: readonly GlobalVariable[];
  readonly references: readonly Reference[];
  /** Where the sections of this name lie, side by side and in the order of their files. Empty if there is none. */
  section(name: string): Range;
  /** All `sizeBytes` of it, for an image at `base`. An import that `resolve` does not know leads to its stub. */
  relocate(base: Address, resolve: (name: string) => Address | undefined): Uint8Array;
  functionAt(offset: number): CFunction | undefined;
  lineAt(offset: number): SourceLine | undefined;
}

/** An image in memory. `base` is an address as its own code sees it. */
export interface PlacedImage {
  readonly image: Image;
  readonly base: Address;
  /** As in `module edu`. */
  readonly label: string;
}

export function imageAt(images: readonly PlacedImage[], address: Address): PlacedImage | undefined {
  return images.find(({ base, image }) => address >= base && address < base + image.sizeBytes);
}

/** The image that has this address in its text. */
export function codeAt(images: readonly PlacedImage[], address: Address): PlacedImage | undefined {
  const placed = imageAt(images, address);
  return placed !== undefined && address < placed.base + placed.image.textBytes ? placed : undefined;
}
