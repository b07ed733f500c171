// A faster way through the instructions that nothing is special about, which are nearly all of them.
//
// It follows the links of the instruction cache, and keeps the stack's translation at hand. It judges no access: at the
// first doubt it stops, with that instruction not begun, and the processor takes it by the full path.
// The loop is one long function because V8 puts only so much in line.
import type { Memory } from "../../hal/memory.js";
import { compute, extend, type Hart, isTaken, type Watcher } from "../../hal/riscv/hart.js";
import { INSTRUCTION_BYTES } from "../../hal/riscv/instructions.js";
import type { Tlb } from "../../hal/tlb.js";
import type { Range } from "../../hal/units.js";
import type { Shadow } from "../../kernel/debug/shadow.js";
import { SP } from "../run/convention.js";
import { isNear } from "./arithmetic.js";
import { type Cached, type InstructionCache, Path } from "./instruction-cache.js";
import { DISTANCE, type Origin } from "./origin.js";
import type { RegisterTags } from "./register-tags.js";
import type { Shared } from "./shared.js";
import type { Decoded } from "./text.js";
import type { Window } from "./windows.js";
import { ALL_DMA, ALL_FRAME, ALL_LIVE, ALL_NOTED, ALL_START, ALL_WRITTEN, WRITTEN_AND_NOTED } from "./word-states.js";

export class ShortCut {
  private readonly ram: Memory;
  private readonly tlb: Tlb;
  /** Null without the checker. */
  private readonly shadow: Shadow | null;
  private readonly stackStart: number;
  private readonly stackEnd: number;
  private readonly isUser: boolean;

  constructor(
    private readonly shared: Shared,
    private readonly hart: Hart<Decoded>,
    private readonly tags: RegisterTags,
    private readonly watcher: Watcher<Decoded>,
    stack: Range,
  ) {
    const { machine, checker } = shared.host.core;
    this.ram = machine.ram;
    this.tlb = machine.mmu.tlb;
    this.shadow = checker?.evidence.shadow ?? null;
    this.stackStart = stack.start | 0;
    this.stackEnd = stack.end | 0;
    this.isUser = machine.mmu.userMode;
  }

