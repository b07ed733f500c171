// A call to the kernel or the C library hardly moves the clock, yet it takes the host as long as dozens of instructions do.
// So an endless loop of calls would need minutes to reach the tick limit, if their work were not counted against it too.
// A long loop that counts its turns must still be allowed to end, so only work that gets nowhere is counted: that of
// code whose variables are as they were before, that of code which compares the same values over and over, whatever
// else it counts, and that of formatting, of which nobody wants a million lines.
import { createHash } from "node:crypto";
import { WORD_BYTES } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { Binding } from "../bindings/binding.js";
import type { Activation } from "../check/engine.js";
import { A0, SP } from "./convention.js";

/** What each is worth, in ticks. It may not depend on who is watching, or the runs of a sweep would differ. */
const CALL_TICKS = 100;
const ALLOCATION_TICKS = 600;
/** The variables are looked at once in this many calls. */
const CALLS_A_LOOK = 64;
/** The comparisons are watched between three looks, out of this many. */
const LOOKS_A_ROUND = 32;
/** The registers that outlast a call, s0 to s11, and how much of the stack, are taken for the variables. */
const SAVED_REGISTERS = [8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];
const STACK_BYTES = 2048;

/** The work that has been done for one call into C since it last slept. */
export class Effort {
  private ticks = 0;
  private calls = 0;
  private ticksSinceLook = 0;
  /** That an allocator gives another address each time is no progress. */
  private readonly allocated = new Set<number>();
  /** Those that it has given more than once. Until then, a loop may be on its way to using memory up. */
  private readonly reused = new Set<number>();
  private readonly states = new Set<string>();
  private looks = 0;
  /** The work of this round that the variables gave no reason to count. */
  private ticksInDoubt = 0;
  private readonly comparisons = new Set<string>();
  private knownComparisons = 0;

  constructor(
    private readonly host: CodeHost,
    private readonly activation: Activation,
    private readonly stackEnd: number,
  ) {}

  /** Call it once the binding has given its result. */
  count({ result, isVariadic }: Binding): void {
    const { scheduler } = this.host;
    const isAllocation = result === "block" || result === "page";
    if (isAllocation) {
      const address = this.activation.register(A0) | 0;
      (this.allocated.has(address) ? this.reused : this.allocated).add(address);
    }
    if (isVariadic) this.ticks += CALL_TICKS;
    else this.ticksSinceLook += isAllocation ? ALLOCATION_TICKS : CALL_TICKS;
    if (++this.calls % CALLS_A_LOOK === 0) this.look();
    if (this.ticks > scheduler.tickLimit) scheduler.passLimit(", counting the work of the calls that C made");
  }

  /** Call it when the code sleeps. */
  reset(): void {
    this.ticks = 0;
    this.ticksSinceLook = 0;
    this.states.clear();
    this.startRound();
  }

  private look(): void {
    const state = this.digestOfVariables();
    if (this.states.has(state)) this.ticks += this.ticksSinceLook;
    else this.ticksInDoubt += this.ticksSinceLook;
    this.states.add(state);
    this.ticksSinceLook = 0;

    const looksLeft = LOOKS_A_ROUND - ++this.looks;
    if (looksLeft === 2) this.activation.watchComparisons((pc, a, b) => this.noteComparison(pc, a, b));
    if (looksLeft === 1) this.knownComparisons = this.comparisons.size;
    if (looksLeft > 0) return;
    if (this.comparisons.size === this.knownComparisons) this.ticks += this.ticksInDoubt;
    this.startRound();
  }

  private startRound(): void {
    this.looks = 0;
    this.ticksInDoubt = 0;
    this.comparisons.clear();
    this.activation.watchComparisons(null);
  }

  private noteComparison(pc: number, a: number, b: number): void {
    const operands = [a, b].map((value) => (this.reused.has(value) ? "block" : value));
    this.comparisons.add(`${pc} ${operands}`);
  }

  private digestOfVariables(): string {
    const { activation } = this;
    const { mmu, ram } = this.host.core.machine;
    const words = SAVED_REGISTERS.map((register) => activation.register(register));
    const start = activation.register(SP);
    for (let address = start; address < Math.min(start + STACK_BYTES, this.stackEnd); address += WORD_BYTES) {
      const physical = mmu.tryTranslate(address, WORD_BYTES, false);
      if (physical >= 0) words.push(ram.words[physical >> 2]);
    }
    const kept = Int32Array.from([activation.pc, ...words]).filter((word) => !this.allocated.has(word));
    return createHash("sha1").update(kept).digest("base64");
  }
}
