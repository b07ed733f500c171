// What one kernel's checker knows of the values that its machine code works with.
import { type Address, PAGE_OFFSET_MASK, PAGE_SIZE, type Range, roundUp, WORD_BYTES } from "../../../hal/units.js";
import type { Access } from "../../../kernel/core/observer.js";
import type { Block } from "../../../kernel/debug/block.js";
import type { Checker } from "../../../kernel/debug/checker.js";
import { FRAME, NONE, NOTED, type Shadow, WRITTEN } from "../../../kernel/debug/shadow.js";
import type { Process } from "../../../kernel/task/process.js";
import type { PlacedImage } from "../../object/image.js";
import type { Shared } from "../shared.js";
import type { HeapBlocks } from "./heap-blocks.js";
import { liftMarks } from "./moves.js";
import { type CarriedNote, Notes } from "./notes.js";
import { DISTANCE, Origin, Scope } from "./origin.js";
import { checkByAddress } from "./process-rules.js";
import { isAllocation, Verdicts } from "./verdicts.js";

export class Knowledge {
  readonly shadow: Shadow;
  readonly notes: Notes;
  readonly verdicts: Verdicts;
  private readonly scopes = new Map<PlacedImage, Scope>();
  private readonly heaps = new WeakMap<Process, HeapBlocks>();

  constructor(
    private readonly shared: Shared,
    readonly checker: Checker,
  ) {
    this.shadow = checker.evidence.shadow;
    this.notes = new Notes(this.shadow, shared.host.core.machine.ram);
    this.verdicts = new Verdicts(checker.evidence, () => this.heap);
    checker.follow({ displacing: (physical, sizeBytes) => liftMarks(this.shadow, this.notes, physical, sizeBytes) });
  }

  watchHeap(heap: HeapBlocks): void {
    this.heaps.set(this.shared.host.scheduler.current, heap);
  }

  /** For an access through a pointer whose origin is not known. In the kernel, the checker itself sees to that. */
  checkStray(address: Address, sizeBytes: number, isWrite: boolean): void {
    const { heap } = this;
    if (heap !== undefined) checkByAddress(this.checker.evidence, heap, address, sizeBytes, isWrite);
  }

  /** The life of an image's variables. Its code is about to run, so the MMU is sure to show its memory. */
  scopeOf(placed: PlacedImage): Scope {
    const known = this.scopes.get(placed);
    if (known !== undefined) return known;
    const scope = new Scope(placed.label);
    this.scopes.set(placed, scope);
    this.notePointersInData(placed, scope);
    return scope;
  }

  endImage(placed: PlacedImage): void {
    const scope = this.scopes.get(placed);
    if (scope !== undefined) scope.endings++;
    this.scopes.delete(placed);
  }

  /** The stack has grown over these bytes. Whatever they hold, nobody has written them. */
  openFrame(start: Address, end: Address): void {
    for (let address = start; address < end; ) {
      const window = this.shared.reads.at(address, 1);
      const stop = window.end < end ? window.end : end;
      this.shadow.change(address + window.shift, stop - address, WRITTEN | NOTED, FRAME);
      address = stop;
    }
  }

  originOf(address: Address): Origin | null {
    const { heap } = this;
    if (heap !== undefined) {
      const own = heap.liveAt(address);
      return own === undefined ? null : originIn(own);
    }
    const physical = this.shared.host.core.machine.mmu.tryTranslate(address, 1, false);
    const block = physical < 0 ? undefined : this.checker.blocks.liveAt(physical);
    // A kmap or a vmap shows a block at addresses that are not its own.
    if (block === undefined || !isAllocation(block) || !block.holds(address)) return null;
    return originIn(block);
  }

  checkReach(origin: Origin | null, address: Address, sizeBytes: number, access: Access, call = "the kernel"): void {
    if (origin === null || origin === DISTANCE) {
      if (sizeBytes > 0) this.checkStray(address, sizeBytes, access === "write");
      return;
    }
    if (origin.source.kind === "local" || this.heap !== undefined) this.checker.evidence.noteVariable(origin);
    if (sizeBytes === 0) {
      if (origin.isStale) this.verdicts.judgeArgument(origin, address, call);
    } else if (!origin.admits(address, sizeBytes)) {
      this.verdicts.judgeAccess(origin, address, sizeBytes, access === "write");
    }
  }

