// What translated code works with: an activation's registers, and the loads and stores that nothing is special about.
// It judges no access. Where there is a doubt it does nothing and says so, and the processor takes the full path.
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import type { Hart, Watcher } from "../../../hal/riscv/hart.js";
import type { Tlb } from "../../../hal/tlb.js";
import type { Range } from "../../../hal/units.js";
import type { Shadow } from "../../../kernel/debug/shadow.js";
import { SP } from "../../run/convention.js";
import type { Shared } from "../shared.js";
import type { Decoded } from "../text.js";
import type { Knowledge } from "../values/knowledge.js";
import type { PageNotes } from "../values/notes.js";
import { DISTANCE, type Origin } from "../values/origin.js";
import type { RegisterTags } from "../values/register-tags.js";
import {
  ALL_DMA,
  ALL_FRAME,
  ALL_LIVE,
  ALL_NOTED,
  ALL_START,
  ALL_WRITTEN,
  WRITTEN_AND_NOTED,
} from "../values/word-states.js";
import type { Window } from "../windows.js";

export class ShortCut {
  readonly x: Int32Array;
  readonly origins: (Origin | null)[];
  private readonly ram: Memory;
  private readonly words: ReadonlyNumbers;
  /** The part of the stack that lies in one frame of RAM with the stack pointer, its translation, and its notes. */
  nearStart = 0;
  nearEnd = 0;
  shift = 0;
  notes: PageNotes | null = null;
  /** What `load` last read. */
  value = 0;
  origin: Origin | null = null;
  private readonly tlb: Tlb;
  private readonly shadow: Shadow | null;
  private readonly stackStart: number;
  private readonly stackEnd: number;
  private readonly isUser: boolean;
  /** The TLB's, at `prepare`. */
  private epoch = 0;
  private base = 0;
  private isQuiet = false;

  constructor(
    private readonly shared: Shared,
    private readonly knowledge: Knowledge | null,
    readonly hart: Hart<Decoded>,
    readonly tags: RegisterTags,
    readonly watcher: Watcher<Decoded>,
    stack: Range,
  ) {
    const { ram, mmu } = shared.host.core.machine;
    this.x = hart.registers;
    this.origins = tags.origins;
    this.ram = ram;
    this.words = ram.words;
    this.tlb = mmu.tlb;
    this.shadow = knowledge?.shadow ?? null;
    this.stackStart = stack.start | 0;
    this.stackEnd = stack.end | 0;
    this.isUser = mmu.userMode;
  }

  /** Comes before a routine of the image at `base`. `isQuiet` says that nobody could notice an access. */
  prepare(base: number, isQuiet: boolean): void {
    this.base = base;
    this.isQuiet = isQuiet;
    this.epoch = this.tlb.epoch;
    this.findStack();
  }

  /**
   * Comes after an instruction whose watcher may have used the MMU. Says whether the routine may go on. It may not after
   * a page fault, which enters the kernel and so always changes the epoch.
   */
  mayGoOn(): boolean {
    this.findStack();
    return this.tlb.epoch === this.epoch;
  }

  /** Says whether it has made the load. `through` is the origin of the address. */
  load(instruction: Decoded, address: number, through: Origin | null): boolean {
    const { shadow } = this;
    const window = this.shared.reads.guess(address);
    if (!this.isPlain(instruction, address, through, window)) return false;
    const physical = (address + window.shift) | 0;
    const lowestBit = (physical & 3) << 3;
    const lanes = instruction.lanes << lowestBit;
    const word = this.words[physical >> 2];
    this.value = word >> lowestBit;
    if (shadow === null) return true;
    const marks = shadow.wordAt(physical) & WRITTEN_AND_NOTED & lanes;
    if (marks === (ALL_WRITTEN & lanes)) {
      this.origin = null;
      return true;
    }
    // What is left is a whole pointer, or has unwritten bits. Those are the processor's business.
    if (marks !== WRITTEN_AND_NOTED) return false;
    this.origin = this.notesOf(window)?.pointerOrigin(physical, word) ?? null;
    return this.origin !== null;
  }

