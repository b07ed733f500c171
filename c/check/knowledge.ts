// What one kernel's checker knows of the values that its machine code works with.
import { type Address, PAGE_OFFSET_MASK, PAGE_SIZE, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { Access } from "../../kernel/core/observer.js";
import type { Checker } from "../../kernel/debug/checker.js";
import { FRAME, NOTED, type Shadow, WRITTEN } from "../../kernel/debug/shadow.js";
import type { PlacedImage } from "../object/image.js";
import { type CarriedNote, Notes } from "./notes.js";
import { Origin, Scope } from "./origin.js";
import type { Shared } from "./shared.js";
import { isAllocation, Verdicts } from "./verdicts.js";

export class Knowledge {
  readonly shadow: Shadow;
  readonly notes: Notes;
  readonly verdicts: Verdicts;
  private readonly scopes = new Map<PlacedImage, Scope>();

  constructor(
    private readonly shared: Shared,
    readonly checker: Checker,
  ) {
    this.shadow = checker.evidence.shadow;
    this.notes = new Notes(this.shadow, shared.host.core.machine.ram);
    this.verdicts = new Verdicts(checker.evidence);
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
    const physical = this.shared.host.core.machine.mmu.tryTranslate(address, 1, false);
    const block = physical < 0 ? undefined : this.checker.blocks.liveAt(physical);
    // A kmap or a vmap shows a block at addresses that are not its own.
    if (block === undefined || !isAllocation(block) || !block.holds(address)) return null;
    return new Origin(block.address | 0, block.end | 0, block, { kind: "block", block });
  }

  checkReach(origin: Origin | null, address: Address, sizeBytes: number, access: Access, call = "the kernel"): void {
    if (origin === null) return;
    if (origin.source.kind === "local") this.checker.evidence.noteVariable(origin);
    if (sizeBytes === 0) {
      if (origin.isStale) this.verdicts.judgeArgument(origin, address, call);
    } else if (!origin.admits(address, sizeBytes)) {
      this.verdicts.judgeAccess(origin, address, sizeBytes, access === "write");
    }
  }

  copied(to: Address, from: Address, sizeBytes: number): void {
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
