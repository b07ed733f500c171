// An activation that follows its values: where each pointer came from, and which bits were ever written.
import type { Memory } from "../../hal/memory.js";
import { extend } from "../../hal/riscv/hart.js";
import { INSTRUCTION_BYTES, Op } from "../../hal/riscv/instructions.js";
import { type Address, WORD_BYTES } from "../../hal/units.js";
import { FRAME, NOTED, type Shadow } from "../../kernel/debug/shadow.js";
import type { PlacedImage } from "../object/image.js";
import { SP } from "../run/convention.js";
import { PlainActivation } from "./activation.js";
import type { Setting } from "./engine.js";
import type { Shared } from "./shared.js";
import { negativeRoom } from "./stops.js";
import { type Decoded, lanesOf } from "./text.js";
import { isDecided, originOfResult, unwrittenBitsOf } from "./values/arithmetic.js";
import type { Knowledge } from "./values/knowledge.js";
import { localAt, mayBeSecondBase, reachFrom } from "./values/locals.js";
import { lanesWith, type PageNotes, unwrittenLanes, wholeLanes } from "./values/notes.js";
import { DISTANCE, Origin, Scope, type Source, unwrittenAt } from "./values/origin.js";
import { ALL_NOTED, ALL_WRITTEN } from "./values/word-states.js";
import type { Window, Windows } from "./windows.js";

const ANYWHERE_IN_FRAME: Source = { kind: "frame" };
const DYNAMIC: Source = { kind: "dynamic" };

export class CheckedActivation extends PlainActivation {
  private readonly masks = this.tags.masks;
  /** By depth of call: the stack pointer at the entry, and the frame once a pointer into it has been made. */
  private readonly entryPointers: number[];
  private readonly frames: (Scope | null)[] = [null];
  private imageScope!: Scope;
  private lowestPointer: Address;
  /** Where the stack pointer would go for the last array whose length was negative. */
  private wrappedPointer: Address | null = null;
  /** The unwritten bits of what `readRam` last gave, and its origin. */
  private loadedMask = 0;
  private loadedOrigin: Origin | null = null;
  private readonly shadow: Shadow;
  private readonly ram: Memory;
  private readonly reads: Windows;
  private readonly writes: Windows;
  private readonly isUser: boolean;

  constructor(
    shared: Shared,
    setting: Setting,
    private readonly knowledge: Knowledge,
  ) {
    super(shared, setting, knowledge);
    const { ram, mmu } = shared.host.core.machine;
    this.entryPointers = [setting.stack.end | 0];
    this.lowestPointer = setting.stack.end | 0;
    this.shadow = knowledge.shadow;
    this.ram = ram;
    this.reads = shared.reads;
    this.writes = shared.writes;
    this.isUser = mmu.userMode;
  }

  override setRegister(index: number, value: number, origin: Origin | null = null): void {
    super.setRegister(index, value);
    this.tags.set(index, 0, origin);
  }

  override originIn(index: number): Origin | null {
    return this.masks[index] === 0 ? this.tags.originIn(index) : null;
  }

  override requireWritten(index: number, use: string): void {
    if (this.masks[index] !== 0) this.knowledge.verdicts.failUnwritten(use, this.tags.originIn(index));
  }

  override end(): void {
    for (const frame of this.frames.splice(0)) {
      if (frame !== null) frame.endings++;
    }
    // A process's frames of RAM are cleared of marks when they are next given out.
    if (this.isUser || this.shared.host.core.machine.cpu.halted) return;
    this.shadow.change(this.lowestPointer, this.setting.stack.end - this.lowestPointer, FRAME, 0);
  }

  override load(address: number, sizeBytes: number, instruction: Decoded): number {
    const isOwn = this.admit(address, sizeBytes, instruction, false);
    const { op, rd } = instruction;
    if (!isOwn && this.isDevice(address, false)) {
      this.tags.set(rd, 0, null);
      return this.readDevice(address, sizeBytes);
    }
    const isAligned = (address & (sizeBytes - 1)) === 0;
    const value = isAligned ? this.readRam(address, sizeBytes, isOwn) : this.readBytewise(address, sizeBytes);
    if (this.loadedMask === 0) this.tags.set(rd, 0, this.loadedOrigin);
    else this.tags.set(rd, extend(op, this.loadedMask), this.loadedOrigin ?? this.firstLoaded(address, instruction));
    return value;
  }

