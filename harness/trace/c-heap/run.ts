// One build of an allocator in C, driven by its handout's rules and judged after every call.
import { Fault, type Site } from "../../../c/lab/fault.js";
import type { Handout } from "../../../c/lab/handout.js";
import { LabMachine } from "../../../c/lab/machine.js";
import { type BadLength, findBadLength } from "../../../c/lab/memlist.js";
import { HEAP_START, type Store } from "../../../c/lab/memory.js";
import type { Provenance } from "../../../c/lab/provenance.js";
import type { Image } from "../../../c/object/image.js";
import { hex, hexRange } from "../../../hal/format.js";
import { type Address, NULL, roundUp } from "../../../hal/units.js";
import { SYSERR } from "../../../kernel/index.js";
import { type CallNames, NO_BLOCK } from "../targets/target.js";
import { BrokenRule, Referee } from "../user-heap/referee.js";

/** A call loops for ever if it takes more than all these together. They allow for a check of the whole heap. */
const LIMIT = { base: 20_000_000, perBlock: 1000, perHeapByte: 16 };
const XINU_UNIT = 8;
const LAB_NAMES: CallNames = { alloc: "mm_malloc", realloc: "mm_realloc", free: "mm_free" };
const XINU_NAMES: CallNames = { alloc: "getmem", realloc: "resize", free: "freemem" };

/** Each of its calls throws a `Fault` if the allocator breaks a rule. */
export class AllocatorRun {
  readonly machine: LabMachine;
  readonly names: CallNames;
  /** Multiplies the limit on a call's instructions. */
  patience = 1;
  /** The instructions of `mm_init`, which is none of the trace's calls. */
  initInstructions = 0;
  /** For Xinu, while values are followed: the first free block that was made too long. */
  badLength: BadLength | undefined;
  /** What the latest call returned, once it has. */
  result: Address = NULL;
  readonly referee: Referee;
  private readonly isXinu: boolean;
  private isStarted = false;
  private peakBlocks = 0;
  /** The call being made, as in `mm_free(0x4000010)`. */
  private describeCall: () => string = () => "";

  constructor(
    image: Image,
    private readonly handout: Handout,
    output: (text: string) => void,
    provenance: Provenance | null = null,
  ) {
    this.machine = new LabMachine(image, handout.heapBytes, output, provenance);
    this.isXinu = handout.name === "xinu";
    this.names = this.isXinu ? XINU_NAMES : LAB_NAMES;
    const { ram } = this.machine.memory;
    this.referee = new Referee(
      {
        start: HEAP_START,
        size: handout.heapBytes,
        align: handout.align,
        readBytes: (address, sizeBytes) => ram.read(address, sizeBytes),
        writeBytes: (address, bytes) => ram.write(address, bytes),
      },
      this.names,
    );
  }

  /** The lab's own measure: the size of the heap. For Xinu, whose heap does not grow, the highest offset used. */
  get footprintBytes(): number {
    return this.isXinu ? roundUp(this.referee.peakFootprintBytes, XINU_UNIT) : this.machine.memory.break - HEAP_START;
  }

  alloc(sizeBytes: number): Address {
    if (!this.isStarted) this.start();
    const address = this.call(this.names.alloc, null, sizeBytes);
    if (this.isXinu ? (address | 0) === SYSERR : address === NULL) return this.judged(NO_BLOCK);
    this.admit(address, sizeBytes, () => this.referee.allocated(address, sizeBytes));
    return address;
  }

  free(address: Address): void {
    const { sizeBytes } = this.release(address);
    const status = this.call(this.names.free, address, this.isXinu ? sizeBytes : null);
    if (this.isXinu && (status | 0) === SYSERR) throw this.badResult("result", "returned SYSERR for a live block");
    this.judged(NO_BLOCK);
  }

  realloc(address: Address, oldSizeBytes: number, sizeBytes: number): Address {
    const staysPut = this.isXinu && roundUp(oldSizeBytes, XINU_UNIT) === roundUp(sizeBytes, XINU_UNIT);
    if (!staysPut && (this.isXinu || this.machine.addressOf("mm_realloc") === undefined)) {
      // The copy would be replay's own, so the new block gets new contents instead.
      const moved = this.alloc(sizeBytes);
      if (moved !== NO_BLOCK) this.free(address);
      return moved;
    }
    const old = this.release(address);
    const result = staysPut ? address : this.call("mm_realloc", address, sizeBytes);
    const moved = result === NULL ? NO_BLOCK : result;
    const [start, keptBytes] = result === NULL ? [address, oldSizeBytes] : [result, sizeBytes];
    this.admit(start, keptBytes, () => this.referee.resized(old, moved, sizeBytes), address);
    return moved;
  }

  private start(): void {
    this.isStarted = true;
    if (this.isXinu) {
      this.machine.setUpMemlist();
      return;
    }
    const status = this.call("mm_init", null, null) | 0;
    const hasFailed = this.handout.name === "newest" ? status === 0 : status < 0;
    if (hasFailed) throw this.badResult("result", `failed: it returned ${status === 0 ? "false" : status}`);
    this.judged(NO_BLOCK);
    this.initInstructions = this.machine.instructions;
  }

