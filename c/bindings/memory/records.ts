// C names a cache, a pool or a device by a pointer. Each points at a record in RAM, and a table leads from its address
// to the kernel's own handle.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { HostCall } from "../binding.js";
import { allocateRecord, freeRecord } from "../files/kernel-memory.js";

/** For a struct that C cannot look into. */
export const OPAQUE_BYTES = 8;

export class Records<Thing> {
  /** An entry outlives its record, so that the kernel can say that the thing has been destroyed. */
  private readonly things = new Map<Address, Thing>();
  /** The records that have not been released, and whose memory each lies in. */
  private readonly live = new Map<Address, "kernel" | "caller">();

  constructor(
    /** As in `cache`. */
    private readonly noun: string,
    /** The call that returns one. */
    private readonly maker: string,
  ) {}

  /** Makes a zeroed record, and then the thing that it stands for. Gives `NULL`, and keeps neither, if one fails. */
  create(c: HostCall, sizeBytes: number, make: (record: Address) => Thing | null): Address {
    c.host.core.gate.enterSleeping(c.name);
    const record = allocateRecord(c.host, sizeBytes, `a ${this.noun}`);
    if (record === NULL) return NULL;
    this.live.set(record, "kernel");
    const thing = make(record);
    if (thing === null) {
      this.release(c, record);
      return NULL;
    }
    this.things.set(record, thing);
    return record;
  }

  /** For a record that lies in memory of the caller's. */
  adopt(record: Address, thing: Thing): void {
    this.things.set(record, thing);
    this.live.set(record, "caller");
  }

  isLive(record: Address): boolean {
    return this.live.has(record);
  }

  /** Call it once the thing has been destroyed. It frees a record that `create` made. */
  release(c: HostCall, record: Address): void {
    const isKernels = this.live.get(record) === "kernel";
    this.live.delete(record);
    if (isKernels) freeRecord(c.host, record);
  }

  /** What a pointer argument names. */
  resolve(c: HostCall, record: Address): Thing {
    return this.things.get(record) ?? this.refuse(c, record);
  }

  private refuse(c: HostCall, record: Address): never {
    const { gate } = c.host.core;
    if (record === NULL || IS_ERR(record)) gate.refuseHandle(c.name, this.noun, this.maker, record);
    return c.raise(
      "bad-argument",
      `${c.name}: ${hex(record)} is not a ${this.noun}`,
      `Pass what ${this.maker} returned.`,
    );
  }
}