  /**
   * Runs at most `given` instructions, from `first` on, and returns how many of those are left.
   * `isQuiet` says that a step before an access would come to nothing.
   */
  proceed(first: Cached, cache: InstructionCache, given: number, isQuiet: boolean): number {
    const { hart, ram, shadow, tags } = this;
    const { origins, unwritten } = tags;
    const { words } = ram;
    const x = hart.registers;
    // The part of the stack that lies in one frame of RAM with the stack pointer, as that is now.
    const near = this.shared.writes.guess(x[SP]);
    const nearStart = Math.max(near.start, this.stackStart) | 0;
    const nearEnd = (near.epoch === this.tlb.epoch ? Math.min(near.end, this.stackEnd) : 0) | 0;
    let at = first;
    let fuel = given | 0;

    instructions: while (fuel > 0 && (at.named & unwritten) === 0) {
      let jumps = false;
      switch (at.path) {
        case Path.LoadLocal: {
          const address = (x[at.rs1] + at.immediate) | 0;
          if (address < nearStart || address >= nearEnd || ((address & 3) | (tags.traced & at.read)) !== 0) {
            if (this.load(at, cache, isQuiet)) break;
            break instructions;
          }
          const physical = (address + near.shift) | 0;
          const word = words[physical >> 2];
          const marks = shadow === null ? ALL_WRITTEN : shadow.wordAt(physical) & WRITTEN_AND_NOTED;
          if (marks === ALL_WRITTEN) tags.traced &= ~at.written;
          else {
            const origin = marks === WRITTEN_AND_NOTED ? near.notes?.pointerOrigin(physical, word) : null;
            if (origin === null || origin === undefined) break instructions;
            origins[at.rd] = origin;
            tags.traced |= at.written;
          }
          x[at.rd] = word;
          break;
        }
        case Path.StoreLocal: {
          const address = (x[at.rs1] + at.immediate) | 0;
          if (address < nearStart || address >= nearEnd || ((address & 3) | (tags.traced & at.read)) !== 0) {
            if (this.store(at, cache, isQuiet)) break;
            break instructions;
          }
          const physical = (address + near.shift) | 0;
          ram.setWord(physical >> 2, x[at.rs2]);
          if (shadow !== null && (shadow.wordAt(physical) & WRITTEN_AND_NOTED) !== ALL_WRITTEN) {
            markStored(shadow, physical, -1, ALL_WRITTEN);
          }
          break;
        }
        case Path.Load:
          if (!this.load(at, cache, isQuiet)) break instructions;
          break;
        case Path.Store:
          if (!this.store(at, cache, isQuiet)) break instructions;
          break;
        case Path.Add: {
          const result = (x[at.rs1] + x[at.rs2] + at.immediate) | 0;
          const traced = tags.traced & at.read;
          if (traced === 0) tags.traced &= ~at.written;
          else {
            const origin = origins[traced === 1 << at.rs1 ? at.rs1 : at.rs2] as Origin;
            const areBothTraced = traced === at.read;
            if (areBothTraced || !isNear(origin, result)) break instructions;
            origins[at.rd] = origin;
            tags.traced |= at.written;
          }
          x[at.rd] = result;
          break;
        }
        case Path.Compute:
          if ((tags.traced & at.read) !== 0) break instructions;
          x[at.rd] = compute(at.op, x[at.rs1], x[at.rs2] | at.immediate);
          tags.traced &= ~at.written;
          break;
        case Path.Constant:
          x[at.rd] = at.immediate;
          tags.traced &= ~at.written;
          break;
        case Path.Branch:
          jumps = isTaken(at.op, x[at.rs1], x[at.rs2]);
          break;
        case Path.Jump:
          jumps = true;
          break;
        case Path.Call: {
          const callee = this.call(at, cache);
          fuel = (fuel - 1) | 0;
          if (callee === null) return fuel;
          at = callee;
          continue;
        }
        case Path.Address:
          if (at.origin !== null) {
            x[at.rd] = x[at.rs1] + at.immediate;
            origins[at.rd] = at.origin;
            tags.traced |= at.written;
          } else if (!this.makeAddress(at)) return fuel - 1;
          break;
        default:
          break instructions;
      }
      fuel = (fuel - 1) | 0;
      const following = (jumps ? at.target : at.next) ?? this.link(at, cache, jumps);
      if (following === null) return fuel;
      at = following;
    }
    hart.pc = at.pc;
    return fuel;
  }

  /** Looks up what follows an instruction that has just run, and moves `pc` there. */
  private link(from: Cached, cache: InstructionCache, jumps: boolean): Cached | null {
    this.hart.pc = (from.pc + (jumps ? from.immediate : INSTRUCTION_BYTES)) | 0;
    const following = cache.near(from, this.hart.pc);
    if (jumps) from.target = following;
    else from.next = following;
    return following;
  }

  /** Moves `pc`, and gives the instruction there if the short cut may go on with it. */
  private call(at: Cached, cache: InstructionCache): Cached | null {
    const { hart } = this;
    const target = (hart.registers[at.rs1] + at.immediate) & ~1;
    hart.pc = at.pc;
    this.watcher.jumping(at.decoded, target);
    if (at.rd !== 0) hart.registers[at.rd] = at.pc + INSTRUCTION_BYTES;
    hart.pc = target;
    return cache.near(at, target);
  }

  /** Moves `pc` on, and says whether all translations still hold: a new frame may have brought a page in. */
  private makeAddress(at: Cached): boolean {
    const { hart, tlb } = this;
    const { epoch } = tlb;
    const a = hart.registers[at.rs1];
    const result = (a + at.immediate) | 0;
    hart.pc = at.pc;
    this.watcher.computing(at.decoded, a, at.immediate, result);
    hart.registers[at.rd] = result;
    if (at.decoded.global !== null) at.origin = this.tags.originIn(at.rd);
    hart.pc = at.pc + INSTRUCTION_BYTES;
    return tlb.epoch === epoch;
  }

