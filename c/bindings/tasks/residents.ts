// Locks, completions, wait queues, timers and work lie in C's own memory. Each starts with a tag (<kmemu/tag.h>):
//
//   | magic: its kind | home: its own address, or 0 while the kernel has not seen it | name |
//
// What the kernel knows of one is kept here, by its address, from its init call or its first use.

import { hex } from "../../../hal/format.js";
import { type Address, contains, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { lineHere } from "../../../kernel/core/gate.js";
import { type Line, NO_LINE } from "../../../kernel/core/lock-observer.js";
import { type Binding, bind, type HostCall } from "../binding.js";

const HOME = 4;
const NAME = 8;
export const TAG_BYTES = 12;

export interface Kind<Thing> {
  /** As in `mutex`. */
  readonly noun: string;
  /** The C type, and its size. */
  readonly type: string;
  readonly sizeBytes: number;
  readonly magic: number;
  /** The ways to initialise one, for a cure. */
  readonly initialisers: string;
  /** Whether a copy of an idle one works on Linux, as it does if it has no list head. */
  readonly mayBeCopied: boolean;
  /** Completes "which is ...", for one that is in use. */
  readonly use: string;
  /** How to end that use. */
  readonly cure: string;
  make(c: HostCall, address: Address, name: string): Thing;
  isInUse(thing: Thing, host: CodeHost): boolean;
}

export interface Resident<Thing> {
  readonly kind: Kind<Thing>;
  readonly thing: Thing;
  readonly label: string;
  /** The latest call that put it to use. */
  usedAt: Line;
  readonly endTenancy: () => void;
}

function makeTable(): Map<Address, Resident<unknown>> {
  return new Map();
}

/** The thing at `address`, for a call that is given it. */
export function find<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): Thing {
  return findResident(c, kind, address).thing;
}

/** As `find`, for a call that puts it to use: takes it, starts it or waits on it. */
export function engage<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): Thing {
  const resident = findResident(c, kind, address);
  if (!kind.isInUse(resident.thing, c.host)) resident.usedAt = lineHere(c.host.core.gate);
  return resident.thing;
}

/** As `engage`, for a timer, a tasklet or a work item. Its function is the first word after its tag. */
export function start<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): Thing {
  const thing = engage(c, kind, address);
  if (fieldOf(c.host, address, 0) === NULL) {
    const summary = `${c.name}: the function of the ${kind.noun} at ${hex(address)} is NULL`;
    c.raise("null-dereference", summary, `Give it one, with ${kind.initialisers}.`);
  }
  return thing;
}

/** On Linux, a timer or a work item that is still all zeros may be asked whether it is pending. */
export function isBlank<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): boolean {
  c.reach(address, kind.sizeBytes, "read");
  const known = c.state(makeTable).get(address);
  return c.host.core.transfers.load(address, WORD_BYTES) === 0 && !known?.kind.isInUse(known.thing, c.host);
}

/** The binding that makes a new one of whatever lies at an address. */
export function initialiser<Thing>(kind: Kind<Thing>): Binding {
  return bind("void", ["ptr", "ptr"], (c, address, name) => initialise(c, kind, address, name));
}

/** `fields` are the words that follow the tag. */
export function initialise<Thing>(
  c: HostCall,
  kind: Kind<Thing>,
  address: Address,
  name: Address,
  fields: readonly number[] = [],
): void {
  const { transfers } = c.host.core;
  c.reach(address, kind.sizeBytes, "write");
  transfers.fill(address, 0, kind.sizeBytes);
  for (const [index, word] of [kind.magic, 0, name, ...fields].entries()) {
    transfers.store(address + index * WORD_BYTES, WORD_BYTES, word);
  }
  settle(c, kind, address);
}

