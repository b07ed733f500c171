// Which word of the heap each value came from, and which store put it there. A wild access is seldom the mistake
// itself: it follows a tag or a link that an earlier store has spoiled.
import { REGISTER_COUNT } from "../../hal/riscv/hart.js";
import type { Instruction } from "../../hal/riscv/instructions.js";
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { Site } from "./fault.js";
import { HEAP_START } from "./memory.js";

export interface Writer {
  readonly site: Site;
  /** Which of the allocator's calls it was in, counted from 1. */
  readonly call: number;
  /** The word, as it stood before that call, from which the stored value was worked out. */
  readonly source?: Origin;
}

/** A load from the heap. */
export interface Origin {
  readonly address: Address;
  /** Undefined if the word was not the allocator's own writing. */
  readonly writer: Writer | undefined;
  readonly order: number;
}

/** A longer store is a copy of the user's data, or a fill. */
const LONGEST_NOTED_BYTES = 256;

export class Provenance {
  calls = 0;
  /** The origin of the address of the latest load or store. */
  ofAddress: Origin | undefined;
  private readonly registers = new Array<Origin | undefined>(REGISTER_COUNT).fill(undefined);
  /** For the words of the stack and of variables. */
  private readonly variables = new Map<Address, Origin | undefined>();
  private readonly writers = new Map<Address, Writer>();
  /** For the words that this call has stored: who had stored them before it. */
  private readonly replaced = new Map<Address, Writer | undefined>();
  private loads = 0;

  beginCall(): void {
    this.calls++;
    this.replaced.clear();
    this.registers.fill(undefined);
  }

  writerOf(address: Address): Writer | undefined {
    return this.writers.get(wordOf(address));
  }

  writerBeforeCall(address: Address): Writer | undefined {
    const word = wordOf(address);
    return this.replaced.has(word) ? this.replaced.get(word) : this.writers.get(word);
  }

  loading(address: Address, { rd, rs1 }: Instruction): void {
    this.ofAddress = this.registers[rs1];
    const isInHeap = address >= HEAP_START;
    this.set(
      rd,
      isInHeap ? { address, writer: this.writerOf(address), order: this.loads++ } : this.variables.get(address),
    );
  }

  storing(address: Address, { rs1, rs2 }: Instruction, site: Site): void {
    this.ofAddress = this.registers[rs1];
    if (address < HEAP_START) {
      this.variables.set(address, this.registers[rs2]);
      return;
    }
    const word = wordOf(address);
    if (!this.replaced.has(word)) this.replaced.set(word, this.writers.get(word));
    this.writers.set(word, { site, call: this.calls, source: this.beforeCall(this.registers[rs2]) });
  }

  /** Of a block's address plus its size, the size was read later, and has not yet been put to the test. */
  computing({ rd, rs1, rs2 }: Instruction): void {
    const [a, b] = [this.registers[rs1], this.registers[rs2]];
    this.set(rd, (a?.order ?? -1) > (b?.order ?? -1) ? a : b);
  }

  /** For bytes that the library or the user has written. */
  overwritten(start: Address, sizeBytes: number, site?: Site): void {
    const writer = site !== undefined && sizeBytes <= LONGEST_NOTED_BYTES ? { site, call: this.calls } : undefined;
    for (let word = wordOf(start); word < start + sizeBytes; word += WORD_BYTES) {
      if (writer === undefined) this.writers.delete(word);
      else this.writers.set(word, writer);
    }
  }

  /** For a register that the library has set. */
  forget(register: number): void {
    this.registers[register] = undefined;
    this.ofAddress = undefined;
  }

  /** Follows a value back past this call's own stores. It keeps no older history, which would grow without end. */
  private beforeCall(origin: Origin | undefined): Origin | undefined {
    if (origin?.writer === undefined) return origin;
    const { site, call, source } = origin.writer;
    return call === this.calls ? source : { ...origin, writer: { site, call } };
  }

  private set(register: number, origin: Origin | undefined): void {
    if (register !== 0) this.registers[register] = origin;
  }
}

function wordOf(address: Address): Address {
  return address - (address % WORD_BYTES);
}
