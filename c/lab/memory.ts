// The memory that an allocator in C sees. It may read and write as it likes in its own parts, as on a real machine.
// Its stores to the heap are noted, so that damage can be traced to one.
//
//   | nothing | image | nothing | stack | nothing | heap, up to the break | room to grow | nothing
//   0         1 MiB             52 MiB  60 MiB    64 MiB
import { hex, hexRange, plural } from "../../hal/format.js";
import { fromHost, SMALLER_HEAP } from "../../hal/host-memory.js";
import { InputError } from "../../hal/input-error.js";
import { type Memory, newHeapMemory } from "../../hal/memory.js";
import { type Address, MiB, PAGE_SIZE, roundUp } from "../../hal/units.js";
import type { Image } from "../object/image.js";
import { Fault, type Site } from "./fault.js";

export const IMAGE_BASE = MiB;
const MAX_IMAGE_BYTES = 48 * MiB;
const STACK_BOTTOM = 52 * MiB;
export const STACK_TOP = 60 * MiB;
export const HEAP_START = 64 * MiB;
/** A look at the word before the first block does no harm under the courses' drivers. */
const READABLE_BELOW_HEAP = 16;
/** A loop that never ends must not fill the host's memory with its stores. */
const MAX_STORES = 2 ** 20;

export interface Store {
  readonly start: Address;
  readonly end: Address;
  readonly site: Site;
  /** The word at `start`, as it was before. */
  readonly before: number;
}

export class LabMemory {
  readonly ram: Memory;
  /** The end of the heap so far. */
  break: Address = HEAP_START;
  /** The stores to the heap in the latest call, oldest first. */
  stores: Store[] = [];
  /** Whether `mem_sbrk` has failed in the latest call. */
  hasSbrkFailed = false;
  /** The end of the image, and of a page after it for the variables that kmemu provides. */
  private readonly dataEnd: Address;
  private readonly dataStart: Address;
  readonly heapLimit: Address;
  /** A 1 for each byte of the heap that belongs to the user. */
  private readonly payload: Uint8Array;
  /** The user's bytes that this call has changed, and not put back. */
  private readonly changed = new Map<Address, { readonly original: number; readonly site: Site }>();

  constructor(
    image: Image,
    heapBytes: number,
    private readonly here: () => Site,
  ) {
    if (image.sizeBytes > MAX_IMAGE_BYTES) throw new InputError("The allocator's own variables take over 48 MiB.");
    this.dataStart = IMAGE_BASE + image.readOnlyBytes;
    this.dataEnd = IMAGE_BASE + roundUp(image.sizeBytes, PAGE_SIZE) + PAGE_SIZE;
    this.heapLimit = HEAP_START + heapBytes;
    this.ram = newHeapMemory(roundUp(this.heapLimit, PAGE_SIZE) + PAGE_SIZE);
    this.payload = fromHost(heapBytes, SMALLER_HEAP, () => new Uint8Array(heapBytes));
  }

  get providedVariables(): Address {
    return this.dataEnd - PAGE_SIZE;
  }

  load(address: Address, sizeBytes: number): number {
    this.requireReadable(address, sizeBytes);
    const { view } = this.ram;
    if (sizeBytes === 4) return view.getUint32(address, true);
    return sizeBytes === 2 ? view.getUint16(address, true) : view.getUint8(address);
  }

  store(address: Address, sizeBytes: number, value: number): void {
    this.prepareStore(address, sizeBytes);
    this.ram.store(address, sizeBytes, value);
  }

  requireReadable(address: Address, sizeBytes: number): void {
    const end = address + sizeBytes;
    if (address >= HEAP_START - READABLE_BELOW_HEAP && end <= this.heapLimit) return;
    if (address >= STACK_BOTTOM && end <= STACK_TOP) return;
    if (address < IMAGE_BASE || end > this.dataEnd) throw this.wild("load", address, sizeBytes, this.here());
  }

  /** Checks and notes a store that is about to be made. */
  prepareStore(start: Address, sizeBytes: number): void {
    const end = start + sizeBytes;
    if (start >= STACK_BOTTOM && end <= STACK_TOP) return;
    if (start >= this.dataStart && end <= this.dataEnd) return;
    const site = this.here();
    if (start < HEAP_START || end > this.heapLimit) throw this.wild("store", start, sizeBytes, site);
    if (this.stores.length < MAX_STORES)
      this.stores.push({ start, end, site, before: this.ram.view.getUint32(start, true) });
    for (let address = start; address < end; address++) {
      if (this.payload[address - HEAP_START] === 0 || this.changed.size >= MAX_STORES) continue;
      const [byte, earlier] = [this.ram.bytes[address], this.changed.get(address)];
      if (earlier === undefined || earlier.original === byte) this.changed.set(address, { original: byte, site });
    }
  }

  /** Says whether these bytes are now the user's. */
  markPayload(address: Address, sizeBytes: number, isLive: boolean): void {
    this.payload.fill(Number(isLive), address - HEAP_START, address - HEAP_START + sizeBytes);
  }

  /** Whether any of these bytes of the heap is the user's. */
  hasPayload(start: Address, end: Address): boolean {
    return this.payload.subarray(start - HEAP_START, end - HEAP_START).includes(1);
  }

  beginCall(): void {
    this.stores = [];
    this.hasSbrkFailed = false;
    if (this.changed.size > 0) this.changed.clear();
  }

  /** The first of the user's bytes that this call has left changed. */
  findDamage(): { address: Address; site: Site } | undefined {
    for (const [address, { original, site }] of this.changed) {
      if (this.ram.bytes[address] !== original) return { address, site };
    }
    return undefined;
  }

  /** A call may store past the break, if it moves the break past the store before it returns. */
  requireStoresInHeap(): void {
    const store = this.stores.find(({ end }) => end > this.break);
    if (store !== undefined) throw this.wild("store", store.start, store.end - store.start, store.site);
  }

  private wild(access: "load" | "store", address: Address, sizeBytes: number, site: Site): Fault {
    if (address < STACK_BOTTOM && address >= STACK_BOTTOM - MiB) {
      return new Fault("stack overflow", "used up its stack of 8 MiB; does it recurse for ever?", "the access", site);
    }
    const action = `${access === "load" ? "read" : "wrote"} ${plural(sizeBytes, "byte")} at ${hex(address >>> 0)}`;
    const heap = this.break === HEAP_START ? "which is empty" : hexRange({ start: HEAP_START, end: this.break });
    const nearZero = this.hasSbrkFailed ? "near address 0" : "through a NULL pointer";
    const place = Math.abs(address) < PAGE_SIZE ? nearZero : `outside the heap, ${heap}`;
    const hint = this.hasSbrkFailed ? ", after mem_sbrk had failed and returned (void *)-1" : "";
    return new Fault("wild access", `${action}, ${place}${hint}`, `the ${access}`, site);
  }
}