  private call(name: string, address: Address | null, sizeBytes: number | null): number {
    this.describeCall = () => {
      const shown = [address === null ? null : hex(address), sizeBytes];
      return `${name}(${shown.filter((each) => each !== null).join(", ")})`;
    };
    this.peakBlocks = Math.max(this.peakBlocks, this.referee.liveBlocks);
    const heapBytes = Math.min(this.footprintBytes + (sizeBytes ?? 0), this.handout.heapBytes);
    const limit = LIMIT.base + LIMIT.perBlock * this.peakBlocks + LIMIT.perHeapByte * heapBytes;
    const args = [address, sizeBytes].filter((each) => each !== null);
    try {
      this.result = this.machine.call(name, args, limit * this.patience);
      return this.result;
    } catch (error) {
      throw error instanceof Fault ? this.inCall(error) : error;
    }
  }

  private release(address: Address): ReturnType<Referee["release"]> {
    const block = this.referee.release(address);
    this.machine.memory.markPayload(address, block.sizeBytes, false);
    return block;
  }

  /** Judges a call that gave a block. `movedFrom` is the old block of a realloc. */
  private admit(address: Address, sizeBytes: number, check: () => void, movedFrom?: Address): void {
    const { memory } = this.machine;
    const damage = this.findDamage();
    if (address < HEAP_START || address + sizeBytes > memory.break) {
      const heap = hexRange({ start: HEAP_START, end: memory.break });
      const outcome = `returned ${hex(address)}, a block that is not all inside the heap, ${heap}`;
      throw damage ?? this.badResult("bounds", outcome);
    }
    try {
      check();
    } catch (error) {
      if (!(error instanceof BrokenRule)) throw error;
      const block = error.block === NO_BLOCK ? undefined : error.block;
      // An overlap tells more than the damage that comes with it, but the store tells where.
      if (damage !== undefined && error.rule !== "overlap") throw damage;
      const { what, site } = damage ?? this.blame(error, address, movedFrom);
      throw new Fault(error.rule, error.outcome, what, site, block);
    }
    if (damage !== undefined) throw damage;
    memory.markPayload(address, sizeBytes, true);
    this.judged(address);
    this.machine.provenance?.overwritten(address, sizeBytes);
  }

  /** Checks what any call must leave as it should be. */
  private judged(result: Address): Address {
    const damage = this.findDamage();
    if (damage !== undefined) throw damage;
    const { memory, library } = this.machine;
    try {
      memory.requireStoresInHeap();
    } catch (error) {
      throw error instanceof Fault ? this.inCall(error) : error;
    }
    if (library.disabledAt !== null) throw this.badResult("interrupts", "returned without restoring interrupts");
    if (this.isXinu && this.machine.provenance !== null) {
      this.badLength ??= findBadLength(this.machine, this.footprintBytes);
    }
    return result;
  }

  private findDamage(): Fault | undefined {
    const damage = this.machine.memory.findDamage();
    if (damage === undefined) return undefined;
    const byte = this.referee.describeByte(damage.address);
    return new Fault("contents", `${this.describeCall()} changed ${byte?.text}`, "the store", damage.site, byte?.block);
  }

  /** For a byte that realloc has lost: the store that spoiled it, or else the copy that stopped short of it. */
  private blame({ offset }: BrokenRule, address: Address, movedFrom?: Address): { what: string; site: Site | null } {
    const returned = { what: "the return", site: this.machine.returnSite };
    if (offset === undefined || movedFrom === undefined) return returned;
    const { stores } = this.machine.memory;
    const covers = (byte: Address) => (store: Store) => store.start <= byte && byte < store.end;
    const last = stores.findLastIndex(covers(address + offset));
    if (last === -1) {
      const copy = offset === 0 ? undefined : stores.findLast(covers(address + offset - 1));
      return copy === undefined ? returned : { what: "the copy that stops short", site: copy.site };
    }
    // If that store is the copy itself, the byte may have been spoiled in the old block before it.
    const early = address === movedFrom ? undefined : stores.slice(0, last).find(covers(movedFrom + offset));
    const original = early && byteBefore(early, movedFrom + offset);
    const hadArrived = original !== undefined && original === byteBefore(stores[last], address + offset);
    return { what: "the store", site: (early === undefined || hadArrived ? stores[last] : early).site };
  }

  private badResult(rule: string, outcome: string): Fault {
    return new Fault(rule, `${this.describeCall()} ${outcome}`, "the return", this.machine.returnSite);
  }

  private inCall({ rule, message, what, site }: Fault): Fault {
    return new Fault(rule, `${this.describeCall()} ${message}`, what, site);
  }
}

/** What a byte held before a store, if it is among the store's first four. */
function byteBefore({ start, before }: Store, address: Address): number | undefined {
  return address - start < 4 ? (before >>> (8 * (address - start))) & 0xff : undefined;
}