/** The kernel comes back to one by itself, as to a timer that is due, or to a completion after a wait. */
export function revisit<Thing>(host: CodeHost, kind: Kind<Thing>, address: Address, name: string): void {
  const { transfers, gate } = host.core;
  const tasks = [host.scheduler.bootTask, ...host.scheduler.processes.values()];
  const hasReturned = tasks.some(({ stack }) => contains(stack.freeRange, address));
  const holds = (offset: number, word: number): boolean => transfers.load(address + offset, WORD_BYTES) === word;
  if (!hasReturned && holds(0, kind.magic) && holds(HOME, address)) return;
  const fate = hasReturned ? "lies in a function that returned" : "was overwritten";
  gate.reports.throw({
    kind: "use-after-free",
    summary: `${kind.noun} "${name}" at ${hex(address)} ${fate} while it was ${kind.use}`,
    address,
    cure: `${kind.cure} Only then may its memory be cleared or reused, or its function return.`,
  });
}

function findResident<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): Resident<Thing> {
  const { transfers } = c.host.core;
  c.reach(address, kind.sizeBytes, "write");
  const magic = transfers.load(address, WORD_BYTES);
  if (magic !== kind.magic) refuse(c, kind, address, magic);
  const home = transfers.load(address + HOME, WORD_BYTES);
  const known = c.state(makeTable).get(address);
  if (home === address && known?.kind === kind) return known as Resident<Thing>;
  if (home !== 0 && !kind.mayBeCopied) {
    const summary = `${c.name}: the ${kind.noun} at ${hex(address)} is a copy of the one at ${hex(home)}`;
    c.raise(
      "bad-argument",
      summary,
      `It cannot be copied or moved. Initialise it in place, with ${kind.initialisers}.`,
    );
  }
  return settle(c, kind, address);
}

function refuse<Thing>(c: HostCall, kind: Kind<Thing>, address: Address, magic: number): never {
  const known = c.state(makeTable).get(address);
  const why = magic === 0 ? "was never initialised, or has been cleared" : "was never initialised, or is overwritten";
  return c.host.core.gate.reports.throw({
    kind: "uninitialized-read",
    summary: `${c.name}: the ${kind.noun} at ${hex(address)} ${why}`,
    address,
    details: known === undefined ? [] : [`The last to be initialised there was ${known.label}`],
    cure: `Use ${kind.initialisers} before anything can reach it, and after any memset.`,
  });
}

/** Makes the kernel's side of a tag that is new. */
function settle<Thing>(c: HostCall, kind: Kind<Thing>, address: Address): Resident<Thing> {
  const { host } = c;
  const { transfers, gate, machine } = host.core;
  const table = c.state(makeTable);
  const previous = table.get(address);
  if (previous?.kind.isInUse(previous.thing, host)) {
    gate.reports.throw({
      kind: "bad-argument",
      summary: `${previous.label} is initialised again while it is ${previous.kind.use}`,
      address,
      sites: { other: previous.usedAt() },
      cure: `Initialise it only once. Or else: ${previous.kind.cure}`,
    });
  }
  const name = c.string(transfers.load(address + NAME, WORD_BYTES)).replace(/^&/, "") || hex(address);
  const label = `${kind.noun} "${name}"`;
  const thing = kind.make(c, address, name);
  // Making it is a step of the CPU, in which a handler may have been the first to use it.
  const first = table.get(address);
  if (first !== previous && first?.kind === kind) return first as Resident<Thing>;

  previous?.endTenancy();
  const endTenancy = gate.observer?.occupied(machine.mmu.translate(address, 1, true), {
    role: "object",
    label: `holds ${label}, still ${kind.use}`,
    cure: kind.cure,
    inUseSince: () => (kind.isInUse(thing, host) ? resident.usedAt : null),
  });
  const resident: Resident<Thing> = { kind, thing, label, usedAt: NO_LINE, endTenancy: endTenancy ?? (() => {}) };
  table.set(address, resident);
  transfers.store(address + HOME, WORD_BYTES, address);
  return resident;
}

/** The word at `index` among those that follow the tag. */
export function fieldOf(host: CodeHost, address: Address, index: number): number {
  return host.core.transfers.load(address + TAG_BYTES + index * WORD_BYTES, WORD_BYTES);
}

/** The kernel names a callback in its reports as JavaScript does. */
export function named<Fn extends () => unknown>(name: string, fn: Fn): Fn {
  return Object.defineProperty(fn, "name", { value: name });
}
