import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ANY_SIZE, type Observer } from "../../core/observer.js";
import type { FailureCause, LaidBlock } from "../events.js";
import type { Host } from "../host.js";
import type { Arena } from "../parts/arena.js";
import type { Manager, Tile } from "../parts/manager.js";
import { Ledger } from "./ledger.js";

/** Turns a manager's blocks into payloads, and keeps the ledger and the observer in step with it. */
export class Allocations {
  readonly ledger: Ledger;
  searches = 0;
  /** Whether blocks must be freed in an order, as a ring's and a stack's must. */
  readonly isOrdered: boolean;
  private readonly observer: Observer | null;
  // Bound once: in a process with many kinds of heap, V8 would look these methods up at every call.
  private readonly takeBlock: Manager["take"];
  private readonly giveBlock: Manager["give"];

  constructor(
    readonly arena: Arena,
    readonly manager: Manager,
    readonly host: Host,
  ) {
    this.ledger = new Ledger(arena);
    this.isOrdered = manager.nextToFree !== undefined;
    this.observer = host.observer;
    this.takeBlock = manager.take.bind(manager);
    this.giveBlock = manager.give.bind(manager);
  }

  /** Returns a payload, or NULL. */
  allocate(sizeBytes: number, hasHandle: boolean): Address {
    const payload = this.take(sizeBytes);
    if (payload === NULL) return NULL;
    this.ledger.add(payload, sizeBytes, hasHandle);
    this.observer?.allocated("heap", payload, sizeBytes, "unwritten", this.host.owner);
    return payload;
  }

  /** Frees a live payload, unless that would break the manager's order. */
  release(call: string, payload: Address): void {
    if (!this.isInTurn(payload)) this.refuseOrder(call, payload);
    this.checkUnmapped(call, payload);
    this.give(payload);
  }

  /** Resizes a live payload to 1 byte or more. Returns where it is now, or NULL if it is as it was. */
  resize(call: string, payload: Address, sizeBytes: number, mayMove: boolean): Address {
    const { arena, ledger, observer } = this;
    const oldSizeBytes = ledger.sizeAt(payload);
    const hasHandle = !ledger.isPlain(payload);
    this.checkUnmapped(call, payload);
    if (sizeBytes > arena.maxRequestBytes) return this.fail("too-large", sizeBytes);
    if (sizeBytes > oldSizeBytes && this.host.injectsFault(call)) return this.fail("injected", sizeBytes);

    const block = payload - arena.headerBytes;
    if (this.manager.resize(block, arena.lengthFor(sizeBytes))) {
      ledger.remove(payload);
      ledger.add(payload, sizeBytes, hasHandle);
      observer?.resized(payload, sizeBytes);
      arena.trace.emit?.({ type: "block-resized", block, sizeBytes });
      return payload;
    }

    // A ring can move its oldest block. A stack's newest is in turn too, but if it cannot grow, no new block fits.
    if (!mayMove || !this.isInTurn(payload)) return this.fail("cannot-move", sizeBytes);
    const moved = this.take(sizeBytes);
    if (moved === NULL) return NULL;
    const keptBytes = Math.min(oldSizeBytes, sizeBytes);
    arena.ram.copy(moved, payload, keptBytes);
    observer?.allocated("heap", moved, sizeBytes, "unwritten", this.host.owner);
    observer?.copied(moved, payload, keptBytes);
    this.give(payload);
    ledger.add(moved, sizeBytes, hasHandle);
    return moved;
  }

  /** Moves a handle's payload, behind the manager's back. The two places may overlap. */
  relocate(payload: Address, to: Address): void {
    const sizeBytes = this.ledger.sizeAt(payload);
    this.arena.ram.copy(to, payload, sizeBytes);
    this.ledger.remove(payload);
    this.ledger.add(to, sizeBytes, true);
    const { trace, headerBytes } = this.arena;
    trace.emit?.({ type: "block-moved", block: to - headerBytes, from: payload - headerBytes });
    this.observer?.freed(payload);
    this.observer?.allocated("heap", to, sizeBytes, "written", this.host.owner);
  }

