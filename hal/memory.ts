import { fromHost, SMALLER_HEAP } from "./host-memory.js";
import {
  MiB,
  PAGE_SHIFT,
  PAGE_SIZE,
  PAGE_WORDS_SHIFT,
  type PhysicalAddress,
  pagesFor,
  type WordIndex,
} from "./units.js";

/** A typed array that the compiler lets nobody write, or pass to anything that could. */
export interface ReadonlyNumbers {
  readonly [index: number]: number;
}

/** Views that can be written, and that leave no record of it. */
export interface RawViews {
  readonly words: Int32Array;
  readonly view: DataView;
}

/** Times a byte, this gives a word with that byte in all four places. */
const EVERY_BYTE = 0x01010101;
/** Below this, a loop is faster than a call into the runtime. */
const SHORT_BYTES = 384;
/** For each byte, the double that is made of eight of it. That of 0xff is a NaN, whose bits a store need not keep. */
const REPEATED_BYTES = new Float64Array(Uint8Array.from({ length: 256 * 8 }, (_, index) => index >> 3).buffer);

/**
 * Little-endian bytes that remember which pages were written, so that wiping them costs only what was used.
 *
 * No writer has to announce itself, so none can forget to. The public views are read-only, every store is a method
 * that marks its page, and the two ways to get a writable view first mark all that the view can reach.
 */
export class Memory {
  readonly sizeBytes: number;
  readonly bytes: ReadonlyNumbers;
  readonly words: ReadonlyNumbers;
  readonly view: Pick<DataView, "getUint8" | "getUint16" | "getUint32">;
  private readonly rawBytes: Uint8Array;
  private readonly rawWords: Int32Array;
  private readonly rawView: DataView;
  /** The widest view: V8 fills shared memory one element at a time. */
  private readonly rawDoubles: Float64Array;
  /** A flag for each page that has been written. Null while any of them may have been. */
  private dirty: Uint8Array | null;

  constructor(buffer: ArrayBufferLike, sizeBytes: number) {
    this.sizeBytes = sizeBytes;
    this.rawBytes = new Uint8Array(buffer, 0, sizeBytes);
    this.rawWords = new Int32Array(buffer, 0, sizeBytes / 4);
    this.rawView = new DataView(buffer, 0, sizeBytes);
    this.rawDoubles = new Float64Array(buffer, 0, sizeBytes / 8);
    this.bytes = this.rawBytes;
    this.words = this.rawWords;
    this.view = this.rawView;
    this.dirty = new Uint8Array(pagesFor(sizeBytes));
  }

  /** Whether it is known which pages have been written. */
  get isTracked(): boolean {
    return this.dirty !== null;
  }

  setWord(index: WordIndex, value: number): void {
    this.rawWords[index] = value;
    if (this.dirty !== null) this.dirty[index >> PAGE_WORDS_SHIFT] = 1;
  }

  setByte(address: PhysicalAddress, value: number): void {
    this.rawBytes[address] = value;
    if (this.dirty !== null) this.dirty[address >> PAGE_SHIFT] = 1;
  }

  addToWord(index: WordIndex, change: number): void {
    this.setWord(index, this.rawWords[index] + change);
  }

  /** Writes 1, 2 or 4 bytes, which need not be aligned. */
  store(address: PhysicalAddress, sizeBytes: number, value: number): void {
    if (sizeBytes === 4) this.rawView.setUint32(address, value, true);
    else if (sizeBytes === 2) this.rawView.setUint16(address, value, true);
    else this.rawView.setUint8(address, value);
    this.mark(address, sizeBytes);
  }

  fill(start: PhysicalAddress, value: number, sizeBytes: number): void {
    this.mark(start, sizeBytes);
    if (sizeBytes <= SHORT_BYTES) {
      this.fillShort(start, value & 0xff, sizeBytes);
      return;
    }
    const end = start + sizeBytes;
    if (value === 0 && start % 8 === 0 && end % 8 === 0) this.rawDoubles.fill(0, start >> 3, end >> 3);
    else this.rawBytes.fill(value, start, end);
  }

  /** Clears some bits of each byte, then sets others. */
  changeBits(start: PhysicalAddress, sizeBytes: number, clear: number, set: number): void {
    const { rawBytes: bytes, rawWords: words } = this;
    const end = start + sizeBytes;
    const keepWord = ~Math.imul(clear, EVERY_BYTE);
    const setWord = Math.imul(set, EVERY_BYTE);
    this.mark(start, sizeBytes);
    let address = start;
    for (; address < end && (address & 3) !== 0; address++) bytes[address] = (bytes[address] & ~clear) | set;
    for (; address + 4 <= end; address += 4) words[address >> 2] = (words[address >> 2] & keepWord) | setWord;
    for (; address < end; address++) bytes[address] = (bytes[address] & ~clear) | set;
  }

