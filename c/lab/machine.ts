// The board's processor, with nothing on it but a student's allocator. It counts instructions and follows calls.
import { hex } from "../../hal/format.js";
import { Hart, type Port, type Watcher } from "../../hal/riscv/hart.js";
import { decode, INSTRUCTION_BYTES, type Instruction, Op } from "../../hal/riscv/instructions.js";
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { Image } from "../object/image.js";
import { A0, A1, ARGUMENT_REGISTERS, ArgumentReader, RA, SP } from "../run/convention.js";
import { sourceText } from "../run/source-text.js";
import { Fault, type Site } from "./fault.js";
import { Library } from "./library.js";
import { HEAP_START, IMAGE_BASE, LabMemory, STACK_TOP } from "./memory.js";
import type { Provenance } from "./provenance.js";

/** Xinu's variables, by their offsets in the page that kmemu provides. */
const PROVIDED: Readonly<Record<string, number>> = { memlist: 0, minheap: 8, maxheap: 12 };
/** How long a call that does not return is watched, to find its loop. */
const WATCHED_INSTRUCTIONS = 1_000_000;
/** No function can have a frame of fewer than 16 bytes, so a deeper chain of calls has outgrown any stack. */
const MAX_DEPTH = 2 ** 20;

export class LabMachine implements Port, Watcher {
  readonly memory: LabMemory;
  readonly library: Library;
  private readonly hart = new Hart();
  private readonly code: Instruction[] = [];
  private readonly importsAt = new Map<Address, string>();
  private executed = 0;
  /** The call that the running function was entered by. */
  private caller: Site | null = null;
  private depth = 0;
  /** The latest jump, and the latest in the outermost function that was no call or return. */
  private lastJump: Address = 0;
  private lastOuterJump: Address = 0;
  /** While a loop is looked for: the outermost jump backwards so far. */
  private loop: { site: Site | null; depth: number; target: Address } | null = null;

  constructor(
    readonly image: Image,
    heapBytes: number,
    output: (text: string) => void,
    /** Following values is slow, so it is for a run that is known to go wrong. */
    readonly provenance: Provenance | null,
  ) {
    const here = (): Site => this.here();
    this.memory = new LabMemory(image, heapBytes, here);
    this.library = new Library(this.memory, here, output);
    const { ram } = this.memory;
    ram.write(
      IMAGE_BASE,
      image.relocate(IMAGE_BASE, (name) => this.addressOf(name)),
    );
    for (let offset = 0; offset < image.textBytes; offset += INSTRUCTION_BYTES) {
      this.code.push(decode(ram.words[(IMAGE_BASE + offset) / WORD_BYTES]));
    }
    for (const [name, offset] of image.imports) this.importsAt.set(IMAGE_BASE + offset, name);
  }

  get instructions(): number {
    return this.executed + this.library.instructions;
  }

  /** After a fault: the instruction that the processor stopped at. */
  get pc(): Address {
    return this.hart.pc;
  }

  addressOf(name: string): Address | undefined {
    const offset = this.image.symbols.get(name);
    if (offset !== undefined) return IMAGE_BASE + offset;
    return Object.hasOwn(PROVIDED, name) ? this.memory.providedVariables + PROVIDED[name] : undefined;
  }

  /** Makes all of the heap one free block on Xinu's `memlist`. */
  setUpMemlist(): void {
    const { memory } = this;
    const sizeBytes = memory.heapLimit - HEAP_START - ((memory.heapLimit - HEAP_START) % 8);
    const set = (name: string, value: number, offset = 0): void =>
      memory.ram.store((this.addressOf(name) as Address) + offset, WORD_BYTES, value);
    memory.break = memory.heapLimit;
    if (sizeBytes > 0) {
      set("memlist", HEAP_START);
      set("memlist", sizeBytes, WORD_BYTES);
      memory.ram.store(HEAP_START + WORD_BYTES, WORD_BYTES, sizeBytes);
    }
    set("minheap", HEAP_START);
    set("maxheap", HEAP_START + sizeBytes - 1);
  }

  /** Gives the function's result, unsigned. Throws a `Fault` if it goes wrong, or takes over `limit` instructions. */
  call(name: string, args: readonly number[], limit: number): number {
    const { hart } = this;
    hart.registers.set(args, A0);
    hart.registers[SP] = STACK_TOP;
    hart.registers[RA] = IMAGE_BASE + this.image.returnStub;
    hart.pc = this.addressOf(name) as Address;
    this.caller = null;
    this.depth = 0;
    this.lastOuterJump = 0;
    this.loop = null;
    this.memory.beginCall();
    this.provenance?.beginCall();
    if (!this.runFor(limit)) {
      const loop = { site: null, depth: Number.POSITIVE_INFINITY, target: 0 };
      this.loop = loop;
      if (!this.runFor(WATCHED_INSTRUCTIONS)) {
        const message = `had not returned after ${Math.floor(limit / 1e6)} million instructions`;
        throw new Fault("endless loop", message, "the loop", loop.site ?? this.here());
      }
    }
    return hart.registers[A0] >>> 0;
  }

