// <linux/shrinker.h>. The functions are read from the `struct shrinker` each time that they are called.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Tenant } from "../../../kernel/core/observer.js";
import { SHRINK_STOP, type ShrinkControl, type Shrinker } from "../../../kernel/page/reclaim.js";
import { type BindingTable, bind, type HostCall, variadic } from "../binding.js";
import { readWords } from "./arguments.js";

const COUNT_OBJECTS = 0;
const SCAN_OBJECTS = 4;
const SHRINKER_BYTES = 24;
const CONTROL_BYTES = 16;
const STOP_IN_C = 0xffffffff;
const EMPTY_IN_C = 0xfffffffe;

export const SHRINKER_CONSTANTS = {
  "offsetof(struct shrinker, count_objects)": COUNT_OBJECTS,
  "offsetof(struct shrinker, scan_objects)": SCAN_OBJECTS,
  "sizeof(struct shrinker)": SHRINKER_BYTES,
  "offsetof(struct shrink_control, gfp_mask)": 0,
  "offsetof(struct shrink_control, nid)": 4,
  "offsetof(struct shrink_control, nr_to_scan)": 8,
  "offsetof(struct shrink_control, nr_scanned)": 12,
  "sizeof(struct shrink_control)": CONTROL_BYTES,
  SHRINK_STOP: STOP_IN_C,
  SHRINK_EMPTY: EMPTY_IN_C,
};

const REGISTERED: Tenant = {
  role: "object",
  label: "holds a registered shrinker",
  cure: "Call unregister_shrinker first.",
};

interface Registration {
  readonly shrinker: Shrinker;
  /** Tells the checker that its memory may be freed. */
  readonly vacate?: () => void;
}

function makeRegistrations(): Map<Address, Registration> {
  return new Map();
}

function adapt({ k, host, code }: HostCall, address: Address): Shrinker {
  const { transfers } = host.core;

  function ask(field: number, { gfp_mask, nr_to_scan }: ShrinkControl): number {
    return k.alloca(CONTROL_BYTES, (control) => {
      for (const [index, word] of [gfp_mask, 0, nr_to_scan, nr_to_scan].entries())
        transfers.store(control + index * WORD_BYTES, WORD_BYTES, word);
      return code.callNow(transfers.load(address + field, WORD_BYTES), address, control);
    });
  }

  return {
    count_objects(control) {
      const count = ask(COUNT_OBJECTS, control);
      return count === EMPTY_IN_C ? 0 : count;
    },
    scan_objects(control) {
      const freed = ask(SCAN_OBJECTS, control);
      return freed === STOP_IN_C ? SHRINK_STOP : freed;
    },
  };
}

function register(c: HostCall, address: Address): number {
  const { gate, machine } = c.host.core;
  if (readWords(c, address, 2).includes(NULL))
    c.raise("null-dereference", `${c.name}: count_objects or scan_objects is NULL`, "Set both before registering.");
  const registrations = c.state(makeRegistrations);
  const shrinker = registrations.get(address)?.shrinker ?? adapt(c, address);
  const result = c.k.register_shrinker(shrinker);
  const vacate = gate.observer?.occupied(machine.mmu.translate(address, 1, false), REGISTERED);
  registrations.set(address, { shrinker, vacate });
  return result;
}

function unregister(c: HostCall, address: Address): void {
  c.host.core.transfers.check("copy", address, SHRINKER_BYTES);
  const registrations = c.state(makeRegistrations);
  const registration = registrations.get(address);
  if (registration === undefined) return;
  c.k.unregister_shrinker(registration.shrinker);
  registration.vacate?.();
  registrations.delete(address);
}

function free(c: HostCall, address: Address): void {
  if (c.state(makeRegistrations).has(address)) unregister(c, address);
  c.k.kfree(address);
}

export const SHRINKER_BINDINGS: BindingTable = {
  register_shrinker: variadic(bind("int", ["ptr"], register)),
  unregister_shrinker: bind("void", ["ptr"], unregister),
  shrinker_alloc: variadic(bind("block", ["uint", "ptr"], (c) => c.k.kzalloc(SHRINKER_BYTES, GFP_KERNEL))),
  shrinker_register: bind("void", ["ptr"], register),
  shrinker_free: bind("void", ["ptr"], free),
};
