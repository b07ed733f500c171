import { REGISTER_COUNT } from "../../../hal/riscv/hart.js";
import type { Origin } from "./origin.js";

/** What is known of the value in each register. */
export class RegisterTags {
  /** The bits that nobody wrote. */
  readonly masks = new Int32Array(REGISTER_COUNT);
  /** For a value with unwritten bits, the origin tells where those came from. */
  readonly origins: (Origin | null)[] = new Array(REGISTER_COUNT).fill(null);
  /** With a bit for each register: those that have unwritten bits. */
  unwritten = 0;

  originIn(register: number): Origin | null {
    return this.origins[register];
  }

  set(register: number, mask: number, origin: Origin | null): void {
    if (register === 0) return;
    const bit = 1 << register;
    this.masks[register] = mask;
    this.unwritten = mask === 0 ? this.unwritten & ~bit : this.unwritten | bit;
    this.origins[register] = origin;
  }
}