  /** The `return` statement that ended the latest call. Where there are several, each jumps to one shared exit. */
  get returnSite(): Site {
    const isReturn = (pc: Address): boolean => {
      const source = this.image.lineAt(pc - IMAGE_BASE);
      return source !== undefined && /\breturn\b/.test(sourceText(this.image, source));
    };
    return { pc: [this.lastJump, this.lastOuterJump].find(isReturn) ?? this.lastJump, caller: null };
  }

  fetch(pc: Address): Instruction {
    const instruction = this.code[(pc - IMAGE_BASE) >> 2];
    if (instruction !== undefined && (pc & 3) === 0) return instruction;
    const site = { pc: this.lastJump, caller: this.caller };
    throw new Fault("wild access", `jumped to ${hex(pc >>> 0)}, where there is no code`, "the jump", site);
  }

  load(address: Address, sizeBytes: number, instruction: Instruction): number {
    this.provenance?.loading(address, instruction);
    return this.memory.load(address, sizeBytes);
  }

  store(address: Address, sizeBytes: number, value: number, instruction: Instruction): void {
    this.provenance?.storing(address, instruction, this.here());
    this.memory.store(address, sizeBytes, value);
  }

  computing(instruction: Instruction): void {
    this.provenance?.computing(instruction);
  }

  branching({ immediate }: Instruction): void {
    if (this.loop !== null && immediate <= 0) this.noteLoop(this.hart.pc + immediate);
  }

  jumping({ op, rd, rs1 }: Instruction, target: Address): void {
    const { pc } = this.hart;
    this.lastJump = pc;
    if (rd === RA) {
      if (this.depth === MAX_DEPTH) throw new Fault("stack overflow", "recursed for ever", "the call", this.here());
      this.caller = this.here();
      this.depth++;
    } else if (op === Op.Jalr && rs1 === RA) {
      this.leave();
    } else {
      if (this.depth === 0) this.lastOuterJump = pc;
      if (this.loop !== null && op === Op.Jal && target <= pc) this.noteLoop(target);
    }
  }

  /** Says whether the outermost function has returned. */
  private runFor(instructions: number): boolean {
    const { hart } = this;
    for (let left = instructions; left > 0; ) {
      let count = 0;
      let stop: Instruction | null = null;
      for (; stop === null && count < left; count++) stop = hart.step(this, this);
      this.executed += stop === null ? count : count - 1;
      if (stop === null) return false;
      if (hart.pc === IMAGE_BASE + this.image.returnStub) return true;
      const before = this.library.instructions;
      this.callLibrary();
      left -= count + this.library.instructions - before;
    }
    return false;
  }

  private callLibrary(): void {
    const { registers, pc } = this.hart;
    const name = this.importsAt.get(pc);
    if (name === undefined) throw new Fault("trap", "reached an instruction that cannot be run", "it", this.here());
    const wordAt = (index: number): number =>
      index < ARGUMENT_REGISTERS
        ? registers[A0 + index] >>> 0
        : this.memory.load(registers[SP] + (index - ARGUMENT_REGISTERS) * WORD_BYTES, WORD_BYTES);
    const earlierStores = this.memory.stores.length;
    this.provenance?.forget(A0);
    const result = this.library.call(name, new ArgumentReader(wordAt));
    for (const { start, end, site } of this.memory.stores.slice(earlierStores)) {
      this.provenance?.overwritten(start, end - start, site);
    }
    if (typeof result === "bigint") registers[A1] = Number(BigInt.asIntN(32, result >> 32n));
    registers[A0] = typeof result === "bigint" ? Number(BigInt.asIntN(32, result)) : result;
    this.hart.pc = registers[RA];
    this.leave();
  }

  private leave(): void {
    if (this.caller === null) return;
    this.caller = this.caller.caller;
    this.depth--;
  }

  /** The loop that never ends is the outermost of those that still turn. */
  private noteLoop(target: Address): void {
    const { loop, depth } = this;
    if (loop === null || depth > loop.depth || (depth === loop.depth && target > loop.target)) return;
    Object.assign(loop, { site: this.here(), depth, target });
  }

  private here(): Site {
    return { pc: this.hart.pc, caller: this.caller };
  }
}
