// A file that is a sequence of records, each printed whole into a buffer. The buffer doubles until the next one fits.
//
//   a struct seq_file:  | index, 64 bits | buf | size | count | ... |
//   its buffer:         | read already | not yet read | free |
//                       0            taken          count   size
import { type Address, NULL, PAGE_SIZE, WORD_BYTES } from "../../hal/units.js";
import { EFAULT, ENOMEM } from "../core/errno.js";
import { IS_ERR } from "../core/error-pointers.js";
import type { Position } from "../file/node.js";
import type { Wait } from "../task/process.js";
import { CallLock } from "./call-lock.js";
import type { ModelParts } from "./parts.js";

export const SEQ_OFFSETS = { index: 0, buf: 8, size: 12, count: 16 } as const;

/** An item is NULL at the end, or else may be an error pointer. `start` and `next` look at the struct's index. */
export interface Sequence {
  start(): Wait<Address>;
  /** Gives 0, a negative error number, or more than 0 to leave the item out. */
  show(item: Address): Wait<number>;
  next(item: Address): Wait<Address>;
  stop(item: Address): Wait<unknown>;
  /** Runs `work` so that its reports name `show`. */
  blame<T>(work: () => T): T;
}

/** A pass gives this, in place of 0 or an error, if its first record did not fit the buffer. */
const TOO_SMALL = 1;

export class SeqFile {
  private taken = 0;
  /** The place in the file of the first byte that has not been read. */
  private offset = 0;
  private readonly lock: CallLock;

  constructor(
    private readonly parts: ModelParts,
    readonly address: Address,
    private readonly path: string,
    private readonly sequence: Sequence,
    private readonly firstSizeBytes = PAGE_SIZE,
  ) {
    this.lock = new CallLock(parts, path);
  }

  get(field: keyof typeof SEQ_OFFSETS): number {
    return this.parts.transfers.load(this.address + SEQ_OFFSETS[field], WORD_BYTES);
  }

  set(field: keyof typeof SEQ_OFFSETS, value: number): void {
    this.parts.transfers.store(this.address + SEQ_OFFSETS[field], WORD_BYTES, value);
  }

  /** Where so many bytes are to be written; or `NULL` if they do not fit, and the buffer then counts as full. */
  reserve(sizeBytes: number): Address {
    const [count, size] = [this.get("count"), this.get("size")];
    this.set("count", Math.min(count + sizeBytes, size));
    return count + sizeBytes < size ? this.get("buf") + count : NULL;
  }

  read(to: Address, count: number, position: Position): Wait<number> {
    return this.lock.during(this.readRecords(to, count, position));
  }

  /** Gives 0, or a negative error number. */
  seek(offset: number): Wait<number> {
    return this.lock.during(this.skipTo(offset));
  }

  freeBuffer(): void {
    if (this.get("buf") !== NULL) this.parts.free(this.get("buf"));
    this.set("buf", NULL);
  }

  private *readRecords(to: Address, count: number, position: Position): Wait<number> {
    if (count === 0) return 0;
    let error = yield* this.skipTo(position.offset);
    let copied = this.deliver(to, error === 0 ? count : 0);
    if (error === 0 && copied < count && this.unread === 0) {
      error = yield* this.refill(count - copied);
      copied += this.deliver(to + copied, count - copied);
    }
    position.offset += copied;
    if (copied > 0) return copied;
    return error === 0 && this.unread > 0 ? -EFAULT : error;
  }

  /** Goes through the records up to an offset. Gives 0, or a negative error number. */
  private *skipTo(offset: number): Wait<number> {
    if (offset === this.offset && offset > 0) return 0;
    this.rewind();
    while (this.offset < offset) {
      const error = yield* this.refill(offset - this.offset);
      if (error !== 0) return error;
      if (this.unread === 0) break;
      this.take(Math.min(this.unread, offset - this.offset));
    }
    this.offset = offset;
    return 0;
  }

  private get unread(): number {
    return this.get("count") - this.taken;
  }

  private rewind(): void {
    this.parts.transfers.fill(this.address + SEQ_OFFSETS.index, 0, 2 * WORD_BYTES);
    this.set("count", 0);
    this.taken = 0;
    this.offset = 0;
  }

  private take(sizeBytes: number): void {
    this.taken += sizeBytes;
    this.offset += sizeBytes;
  }

  private deliver(to: Address, count: number): number {
    const wanted = Math.min(count, this.unread);
    if (wanted === 0) return 0;
    const copied = wanted - this.sequence.blame(() => this.parts.copyToUser(to, this.get("buf") + this.taken, wanted));
    this.take(copied);
    return copied;
  }

  private *refill(wantedBytes: number): Wait<number> {
    this.taken = 0;
    this.set("count", 0);
    if (this.get("buf") === NULL && !this.resize(this.firstSizeBytes)) return -ENOMEM;
    for (;;) {
      const outcome = yield* this.printRecords(wantedBytes);
      if (outcome !== TOO_SMALL) return outcome;
      if (!this.resize(2 * this.get("size"))) return -ENOMEM;
    }
  }

  private resize(sizeBytes: number): boolean {
    this.freeBuffer();
    const buffer = this.parts.allocate(sizeBytes, `the seq_file buffer of ${this.path}`, "unwritten");
    this.set("buf", buffer);
    this.set("size", buffer === NULL ? 0 : sizeBytes);
    return buffer !== NULL;
  }

  /** One pass, from `start` to `stop`. Trouble with a record after the first is left for the next pass. */
  private *printRecords(wantedBytes: number): Wait<number> {
    const { sequence } = this;
    let trouble = 0;
    let item = yield* sequence.start();
    while (item !== NULL && !IS_ERR(item) && this.get("count") < wantedBytes) {
      const before = this.get("count");
      const result = yield* sequence.show(item);
      if (result < 0) trouble = result;
      else if (result === 0 && this.get("count") === this.get("size")) trouble = TOO_SMALL;
      if (result !== 0 || trouble !== 0) this.set("count", before);
      if (trouble !== 0) break;
      item = yield* this.advance(item);
    }
    yield* sequence.stop(item);
    if (this.get("count") > 0) return 0;
    return IS_ERR(item) ? item | 0 : trouble;
  }

  private *advance(item: Address): Wait<Address> {
    const index = this.get("index");
    const next = yield* this.sequence.next(item);
    if (this.get("index") === index) {
      this.parts.gate.log.print(`seq_file: the next function of ${this.path} did not move the position on`);
      this.set("index", index + 1);
    }
    return next;
  }
}