  /** The ranges may overlap. */
  copy(to: PhysicalAddress, from: PhysicalAddress, sizeBytes: number): void {
    this.mark(to, sizeBytes);
    this.rawBytes.copyWithin(to, from, from + sizeBytes);
  }

  /** Returns a copy. */
  read(start: PhysicalAddress, sizeBytes: number): Uint8Array {
    return this.rawBytes.slice(start, start + sizeBytes);
  }

  write(start: PhysicalAddress, bytes: Uint8Array): void {
    this.mark(start, bytes.length);
    this.rawBytes.set(bytes, start);
  }

  atomicLoad(index: WordIndex): number {
    return Atomics.load(this.rawWords, index);
  }

  atomicStore(index: WordIndex, value: number): void {
    this.mark(index << 2, 4);
    Atomics.store(this.rawWords, index, value);
  }

  /** Returns the word as it was. */
  atomicAdd(index: WordIndex, change: number): number {
    this.mark(index << 2, 4);
    return Atomics.add(this.rawWords, index, change);
  }

  /** Stores `value` if the word is `expected`. Returns the word as it was. */
  compareExchange(index: WordIndex, expected: number, value: number): number {
    this.mark(index << 2, 4);
    return Atomics.compareExchange(this.rawWords, index, expected, value);
  }

  /** Sleeps for `ms` if the word is still `expected`, and says whether it did. */
  sleepWhile(index: WordIndex, expected: number, ms: number): boolean {
    return Atomics.wait(this.rawWords, index, expected, ms) === "timed-out";
  }

  /** A writable view of one range and no more. All of the range counts as written. */
  claim(start: PhysicalAddress, sizeBytes: number): Uint8Array {
    this.mark(start, sizeBytes);
    return this.rawBytes.subarray(start, start + sizeBytes);
  }

  /** Writable views of everything, for a fast path or another thread. All of the memory counts as written. */
  claimAll(): RawViews {
    this.dirty = null;
    return { words: this.rawWords, view: this.rawView };
  }

  /** Returns every byte to zero. */
  wipe(): void {
    const { dirty, rawDoubles } = this;
    if (dirty === null) {
      rawDoubles.fill(0);
      this.dirty = new Uint8Array(pagesFor(this.sizeBytes));
      return;
    }
    for (let page = dirty.indexOf(1); page !== -1; page = dirty.indexOf(1, page)) {
      rawDoubles.fill(0, (page * PAGE_SIZE) >> 3, ((page + 1) * PAGE_SIZE) >> 3);
      dirty[page] = 0;
    }
  }

  private fillShort(start: PhysicalAddress, byte: number, sizeBytes: number): void {
    const end = start + sizeBytes;
    if (sizeBytes < 8 || byte === 0xff) {
      for (let address = start; address < end; address++) this.rawBytes[address] = byte;
      return;
    }
    const { rawView: view } = this;
    const eightBytes = REPEATED_BYTES[byte];
    for (let address = start; address < end - 8; address += 8) view.setFloat64(address, eightBytes, true);
    // The last store may overlap the one before it, which saves a loop over odd bytes.
    view.setFloat64(end - 8, eightBytes, true);
  }

  private mark(start: PhysicalAddress, sizeBytes: number): void {
    const { dirty } = this;
    if (dirty === null) return;
    const lastPage = (start + sizeBytes - 1) >> PAGE_SHIFT;
    for (let page = start >> PAGE_SHIFT; page <= lastPage; page++) dirty[page] = 1;
  }
}

/** Zeroed memory for a heap that is no part of a board. Throws a `HostMemoryError` if the host has no room. */
export function newHeapMemory(sizeBytes: number): Memory {
  return fromHost(sizeBytes, SMALLER_HEAP, () => new Memory(new ArrayBuffer(sizeBytes), sizeBytes));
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
    if (index === -1) return this.create(sizeBytes);
    const [memory] = this.spares.splice(index, 1);
    memory.wipe();
    return memory;
  }

  give(memory: Memory): void {
    if (!memory.isTracked && memory.sizeBytes > MAX_UNTRACKED_BYTES) return;
    this.spares.push(memory);
    if (this.spares.length > MAX_SPARES) this.spares.shift();
  }

  /** Throws a `HostMemoryError` if the host has no room, even with the spares let go. */
  private create(sizeBytes: number): Memory {
    const allocate = (): Memory => new Memory(this.newBuffer(sizeBytes), sizeBytes);
    try {
      return allocate();
    } catch {
      this.spares.length = 0;
      return fromHost(
        sizeBytes,
        "use a board with less RAM, such as xinu16; the checker needs as much again",
        allocate,
      );
    }
  }
}
