// Between a `struct kobject *` and the kernel's `Kobject`.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import { Kobject, type KobjectKind } from "../../../kernel/model/kobject.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { KOBJECT } from "./layouts.js";
import { allocateText, callName, freeRecord, sysfsOf } from "./state.js";

interface Table {
  readonly kobjects: Map<Address, Kobject>;
  /** The names that the kernel has allocated. */
  readonly names: Set<Address>;
}

function makeTable(): Table {
  return { kobjects: new Map(), names: new Set() };
}

/** The kobject at an address, if one has been initialised there and not released. */
export function findKobject(c: HostCall, address: Address): Kobject | undefined {
  return KOBJECT.get(c, address, "state_initialized") === 0 ? undefined : c.state(makeTable).kobjects.get(address);
}

/** The kobject that an argument names. */
export function kobjectAt(c: HostCall, address: Address, noun = "kobject"): Kobject {
  if (address === NULL || IS_ERR(address)) {
    c.host.core.gate.refuseHandle(callName(c), noun, "the call that made it", address);
  }
  c.reach(address, KOBJECT.end, "read");
  return (
    findKobject(c, address) ??
    c.raise(
      "bad-argument",
      `${callName(c)}: ${hex(address)} is not a ${noun}: none was initialised there, or it has been released`,
      `Initialise or register the ${noun} first, and do not use it after its last reference has gone.`,
    )
  );
}

/** Makes a kobject of the memory at an address. `release` runs when its last reference has gone. */
export function initKobject(c: HostCall, address: Address, kind: KobjectKind, release: () => Wait): Kobject {
  const { kobjects } = c.state(makeTable);
  const previous = kobjects.get(address);
  if (previous?.isInUse && findKobject(c, address) !== undefined) {
    const summary = `${callName(c)}: ${previous.label} is initialised again while it is in use`;
    c.raise("bad-argument", summary, `Call ${kind.unregister} first.`);
  }
  previous?.abandon();
  const name = KOBJECT.get(c, address, "name");
  const kobject = new Kobject(sysfsOf(c).parts, kind, address + KOBJECT.offset("kref"), function* () {
    const lastName = KOBJECT.get(c, address, "name");
    kobjects.delete(address);
    yield* release();
    freeName(c, lastName);
  });
  if (c.state(makeTable).names.has(name)) kobject.name = c.string(name);
  KOBJECT.set(c, address, { state_initialized: 1 });
  kobjects.set(address, kobject);
  return kobject;
}

/** Names a kobject, which need not have been initialised. Returns false if there is no memory. */
export function nameKobject(c: HostCall, address: Address, name: string): boolean {
  const text = allocateText(c, name);
  if (text === NULL) return false;
  freeName(c, KOBJECT.get(c, address, "name"));
  c.state(makeTable).names.add(text);
  KOBJECT.set(c, address, { name: text });
  const kobject = findKobject(c, address);
  if (kobject !== undefined) kobject.name = name;
  return true;
}

/** Few drivers check this call, and Linux's own mostly do not, so no sweep fails it. */
export function setName(c: HostCall, name: string, address: Address): number {
  c.host.core.gate.enterReclaiming(callName(c));
  c.reach(address, KOBJECT.end, "write");
  return nameKobject(c, address, name) ? 0 : -ENOMEM;
}

function freeName(c: HostCall, name: Address): void {
  if (c.state(makeTable).names.delete(name)) freeRecord(c, name);
}