  /** Says whether it has made the store. `origin` is that of the value. */
  store(instruction: Decoded, address: number, through: Origin | null, value: number, origin: Origin | null): boolean {
    const { shadow } = this;
    const window = this.shared.writes.guess(address);
    if (!this.isPlain(instruction, address, through, window)) return false;
    const physical = (address + window.shift) | 0;
    const lowestBit = (physical & 3) << 3;
    const lanes = instruction.lanes << lowestBit;
    this.ram.setWord(physical >> 2, (this.words[physical >> 2] & ~lanes) | ((value << lowestBit) & lanes));
    if (shadow !== null) mark(shadow, physical, lanes, value, origin, origin === null ? null : this.notesOf(window));
    return true;
  }

  /** Follows the store of a word near the stack pointer. */
  markNear(physical: number, value: number, origin: Origin | null): void {
    if (this.shadow !== null) mark(this.shadow, physical, -1, value, origin, this.notes);
  }

  /** Works out the part of the stack that is near. It is empty unless the MMU has let it be both read and written. */
  private findStack(): void {
    const { epoch } = this.tlb;
    const writable = this.shared.writes.guess(this.x[SP]);
    const readable = this.shared.reads.guess(this.x[SP]);
    const isOpen = writable.epoch === epoch && readable.epoch === epoch && readable.start === writable.start;
    this.nearStart = Math.max(writable.start, this.stackStart);
    this.nearEnd = isOpen ? Math.min(writable.end, readable.end, this.stackEnd) & ~3 : this.nearStart;
    this.shift = writable.shift;
    if (this.nearStart < this.nearEnd) this.notes = this.notesOf(writable);
  }

  private notesOf(window: Window): PageNotes | null {
    window.notes ??= this.knowledge?.notes.pageAt(window.start + window.shift) ?? null;
    return window.notes;
  }

  /** Whether an access is aligned, lies in the window, and is one that no rule could object to. */
  private isPlain(instruction: Decoded, address: number, through: Origin | null, window: Window): boolean {
    const { sizeBytes, global } = instruction;
    if (address < window.start || address + sizeBytes > window.end || window.epoch !== this.tlb.epoch) return false;
    if ((address & (sizeBytes - 1)) !== 0) return false;
    if (through !== null && !through.admits(address, sizeBytes)) return false;
    if (global !== null && this.shadow !== null) {
      const offset = address - this.base - global.variable.offset;
      if (offset < 0 || offset + sizeBytes > global.variable.sizeBytes) return false;
    }
    if (address >= this.stackStart && address < this.stackEnd) return true;
    if (!this.isQuiet) return false;
    if (this.shadow === null) return true;
    // A process's pointer of no known origin is judged by its address.
    if (this.isUser && global === null && (through === null || through === DISTANCE)) return false;

    const physical = (address + window.shift) | 0;
    const lanes = instruction.lanes << ((physical & 3) << 3);
    const states = this.shadow.wordAt(physical) & lanes;
    // A block that starts at a later byte is a neighbour.
    const relevant = states & (ALL_LIVE | ALL_DMA | (ALL_START & (lanes << 8)));
    if (relevant === (lanes & ALL_LIVE)) return true;
    // Bytes in no block are open if they are a process's own, or lie in a frame.
    return relevant === 0 && (this.isUser || (states & ALL_FRAME) === (lanes & ALL_FRAME));
  }
}

/** Records that the bytes in `lanes` have been written, and the origin if they are a whole pointer. */
function mark(
  shadow: Shadow,
  physical: number,
  lanes: number,
  value: number,
  origin: Origin | null,
  notes: PageNotes | null,
): void {
  const isPointer = origin !== null && lanes === -1;
  if (isPointer) notes?.notePointer(physical, origin, value);
  const before = shadow.wordAt(physical);
  const after = (before & ~(lanes & ALL_NOTED)) | (lanes & (isPointer ? WRITTEN_AND_NOTED : ALL_WRITTEN));
  if (after !== before) shadow.setWord(physical, after);
}
