import { hex } from "../../hal/format.js";
import type { Mmu } from "../../hal/mmu.js";
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import { type Gate, isGenerator } from "../core/gate.js";
import type { Tenant } from "../core/observer.js";

/** Reference counts. A `kref` is the address of a 32-bit word, usually in the object that it counts. */
export interface KrefCalls {
  /** Sets the count to 1, which is the caller's reference. */
  kref_init(kref: Address): void;
  /** Takes another reference. The caller must hold one already. */
  kref_get(kref: Address): void;
  /** Takes a reference and returns 1, unless the count has reached 0: then it returns 0. */
  kref_get_unless_zero(kref: Address): number;
  /** Drops a reference. If it was the last, calls `release`, a plain function, and returns 1. Otherwise returns 0. */
  kref_put(kref: Address, release: (kref: Address) => void): number;
  /** The count. */
  kref_read(kref: Address): number;
}

/** An object's only holder may free it directly, as on an error path. With two, one is left with a stale pointer. */
const SHARED_KREF: Tenant = {
  role: "object",
  label: "holds a kref with more than one reference",
  cure: "Drop your reference with kref_put, and free the object only in its release function.",
};

export function krefCalls(gate: Gate, mmu: Mmu, transfers: Transfers): KrefCalls {
  /** For each kref that is above 1, what tells the checker that it no longer is. Made on first use. */
  let shared: Map<Address, () => void> | null = null;

  // Each call is one step, so no interrupt comes between its read and its write.
  function enter(call: string, kref: Address): void {
    gate.enter();
    gate.requireCount(call, "kref", kref);
  }

  function read(call: string, kref: Address): number {
    enter(call, kref);
    return transfers.load(kref, WORD_BYTES);
  }

  function write(kref: Address, count: number): void {
    transfers.store(kref, WORD_BYTES, count);
    if (gate.observer === null) return;
    shared ??= new Map();
    shared.get(kref)?.();
    if (count > 1) shared.set(kref, gate.observer.occupied(mmu.translate(kref, 1, true), SHARED_KREF));
    else shared.delete(kref);
  }

  function refuseZero(call: string, kref: Address, cure: string): never {
    const summary = `${call}: the count at ${hex(kref)} is 0, so its object has been released, or never had kref_init`;
    return gate.reports.throw({ kind: "use-after-free", summary, address: kref, cure });
  }

  return {
    kref_init(kref) {
      enter("kref_init", kref);
      write(kref, 1);
    },
    kref_get(kref) {
      const count = read("kref_get", kref);
      if (count === 0) refuseZero("kref_get", kref, "Get a reference while you hold one, or use kref_get_unless_zero.");
      write(kref, count + 1);
    },
    kref_get_unless_zero(kref) {
      const count = read("kref_get_unless_zero", kref);
      if (count === 0) return 0;
      write(kref, count + 1);
      return 1;
    },
    kref_put(kref, release) {
      const count = read("kref_put", kref);
      gate.requirePlainFunction("kref_put", "release", release);
      if (count === 0) refuseZero("kref_put", kref, "Match each kref_put with one kref_get, or with the kref_init.");
      write(kref, count - 1);
      if (count > 1) return 0;
      if (isGenerator(release(kref))) {
        const cure = "Make release a plain function, and leave what must wait to a work item.";
        gate.reports.throw({
          kind: "lost-wait",
          summary: "kref_put: release returned a wait, which nobody can run",
          cure,
        });
      }
      return 1;
    },
    kref_read: (kref) => read("kref_read", kref),
  };
}