  firstUnwritten(start: Address, sizeBytes: number): number | undefined {
    const { mmu } = this.shared.host.core.machine;
    for (let offset = 0; offset < sizeBytes; ) {
      const length = mmu.contiguousBytes(start + offset, sizeBytes - offset);
      const physical = mmu.tryTranslate(start + offset, length, false);
      const found = physical < 0 ? NONE : this.shadow.firstOther(physical, length, WRITTEN, WRITTEN);
      if (found !== NONE) return offset + found - physical;
      offset += length;
    }
    return undefined;
  }

  copied(to: Address, from: Address, sizeBytes: number): void {
    // In user mode the kernel's copy goes through the host, and comes out as all written.
    const unwritten = this.shared.host.core.machine.mmu.userMode ? this.unwrittenParts(from, from + sizeBytes) : [];
    for (const { start, end } of unwritten) this.openFrame(start - from + to, end - from + to);
    if ((to - from) % WORD_BYTES !== 0) return;
    // The ranges may overlap, so all the notes are taken before any is put down.
    const carried: [Address, CarriedNote][] = [];
    const end = from + sizeBytes;
    for (let address = roundUp(from, WORD_BYTES); address + WORD_BYTES <= end; ) {
      const physical = this.shared.host.core.machine.mmu.tryTranslate(address, WORD_BYTES, false);
      const pageBytes = physical < 0 ? WORD_BYTES : PAGE_SIZE - (physical & PAGE_OFFSET_MASK);
      for (let offset = 0; physical >= 0 && offset < pageBytes && address + offset + WORD_BYTES <= end; offset += 4) {
        const note = this.notes.take(physical + offset);
        if (note !== null) carried.push([address + offset - from + to, note]);
      }
      address += pageBytes;
    }
    for (const [address, note] of carried) this.notes.put(this.physicalOf(address), note);
  }

  /** That of the program whose code is running, if any is. */
  private get heap(): HeapBlocks | undefined {
    const { core, scheduler } = this.shared.host;
    return core.machine.mmu.userMode ? this.heaps.get(scheduler.current) : undefined;
  }

  private unwrittenParts(start: Address, end: Address): Range[] {
    const parts: Range[] = [];
    for (let address = start; address < end; ) {
      const window = this.shared.reads.at(address, 1);
      const physical = address + window.shift;
      const mostBytes = Math.min(window.end, end) - address;
      const state = this.shadow.at(physical) & WRITTEN;
      const other = this.shadow.firstOther(physical, mostBytes, WRITTEN, state);
      const next = address + (other === NONE ? mostBytes : other - physical);
      if (state !== WRITTEN) parts.push({ start: address, end: next });
      address = next;
    }
    return parts;
  }

  private physicalOf(address: Address): number {
    return address + this.shared.reads.at(address, WORD_BYTES).shift;
  }

  /** Gives their origins to the pointers that the linker has put among an image's data. */
  private notePointersInData({ image, base }: PlacedImage, scope: Scope): void {
    const { words } = this.shared.host.core.machine.ram;
    for (const { offset, variable } of image.references) {
      if (offset < image.textBytes || offset % WORD_BYTES !== 0) continue;
      const physical = this.physicalOf(base + offset);
      const value = words[physical >> 2];
      const start = (base + variable.offset) | 0;
      const origin = new Origin(start, (start + variable.sizeBytes) | 0, scope, { kind: "global", variable });
      // A parameter may have been set since.
      if (value >= origin.start && value <= origin.end) this.notes.put(physical, { origin, value, mask: 0 });
    }
  }
}

function originIn(block: Block): Origin {
  return new Origin(block.address | 0, block.end | 0, block, { kind: "block", block });
}
