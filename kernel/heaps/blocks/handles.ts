// The handle table, beside the region. A handle is the address of a slot, so it stays put when its block moves.
//
//   | first free slot | slots ever used | payload, pins | next free slot, -1 | payload, pins | ...
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { Handle } from "../heap.js";
import { type Host, requireCount } from "../host.js";
import type { Arena } from "../parts/arena.js";
import type { Allocations } from "./allocations.js";

const FIRST_FREE = 0;
const SLOTS_USED = 4;
const HEAD_BYTES = 8;
const PINS = 4;
const SLOT_BYTES = 8;
/** In place of the pins of a slot that is not in use. */
const VACANT = -1;

export function handleTableBytes(slots: number): number {
  return HEAD_BYTES + slots * SLOT_BYTES;
}

export class Handles {
  private readonly arena: Arena;
  private readonly host: Host;
  /** NULL until the first handle is asked for. */
  private table: Address = NULL;

  constructor(
    private readonly allocations: Allocations,
    private readonly capacity: number,
  ) {
    this.arena = allocations.arena;
    this.host = allocations.host;
  }

  get usedBytes(): number {
    return this.table === NULL || this.slotsUsed === 0 ? 0 : handleTableBytes(this.slotsUsed);
  }

  allocate(sizeBytes: number): Handle {
    const { arena } = this;
    if (this.table === NULL && !this.makeTable()) return this.allocations.fail("no-handle", sizeBytes);
    const { table, slotsUsed } = this;
    const vacant = arena.word(table + FIRST_FREE);
    if (vacant !== NULL && !(this.isSlot(vacant) && this.pins(vacant) === VACANT)) arena.corrupt("the handle", vacant);
    if (vacant === NULL && slotsUsed === this.capacity) return this.allocations.fail("no-handle", sizeBytes);
    const payload = this.allocations.allocate(sizeBytes, true);
    if (payload === NULL) return NULL;
    if (vacant === NULL) arena.setWord(table + SLOTS_USED, slotsUsed + 1);
    else arena.setWord(table + FIRST_FREE, arena.word(vacant));
    const handle = vacant === NULL ? table + handleTableBytes(slotsUsed) : vacant;
    this.setSlot(handle, payload, 0);
    return handle;
  }

  resize(call: string, handle: Handle, sizeBytes: number): boolean {
    const payload = this.allocations.resize(call, this.resolve(call, handle), sizeBytes, !this.isPinned(handle));
    if (payload !== NULL) this.point(handle, payload);
    return payload !== NULL;
  }

  release(call: string, handle: Handle): void {
    const payload = this.resolve(call, handle, true);
    if (this.isPinned(handle)) {
      this.host.raise("invalid-free", `${call}: the block at ${hex(payload)} is still pinned`, payload);
    }
    this.allocations.release(call, payload);
    this.setSlot(handle, this.arena.word(this.table + FIRST_FREE), VACANT);
    this.arena.setWord(this.table + FIRST_FREE, handle);
  }

  /** Checks a handle that a user gave, and returns its payload. */
  resolve(call: string, handle: Handle, isFreeing = false): Address {
    const { raise } = this.host;
    requireCount(raise, call, "handle", handle);
    if (handle === NULL) raise("null-dereference", `${call}: the handle is NULL; did allocHandle fail?`);
    if (!this.isSlot(handle)) {
      raise(isFreeing ? "invalid-free" : "bad-argument", `${call}: ${hex(handle)} is not a handle of this heap`);
    }
    if (this.pins(handle) === VACANT) {
      raise(isFreeing ? "double-free" : "use-after-free", `${call}: the handle ${hex(handle)} has been freed`);
    }
    return this.payloadOf(handle);
  }

  /** Adds a pin, or takes one away. Returns the payload. */
  changePins(call: string, handle: Handle, change: 1 | -1): Address {
    const payload = this.resolve(call, handle);
    const pins = this.pins(handle) + change;
    if (pins < 0) this.host.raise("bad-argument", `${call}: the block at ${hex(payload)} is not pinned`, payload);
    this.setSlot(handle, payload, pins);
    return payload;
  }

  isPinned(handle: Handle): boolean {
    return this.pins(handle) > 0;
  }

  point(handle: Handle, payload: Address): void {
    this.arena.setWord(handle, payload);
  }

  /** The live handles, by their payloads. */
  byPayload(): Map<Address, Handle> {
    const handles = new Map<Address, Handle>();
    for (let handle = this.table + HEAD_BYTES; this.isSlot(handle); handle += SLOT_BYTES) {
      if (this.pins(handle) !== VACANT) handles.set(this.payloadOf(handle), handle);
    }
    return handles;
  }

  private get slotsUsed(): number {
    const slots = this.arena.word(this.table + SLOTS_USED);
    return slots >= 0 && slots <= this.capacity ? slots : this.arena.corrupt("the handle table", this.table);
  }

  private makeTable(): boolean {
    const sizeBytes = handleTableBytes(this.capacity);
    this.table = this.host.takeHandleTable(sizeBytes);
    if (this.table === NULL) return false;
    this.arena.setWord(this.table + FIRST_FREE, NULL);
    this.arena.setWord(this.table + SLOTS_USED, 0);
    return true;
  }

  private isSlot(handle: Handle): boolean {
    const offset = handle - this.table;
    return offset >= HEAD_BYTES && offset < this.usedBytes && offset % SLOT_BYTES === 0;
  }

  private pins(handle: Handle): number {
    return this.arena.word(handle + PINS);
  }

  private payloadOf(handle: Handle): Address {
    const { ledger } = this.allocations;
    const payload = this.arena.word(handle);
    return ledger.sizeAt(payload) > 0 && !ledger.isPlain(payload) ? payload : this.arena.corrupt("the handle", handle);
  }

  private setSlot(handle: Handle, payload: Address, pins: number): void {
    this.point(handle, payload);
    this.arena.setWord(handle + PINS, pins);
  }
}
