import { MiB, PAGE_SHIFT, PAGE_SIZE, pagesFor } from "./units.js";

/** Little-endian bytes that remember which pages were written, so that wiping them costs only what was used. */
export class Memory {
  readonly buffer: ArrayBufferLike;
  readonly sizeBytes: number;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly view: DataView;
  /** The widest view: V8 fills shared memory one element at a time. */
  private readonly doubles: Float64Array;
  private readonly dirty: Uint8Array;

  constructor(buffer: ArrayBufferLike, sizeBytes: number) {
    this.buffer = buffer;
    this.sizeBytes = sizeBytes;
    this.bytes = new Uint8Array(buffer, 0, sizeBytes);
    this.words = new Int32Array(buffer, 0, sizeBytes / 4);
    this.view = new DataView(buffer, 0, sizeBytes);
    this.doubles = new Float64Array(buffer, 0, sizeBytes / 8);
    this.dirty = new Uint8Array(pagesFor(sizeBytes));
  }

  /** Whoever writes through the views above must say so, here or with `touchPage`. */
  touch(start: number, sizeBytes: number): void {
    const last = (start + sizeBytes - 1) >> PAGE_SHIFT;
    for (let page = start >> PAGE_SHIFT; page <= last; page++) this.dirty[page] = 1;
  }

  touchPage(address: number): void {
    this.dirty[address >> PAGE_SHIFT] = 1;
  }

  fill(start: number, value: number, sizeBytes: number): void {
    this.touch(start, sizeBytes);
    if (value === 0 && ((start | sizeBytes) & 7) === 0) this.doubles.fill(0, start >> 3, (start + sizeBytes) >> 3);
    else this.bytes.fill(value, start, start + sizeBytes);
  }

  /** The ranges may overlap. */
  copy(to: number, from: number, sizeBytes: number): void {
    this.touch(to, sizeBytes);
    this.bytes.copyWithin(to, from, from + sizeBytes);
  }

  /** Returns a copy. */
  read(start: number, sizeBytes: number): Uint8Array {
    return this.bytes.slice(start, start + sizeBytes);
  }

  write(start: number, bytes: Uint8Array): void {
    this.touch(start, bytes.length);
    this.bytes.set(bytes, start);
  }

  /** Returns every touched page to zero. */
  wipe(): void {
    for (let page = this.dirty.indexOf(1); page !== -1; page = this.dirty.indexOf(1, page)) {
      this.fill(page << PAGE_SHIFT, 0, PAGE_SIZE);
      this.dirty[page] = 0;
    }
  }
}

const MAX_SPARES = 2;
/** Above this, wiping memory whose writes were not tracked costs more than taking a new buffer. */
const MAX_UNTRACKED_BYTES = 64 * MiB;

/** Hands out zeroed memory, reusing what was given back: a new buffer is slow to fault in, and V8 frees it late. */
export class MemoryPool {
  private readonly spares: Memory[] = [];

  constructor(private readonly newBuffer: (sizeBytes: number) => ArrayBufferLike) {}

  take(sizeBytes: number): Memory {
    const index = this.spares.findLastIndex((spare) => spare.sizeBytes === sizeBytes);
    if (index === -1) return new Memory(this.newBuffer(sizeBytes), sizeBytes);
    const [memory] = this.spares.splice(index, 1);
    memory.wipe();
    return memory;
  }

  /** `tracked` says that every write to the memory was announced with `touch`. */
  give(memory: Memory, tracked: boolean): void {
    if (!tracked && memory.sizeBytes > MAX_UNTRACKED_BYTES) return;
    if (!tracked) memory.touch(0, memory.sizeBytes);
    if (this.spares.push(memory) > MAX_SPARES) this.spares.shift();
  }
}
