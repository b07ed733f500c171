// Where a value came from. For a pointer that is the block or the variable that it may be used for.
import { hex, plural } from "../../../hal/format.js";
import type { Address } from "../../../hal/units.js";
import type { Block } from "../../../kernel/debug/block.js";
import type { CFunction, GlobalVariable, LocalVariable } from "../../object/image.js";

/** Something that pointers can outlive: a block, a frame or an image. */
export interface Life {
  /** How often it has ended. An element of a mempool can begin again. */
  readonly endings: number;
}

/** The life of a frame or an image. */
export class Scope implements Life {
  endings = 0;

  /** `name` is a function's, or an image's label. */
  constructor(readonly name: string) {}
}

export type Source =
  | { readonly kind: "block"; readonly block: Block }
  | { readonly kind: "global"; readonly variable: GlobalVariable }
  | { readonly kind: "local"; readonly variable: LocalVariable }
  /** A variable-length array, or what `alloca` gave. */
  | { readonly kind: "dynamic" }
  /** Somewhere in a frame: nothing is known of its bounds. */
  | { readonly kind: "frame" }
  /** A number that may lead from one block to another. What it is added to could point anywhere. */
  | { readonly kind: "distance" }
  /** No pointer: a value with unwritten bits, which were first loaded from `start`. */
  | { readonly kind: "unwritten"; readonly through: Origin | null; readonly local: NamedLocal | null };

export interface NamedLocal {
  readonly fn: CFunction;
  readonly variable: LocalVariable;
}

/** One class serves for every source, since each load and store looks at one. */
export class Origin {
  readonly start: Address;
  /** A block's can move, since it may be resized. */
  end: Address;
  private readonly endingsBefore: number;

  constructor(
    start: Address,
    end: Address,
    readonly life: Life,
    readonly source: Source,
  ) {
    // One bound that V8 took for a double would slow every origin down.
    this.start = start | 0;
    this.end = end | 0;
    this.endingsBefore = life.endings;
  }

  get isStale(): boolean {
    return this.life.endings !== this.endingsBefore;
  }

  admits(address: Address, sizeBytes: number): boolean {
    return address >= this.start && address + sizeBytes <= this.end && this.life.endings === this.endingsBefore;
  }

  holds(address: Address): boolean {
    return address >= this.start && address < this.end;
  }

  isSameAs(other: Origin): boolean {
    return this.life === other.life && this.end === other.end;
  }

  /** As in `at offset 8, just past the end of the 8-byte local variable name of probe`. */
  locate(address: Address): string {
    const { source, end } = this;
    if (source.kind === "block") return source.block.locate(address);
    if (source.kind === "frame") return `in the frame of ${this.scopeName}`;
    // A local's origin may also take in its neighbour below.
    const sizeBytes = source.kind === "local" ? source.variable.sizeBytes : end - this.start;
    const offset = address - (end - sizeBytes);
    const thing = `the ${sizeBytes}-byte ${this.noun}`;
    if (offset < 0) return `${plural(-offset, "byte")} before ${thing}`;
    if (offset < sizeBytes) return `at offset ${offset} of ${thing}`;
    const distance = offset === sizeBytes ? "just" : plural(offset - sizeBytes, "byte");
    return `at offset ${offset}, ${distance} past the end of ${thing}`;
  }

  private get scopeName(): string {
    return (this.life as Scope).name;
  }

  private get noun(): string {
    const { source, scopeName } = this;
    if (source.kind === "local") return `local variable ${source.variable.name} of ${scopeName}`;
    if (source.kind !== "global") return `room for a variable-length array or an alloca buffer of ${scopeName}`;
    const { name } = source.variable;
    return name === null ? `constant at ${hex(this.start)} in ${scopeName}` : `variable ${name} of ${scopeName}`;
  }
}

const FOR_EVER = new Scope("");

export const DISTANCE = new Origin(1 << 31, 0x7fffffff, FOR_EVER, { kind: "distance" });

export function unwrittenAt(address: Address, through: Origin | null, local: NamedLocal | null): Origin {
  return new Origin(address, address, FOR_EVER, { kind: "unwritten", through, local });
}
