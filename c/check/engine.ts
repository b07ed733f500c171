// What runs machine code and watches its values, as the rest of c/ sees it.
import type { Address, Range } from "../../hal/units.js";
import type { Access } from "../../kernel/core/observer.js";
import type { PlacedImage } from "../object/image.js";
import type { HeapBlocks } from "./values/heap-blocks.js";
import type { Origin as KnownOrigin } from "./values/origin.js";

/** Stands for the block or the variable that a pointer came from. */
export type Origin = KnownOrigin | null;
export const NO_ORIGIN: Origin = null;

/** Where an activation runs. */
export interface Setting {
  /** The free part of the stack. The stack pointer starts at its end, and may not go below its start. */
  readonly stack: Range;
  /** Whose stack it is, as in `process 1 (reader)`. */
  readonly owner: string;
  /** The code that it may run. Modules come and go while it does. */
  images(): readonly PlacedImage[];
}

export type ComparisonListener = (pc: number, a: number, b: number) => void;

/** One call from the host into C, with registers of its own, from its entry until it returns. */
export interface Activation {
  readonly setting: Setting;
  pc: Address;
  /** Unsigned. */
  register(index: number): number;
  /** The value counts as written. */
  setRegister(index: number, value: number, origin?: Origin): void;
  originIn(index: number): Origin;
  /** Reports an `uninitialized-read` if the register has unwritten bits. `use` is as in `argument 1 of kfree`. */
  requireWritten(index: number, use: string): void;
  /** Runs until `pc` is at an `ecall`. Any other reason to stop is thrown as a report. */
  run(): void;
  /** Says that the function `name`, whose stub `pc` is at, has returned: goes on from `ra`. */
  returnFromStub(name: string): void;
  /** Where each function under way has got to, innermost first: `pc`, then the address of each call. */
  backtrace(): Address[];
  /** Until it is called with null, `listener` hears the operands of each comparison. Code is slower meanwhile. */
  watchComparisons(listener: ComparisonListener | null): void;
  /** Its frames are gone, whether it has returned or not. */
  end(): void;
}

/** One for each kernel. Addresses are translated as the MMU stands. */
export interface Engine {
  /** Pointers to its functions and variables are stale from now on. */
  removeImage(placed: PlacedImage): void;
  start(setting: Setting): Activation;
  /** For a pointer that the host makes: the live block that holds the address. */
  originOf(address: Address): Origin;
  /** Reports if a pointer of this origin may not be used for these bytes. With no bytes, only if it is stale when `call` gets it. */
  checkReach(origin: Origin, address: Address, sizeBytes: number, access: Access, call?: string): void;
  /** The running process keeps its heap's blocks here. Pointers into them get origins, and the rest of the heap is closed. */
  watchHeap(heap: HeapBlocks): void;
  /** The running process has been given these bytes, and has yet to write them. */
  markUnwritten(address: Address, sizeBytes: number): void;
  /** How far into these bytes of the running process the first lies that nobody has written, if any does. */
  firstUnwritten(address: Address, sizeBytes: number): number | undefined;
  /** The host has copied these bytes for C: what is known of the values goes with them. */
  copied(to: Address, from: Address, sizeBytes: number): void;
}