  override store(address: number, sizeBytes: number, value: number, instruction: Decoded): void {
    const isOwn = this.admit(address, sizeBytes, instruction, true);
    const mask = this.masks[instruction.rs2];
    const origin = this.tags.originIn(instruction.rs2);
    if (!isOwn && this.isDevice(address, true)) {
      if ((mask & lanesOf(sizeBytes)) !== 0) this.knowledge.verdicts.failUnwritten("a write to a device", origin);
      this.writeDevice(address, sizeBytes, value);
    } else if ((address & (sizeBytes - 1)) === 0) this.writeRam(address, sizeBytes, isOwn, value, mask, origin);
    else this.writeBytewise(address, sizeBytes, value, mask, origin);
  }

  override computing(instruction: Decoded, a: number, b: number, result: number): void {
    const { rd, rs1, rs2 } = instruction;
    if ((this.masks[rs1] | this.masks[rs2]) !== 0) this.computeUnwritten(instruction, a, b);
    else if (instruction.isPlain) {
      const ofA = this.tags.originIn(rs1);
      const ofB = this.tags.originIn(rs2);
      const hasOrigin = ofA !== null || ofB !== null;
      this.tags.set(rd, 0, hasOrigin ? originOfResult(instruction.op, ofA, ofB, a, b, rs2 === 0, result) : null);
    } else this.computeAddress(instruction, a, b, result);
  }

  override branching({ op, rs1, rs2 }: Decoded, a: number, b: number): void {
    const { masks } = this;
    if ((masks[rs1] | masks[rs2]) === 0 || isDecided(op, a, masks[rs1], b, masks[rs2])) return;
    this.requireWritten(masks[rs1] === 0 ? rs2 : rs1, "a branch");
  }

  override jumping(instruction: Decoded, target: number): void {
    this.requireWritten(instruction.rs1, "the target of a jump");
    super.jumping(instruction, target);
    this.tags.set(instruction.rd, 0, null);
  }

  protected override enter(): void {
    super.enter();
    this.entryPointers.push(this.hart.registers[SP]);
    this.frames.push(null);
  }

  protected override leave(): void {
    const depth = this.calls.length;
    const frame = this.frames[depth];
    if (frame !== null) frame.endings++;
    if (depth === 0) {
      this.frames[0] = null;
      return;
    }
    super.leave();
    this.entryPointers.pop();
    this.frames.pop();
  }

  protected override enterImage(placed: PlacedImage): void {
    this.imageScope = this.knowledge.scopeOf(placed);
    super.enterImage(placed);
  }

  /** Checks the pointer that an access goes through. Says whether it leads into this activation's own stack. */
  private admit(address: number, sizeBytes: number, instruction: Decoded, isWrite: boolean): boolean {
    const { rs1 } = instruction;
    if (this.masks[rs1] !== 0) this.requireWritten(rs1, `the address of a ${isWrite ? "write" : "read"}`);
    const isOwn = this.isOwnStack(address);
    if (!isOwn) this.announce(address, isWrite);
    const origin = this.pointerOrigin(instruction);
    if (!isOwn && this.isUser && (origin === null || origin === DISTANCE)) {
      this.knowledge.checkStray(address >>> 0, sizeBytes, isWrite);
    }
    if (origin === null || origin.admits(address, sizeBytes)) return isOwn;
    if (instruction.immediate !== 0 && mayBeSecondBase(origin, address - instruction.immediate)) return isOwn;
    this.knowledge.verdicts.judgeAccess(origin, address >>> 0, sizeBytes, isWrite);
    return isOwn;
  }

  private pointerOrigin({ rs1, global }: Decoded): Origin | null {
    return global === null ? this.tags.originIn(rs1) : this.globalOrigin(global);
  }

