// A process's stack. It grows down, and a marker at each end shows whether it has been overrun:
// Xinu keeps one at the top, Linux at the bottom.
//
//   start                       pointer                                    end
//   | marker |      unused      | buffer | gap | ... | buffer | gap | marker |
import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, type Range, roundUp } from "../../hal/units.js";
import type { Observer } from "../core/observer.js";
import type { Reports } from "../core/reports.js";

const STACK_MAGIC = 0x0a0aaaa9;
export const MARKER_BYTES = 8;
/** Where a real frame keeps its return address. The checker guards it. */
export const FRAME_GAP_BYTES = 16;

export class Stack {
  /** The most bytes that were ever in use. */
  highWaterBytes = MARKER_BYTES;
  private readonly buffers: Address[] = [];
  /** The stack pointer of each call into machine code that is under way. */
  private readonly borrowers = new Set<() => Address>();

  constructor(
    readonly range: Range,
    readonly ownerName: string,
    private readonly ram: Memory,
    private readonly observer: Observer | null,
    private readonly reports: Reports,
  ) {
    for (const marker of this.markers) {
      ram.setWord(marker >> 2, STACK_MAGIC);
    }
  }

  /** False for that of a kernel thread which has not yet needed one. */
  get exists(): boolean {
    return this.range.end > this.range.start;
  }

  get usedBytes(): number {
    return this.range.end - this.pointer;
  }

  /** What lies below all that is in use. */
  get freeRange(): Range {
    return { start: this.range.start + MARKER_BYTES, end: this.pointer };
  }

  /** Lets machine code use the free range, down to wherever `stackPointer` says. Returns what ends that. */
  lend(stackPointer: () => Address): () => void {
    this.borrowers.add(stackPointer);
    return () => this.borrowers.delete(stackPointer);
  }

  push(sizeBytes: number): Address {
    const room = Math.max(this.pointer - FRAME_GAP_BYTES - this.range.start - MARKER_BYTES, 0);
    const buffer = this.pointer - FRAME_GAP_BYTES - roundUp(Math.max(sizeBytes, 1), 8);
    if (buffer < this.range.start + MARKER_BYTES) {
      const stack = `the ${this.range.end - this.range.start}-byte stack of ${this.ownerName}`;
      this.overflow(`alloca of ${sizeBytes} bytes: ${stack} has room for ${room} more`);
    }
    this.buffers.push(buffer);
    this.highWaterBytes = Math.max(this.highWaterBytes, this.usedBytes);
    this.observer?.allocated("alloca", buffer, sizeBytes, "unwritten");
    return buffer;
  }

  /** Releases `buffer` and all below it. */
  popTo(buffer: Address): void {
    while (this.buffers.length > 0 && this.lastBuffer <= buffer) {
      const top = this.lastBuffer;
      this.buffers.pop();
      this.observer?.freed(top);
    }
  }

  /** Reports a damaged marker, and mends it so that it is reported once. */
  checkMarkers(): void {
    for (const marker of this.markers) {
      if (this.ram.words[marker >> 2] === STACK_MAGIC) continue;
      this.ram.setWord(marker >> 2, STACK_MAGIC);
      const end = marker === this.range.start ? "bottom" : "top";
      const where = `at the ${end} of the stack of ${this.ownerName}, ${hex(marker)}`;
      this.overflow(`the marker ${where}, has been overwritten`, marker);
    }
  }

  private overflow(summary: string, address?: Address): never {
    return this.reports.throw({ kind: "stack-overflow", summary, address, subject: this.ownerName });
  }

  private get pointer(): Address {
    let lowest = this.lastBuffer;
    for (const stackPointer of this.borrowers) lowest = Math.min(lowest, stackPointer());
    return lowest;
  }

  private get lastBuffer(): Address {
    return this.buffers.at(-1) ?? this.range.end - MARKER_BYTES;
  }

  private get markers(): Address[] {
    return this.exists ? [this.range.start, this.range.end - 4] : [];
  }
}