  /** Says whether it has made the load. */
  private load(at: Cached, cache: InstructionCache, isQuiet: boolean): boolean {
    const { hart, tags, shadow } = this;
    const address = (hart.registers[at.rs1] + at.immediate) | 0;
    const window = this.shared.reads.guess(address);
    if (!this.isPlain(at, address, window, cache, isQuiet)) return false;
    const physical = (address + window.shift) | 0;
    const lowestBit = (physical & 3) << 3;
    const lanes = at.decoded.lanes << lowestBit;
    const word = this.ram.words[physical >> 2];
    const marks = (shadow === null ? ALL_WRITTEN : shadow.wordAt(physical) & WRITTEN_AND_NOTED) & lanes;
    if (marks === (ALL_WRITTEN & lanes)) tags.traced &= ~at.written;
    else {
      const origin = marks === WRITTEN_AND_NOTED ? window.notes?.pointerOrigin(physical, word) : null;
      if (origin === null || origin === undefined) return false;
      tags.origins[at.rd] = origin;
      tags.traced |= at.written;
    }
    hart.registers[at.rd] = lanes === -1 ? word : extend(at.op, word >> lowestBit);
    return true;
  }

  /** Says whether it has made the store. */
  private store(at: Cached, cache: InstructionCache, isQuiet: boolean): boolean {
    const { hart, ram, shadow } = this;
    const address = (hart.registers[at.rs1] + at.immediate) | 0;
    const window = this.shared.writes.guess(address);
    if (!this.isPlain(at, address, window, cache, isQuiet)) return false;
    const physical = (address + window.shift) | 0;
    const lowestBit = (physical & 3) << 3;
    const lanes = at.decoded.lanes << lowestBit;
    const value = hart.registers[at.rs2];
    const origin = this.tags.originIn(at.rs2);
    if (origin !== null) {
      if (window.notes === null || lanes !== -1) return false;
      window.notes.notePointer(physical, origin, value);
    }
    ram.setWord(physical >> 2, (ram.words[physical >> 2] & ~lanes) | ((value << lowestBit) & lanes));
    if (shadow !== null) markStored(shadow, physical, lanes, origin === null ? ALL_WRITTEN : WRITTEN_AND_NOTED);
    return true;
  }

  /** Whether an access is aligned, lies in the window, and is one that no rule could object to. */
  private isPlain(at: Cached, address: number, window: Window, cache: InstructionCache, isQuiet: boolean): boolean {
    const { sizeBytes, global } = at.decoded;
    if (address < window.start || address + sizeBytes > window.end || window.epoch !== this.tlb.epoch) return false;
    if ((address & (sizeBytes - 1)) !== 0) return false;
    const origin = this.tags.originIn(at.rs1);
    if (origin !== null && !origin.admits(address, sizeBytes)) return false;
    if (address >= this.stackStart && address < this.stackEnd) return true;
    if (!isQuiet) return false;
    if (this.shadow === null) return true;
    if (global !== null) {
      const offset = address - cache.base - global.variable.offset;
      if (offset < 0 || offset + sizeBytes > global.variable.sizeBytes) return false;
    } else if (this.isUser && (origin === null || origin === DISTANCE)) return false;

    const physical = (address + window.shift) | 0;
    const lanes = at.decoded.lanes << ((physical & 3) << 3);
    const states = this.shadow.wordAt(physical) & lanes;
    // A block that starts at a later byte is a neighbour.
    const relevant = states & (ALL_LIVE | ALL_DMA | (ALL_START & (lanes << 8)));
    if (relevant === (lanes & ALL_LIVE)) return true;
    return relevant === 0 && (this.isUser || (states & ALL_FRAME) === (lanes & ALL_FRAME));
  }
}

function markStored(shadow: Shadow, physical: number, lanes: number, marks: number): void {
  const before = shadow.wordAt(physical);
  const after = (before & ~(lanes & ALL_NOTED)) | (lanes & marks);
  if (after !== before) shadow.setWord(physical, after);
}