  private globalOrigin(source: Source & { kind: "global" }): Origin {
    const start = (this.base + source.variable.offset) | 0;
    return new Origin(start, (start + source.variable.sizeBytes) | 0, this.imageScope, source);
  }

  /** An aligned load. */
  private readRam(address: number, sizeBytes: number, isOwn: boolean): number {
    const window = this.reads.at(address, sizeBytes);
    const physical = address + window.shift;
    const shift = 8 * (physical & 3);
    const lanes = lanesOf(sizeBytes) << shift;
    if (!isOwn) this.knowledge.checker.accessing("copy", address, physical, sizeBytes);
    const states = this.shadow.wordAt(physical) & lanes;
    const word = this.words[physical >> 2];
    this.loadedMask = 0;
    this.loadedOrigin = null;
    if ((states & (ALL_WRITTEN | ALL_NOTED)) !== (ALL_WRITTEN & lanes)) this.recall(window, physical, states, word);
    return word >> shift;
  }

  /** For a load of bytes that are unwritten, or have a note. `states` has only theirs. */
  private recall(window: Window, physical: number, states: number, word: number): void {
    let mask = (states & ALL_WRITTEN) === ALL_WRITTEN ? 0 : unwrittenLanes(states);
    if ((states & ALL_NOTED) !== 0) {
      const notes = this.notesOf(window, physical);
      const unwritten = notes.unwrittenOrigin(physical);
      if (unwritten !== null) {
        mask |= notes.unwrittenBits(physical) & lanesWith(states, NOTED);
        if (mask !== 0) this.loadedOrigin = unwritten;
      } else if ((states & ALL_NOTED) === ALL_NOTED) this.loadedOrigin = notes.pointerOrigin(physical, word);
    }
    this.loadedMask = (mask >>> (8 * (physical & 3))) | 0;
  }

  /** An aligned store. */
  private writeRam(
    address: number,
    sizeBytes: number,
    isOwn: boolean,
    value: number,
    mask: number,
    origin: Origin | null,
  ): void {
    const window = this.writes.at(address, sizeBytes);
    const physical = address + window.shift;
    const shift = 8 * (physical & 3);
    const lanes = lanesOf(sizeBytes) << shift;
    if (!isOwn) this.knowledge.checker.accessing("write", address, physical, sizeBytes);
    this.ram.setWord(physical >> 2, (this.words[physical >> 2] & ~lanes) | ((value << shift) & lanes));

    const before = this.shadow.wordAt(physical);
    let after = (before & ~(ALL_NOTED & lanes)) | (ALL_WRITTEN & lanes);
    const unwritten = (mask << shift) & lanes;
    if (unwritten !== 0) {
      this.notesOf(window, physical).noteUnwritten(physical, origin, lanes, unwritten);
      after = (after | (ALL_NOTED & lanes)) & ~(ALL_WRITTEN & wholeLanes(unwritten));
    } else if (origin !== null && sizeBytes === WORD_BYTES) {
      this.notesOf(window, physical).notePointer(physical, origin, value);
      after |= ALL_NOTED;
    }
    if (after !== before) this.shadow.setWord(physical, after);
  }

  private readBytewise(address: number, sizeBytes: number): number {
    this.shared.host.core.transfers.check("copy", address >>> 0, sizeBytes);
    let [value, mask] = [0, 0];
    let origin: Origin | null = null;
    for (let index = 0; index < sizeBytes; index++) {
      value |= (this.readRam(address + index, 1, true) & 0xff) << (8 * index);
      mask |= this.loadedMask << (8 * index);
      origin ??= this.loadedOrigin;
    }
    this.loadedMask = mask;
    this.loadedOrigin = origin;
    return value;
  }

  private writeBytewise(address: number, sizeBytes: number, value: number, mask: number, origin: Origin | null): void {
    this.shared.host.core.transfers.check("write", address >>> 0, sizeBytes);
    for (let index = 0; index < sizeBytes; index++) {
      this.writeRam(address + index, 1, true, value >> (8 * index), mask >> (8 * index), origin);
    }
  }

  private notesOf(window: Window, physical: number): PageNotes {
    window.notes ??= this.knowledge.notes.pageAt(physical);
    return window.notes;
  }

