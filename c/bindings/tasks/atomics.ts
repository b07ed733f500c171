// Each of these is one step of the CPU, so neither an interrupt nor another task comes between its load and its store.
import { hex } from "../../../hal/format.js";
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { littleEndian } from "../base/bytes.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { enterPoint } from "./points.js";

/** What `__kmemu_atomic` can do, in the order of the enum in <kmemu/atomic.h>. */
export const OPERATIONS: readonly { readonly name: string; apply(old: bigint, operand: bigint): bigint }[] = [
  { name: "__KMEMU_ADD", apply: (old, operand) => old + operand },
  { name: "__KMEMU_AND", apply: (old, operand) => old & operand },
  { name: "__KMEMU_OR", apply: (old, operand) => old | operand },
  { name: "__KMEMU_XOR", apply: (old, operand) => old ^ operand },
  { name: "__KMEMU_SWAP", apply: (_, operand) => operand },
];

const SIZES = [1, 2, 4, 8];

function enter(c: HostCall, address: Address, sizeBytes: number): void {
  enterPoint(c, address);
  if (!SIZES.includes(sizeBytes)) c.raise("bad-argument", `an atomic value cannot have ${sizeBytes} bytes`);
  c.reach(address, sizeBytes, "write");
}

function load({ host }: HostCall, address: Address, sizeBytes: number): bigint {
  return littleEndian(host.core.transfers.read(address, sizeBytes));
}

function store({ host }: HostCall, address: Address, sizeBytes: number, value: bigint): void {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setBigUint64(0, value, true);
  host.core.transfers.write(address, bytes.subarray(0, sizeBytes));
}

/** Gives the old value. */
function update(c: HostCall, address: Address, sizeBytes: number, change: (old: bigint) => bigint): bigint {
  enter(c, address, sizeBytes);
  const old = load(c, address, sizeBytes);
  store(c, address, sizeBytes, change(old));
  return old;
}

/** Adds to a count, and gives the new one. A count of 0 stays so if `mayBeZero`, and is a bug otherwise. */
function changeCount(c: HostCall, address: Address, amount: number, mayBeZero: boolean): number {
  const { transfers, gate } = c.host.core;
  enter(c, address, WORD_BYTES);
  const old = transfers.load(address, WORD_BYTES) | 0;
  if (old === 0 && mayBeZero) return 0;
  if (old === 0 || old + amount < 0) {
    gate.reports.throw({
      kind: "use-after-free",
      summary: `the refcount_t at ${hex(address)} is ${old}, and ${amount < 0 ? "would go below 0" : "so is dead"}`,
      address,
      cure: "Start the count at 1, take a reference only while holding one, and drop each once.",
    });
  }
  transfers.store(address, WORD_BYTES, old + amount);
  return old + amount;
}

function dropNotLast(c: HostCall, address: Address): void {
  if (changeCount(c, address, -1, false) > 0) return;
  const summary = `refcount_dec dropped the last reference at ${hex(address)}, so nothing will free its object`;
  c.raise("leak", summary, "Use refcount_dec_and_test, and free the object if it returns true.");
}

export const ATOMIC_BINDINGS: BindingTable = {
  __kmemu_atomic: bind("u64", ["ptr", "uint", "uint", "u64"], (c, address, sizeBytes, code, operand) => {
    const operation = OPERATIONS.at(code) ?? c.raise("bad-argument", `there is no atomic operation ${code}`);
    return update(c, address, sizeBytes, (old) => operation.apply(old, operand));
  }),
  __kmemu_cmpxchg: bind("u64", ["ptr", "uint", "u64", "u64"], (c, address, sizeBytes, expected, value) =>
    update(c, address, sizeBytes, (old) => (old === BigInt.asUintN(sizeBytes * 8, expected) ? value : old)),
  ),
  __kmemu_store64: bind("void", ["ptr", "s64"], (c, address, value) => {
    enter(c, address, 8);
    store(c, address, 8, value);
  }),
  refcount_add: bind("void", ["int", "ptr"], (c, amount, count) => changeCount(c, count, amount, false)),
  refcount_add_not_zero: bind("int", ["int", "ptr"], (c, amount, count) => changeCount(c, count, amount, true) !== 0),
  refcount_sub_and_test: bind("int", ["int", "ptr"], (c, amount, count) => changeCount(c, count, -amount, false) === 0),
  refcount_dec: bind("void", ["ptr"], dropNotLast),
};