  /** Refuses an address that `alloc` did not return, or that is freed. `ifFreed` is the bug that the latter is. */
  requirePlain(call: string, address: Address, ifFreed: "double-free" | "use-after-free"): void {
    if (!this.ledger.isPlain(address)) this.refuseAddress(call, address, ifFreed);
  }

  /** Lets the observer refuse to have a live payload freed or moved, as it does while a device can reach it. */
  checkUnmapped(call: string, payload: Address): void {
    this.observer?.freeing(call, "heap", payload, ANY_SIZE, this.host.owner);
  }

  /** The payload that a ring or stack must free next; NULL for an empty one, and for the other kinds. */
  nextInTurn(): Address {
    const block = this.manager.nextToFree?.() ?? NULL;
    return block === NULL ? NULL : block + this.arena.headerBytes;
  }

  /** Tells listeners why a request gets no block, and returns NULL. */
  fail(cause: FailureCause, sizeBytes: number): Address {
    const { arena } = this;
    const length = sizeBytes > arena.maxRequestBytes ? sizeBytes : arena.lengthFor(sizeBytes);
    arena.trace.emit?.({ type: "request-failed", cause, length });
    return NULL;
  }

  /** A block as a `laid-out` event gives it. */
  describe({ address, length, isUsed }: Tile): LaidBlock {
    return { block: address, length, sizeBytes: isUsed ? this.ledger.sizeAt(address + this.arena.headerBytes) : 0 };
  }

  private isInTurn(payload: Address): boolean {
    return !this.isOrdered || this.nextInTurn() === payload;
  }

  private take(sizeBytes: number): Address {
    const { arena } = this;
    if (sizeBytes === 0 || sizeBytes > arena.maxRequestBytes) return this.failForSize(sizeBytes);
    const searchedBefore = arena.searched;
    this.searches++;
    const block = this.takeBlock(arena.lengthFor(sizeBytes));
    if (arena.trace.emit !== null) this.traceSearch(sizeBytes, arena.searched - searchedBefore, block);
    return block === NULL ? NULL : block + arena.headerBytes;
  }

  private failForSize(sizeBytes: number): Address {
    return this.fail(sizeBytes === 0 ? "zero-size" : "too-large", sizeBytes);
  }

  private traceSearch(sizeBytes: number, blocksSearched: number, block: Address): void {
    const { arena } = this;
    arena.trace.emit?.({ type: "searched", length: arena.lengthFor(sizeBytes), blocksSearched });
    if (block === NULL) this.fail("no-fit", sizeBytes);
    else arena.trace.emit?.({ type: "block-taken", block, sizeBytes });
  }

  private give(payload: Address): void {
    const block = payload - this.arena.headerBytes;
    this.arena.trace.emit?.({ type: "block-freed", block });
    this.giveBlock(block);
    this.ledger.remove(payload);
    this.observer?.freed(payload);
  }

  private refuseAddress(call: string, address: Address, ifFreed: "double-free" | "use-after-free"): never {
    const { ledger, observer, host } = this;
    if (ledger.sizeAt(address) > 0) {
      host.raise("invalid-free", `${call}: ${hex(address)} belongs to a handle; use ${call}Handle`, address);
    }
    // The observer knows the user's lines, so it has the first word.
    if (ifFreed === "double-free") observer?.freeing(call, "heap", address, ANY_SIZE);
    else observer?.using(call, "heap", address);
    if (ledger.wasFreed(address)) host.raise(ifFreed, `${call}: ${hex(address)} has been freed already`, address);
    return host.raise("invalid-free", `${call}: ${hex(address)} is not the start of a block of this heap`, address);
  }

  private refuseOrder(call: string, payload: Address): never {
    const rule = `${this.host.owner.label} must free ${hex(this.nextInTurn())} first`;
    return this.host.raise("invalid-free", `${call}: ${hex(payload)} is out of order: ${rule}`, payload);
  }
}
