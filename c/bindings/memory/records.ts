// C names a cache, a pool or a device by a pointer. Each points at a record in RAM, and a table leads from its address
// to the kernel's own handle.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { HostCall } from "../binding.js";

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
    const { objects, gate, transfers } = c.host.core;
    gate.enterSleeping(c.name);
    const record = objects.kmalloc(sizeBytes, GFP_KERNEL);
    if (record === NULL) return NULL;
    gate.observer?.allocated("record", record, sizeBytes, "written", { label: `a ${this.noun}`, isKernels: true });
    this.live.set(record, "kernel");
    transfers.fill(record, 0, sizeBytes);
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
    if (!isKernels) return;
    c.host.core.gate.observer?.freed(record);
    c.host.core.objects.kfree(record);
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