  /** The origin of unwritten bits that no code has loaded before. */
  private firstLoaded(address: number, instruction: Decoded): Origin {
    const { fn, rs1, immediate } = instruction;
    const variable = fn !== null && rs1 === fn.frameRegister ? localAt(fn, immediate) : undefined;
    const local = fn === null || variable === undefined ? null : { fn, variable };
    const through = this.pointerOrigin(instruction);
    return unwrittenAt(address, through?.holds(address) ? through : null, local);
  }

  private computeUnwritten({ op, rd, rs1, rs2 }: Decoded, a: number, b: number): void {
    const { masks } = this;
    const culprit = masks[rs1] === 0 ? rs2 : rs1;
    if (rd === SP) this.requireWritten(culprit, "the size of an array on the stack");
    const cancelsOut = rs1 === rs2 && (op === Op.Xor || op === Op.Sub);
    const mask = cancelsOut ? 0 : unwrittenBitsOf(op, a, masks[rs1], b, masks[rs2]);
    this.tags.set(rd, mask, mask === 0 ? null : this.tags.originIn(culprit));
  }

  /** For an instruction that moves the stack pointer, or that may make a pointer to a variable. */
  private computeAddress(instruction: Decoded, a: number, b: number, result: number): void {
    const { op, rd, rs1, rs2, global } = instruction;
    if (rd === SP) {
      this.moveStack(instruction, result);
      return;
    }
    let origin = global === null ? null : this.globalOrigin(global);
    if (instruction.frameBase !== 0) origin = this.frameOrigin(instruction, result);
    const ofA = this.tags.originIn(rs1);
    const ofB = this.tags.originIn(rs2);
    // Room for an array of variable length is taken from a copy of the stack pointer.
    const takesRoom = op === Op.Sub && a === this.hart.registers[SP] && instruction.fn?.isOptimised === false;
    if (takesRoom && ofA?.source === ANYWHERE_IN_FRAME) {
      if (b >= 0) origin = new Origin(result, a, ofA.life, DYNAMIC);
      else if (ofB === null) this.wrappedPointer = result;
    }
    if (origin === null && (ofA !== null || ofB !== null))
      origin = originOfResult(op, ofA, ofB, a, b, rs2 === 0, result);
    this.tags.set(rd, 0, origin);
  }

  private moveStack(instruction: Decoded, pointer: number): void {
    const before = this.hart.registers[SP];
    if (pointer === this.wrappedPointer) this.fail(negativeRoom(this.setting, instruction.fn, pointer - before));
    this.wrappedPointer = null;
    if (pointer >= before) return;
    this.requireRoom(instruction, pointer);
    if (pointer < this.lowestPointer) this.lowestPointer = pointer;
    this.knowledge.openFrame(pointer, before);
  }

  /** For a sum of the frame pointer or the stack pointer, and something else. */
  private frameOrigin(instruction: Decoded, address: number): Origin | null {
    const { fn, frameBase } = instruction;
    const x = this.hart.registers;
    const depth = this.calls.length;
    const base = x[frameBase];
    // Without debug information, s0 may be a register like any other.
    if (base < x[SP] || base > this.entryPointers[depth] || this.tags.originIn(frameBase) !== null) return null;
    const frame = this.frames[depth] ?? new Scope(fn?.name ?? "a function");
    this.frames[depth] = frame;
    let { reach } = instruction;
    if (instruction.isFarInFrame && fn !== null)
      reach = reachFrom(fn, address + this.restOfOffset(instruction) - base, instruction.pointedAt);
    if (reach !== null) return new Origin(base + reach.start, base + reach.end, frame, reach.source);
    return new Origin(this.stackStart, this.stackEnd, frame, ANYWHERE_IN_FRAME);
  }

  /** What the next instruction adds to an address that this one has only begun. */
  private restOfOffset({ rd }: Decoded): number {
    const { op, rs1, immediate } = this.peek(this.hart.pc + INSTRUCTION_BYTES);
    return op === Op.Add && rs1 === rd ? immediate : 0;
  }
}
