// <linux/idr.h>. An IDA or an IDR starts with the number of its table here, which is 0 until it is first used.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ENOENT, ENOMEM, ENOSPC } from "../../../kernel/core/errno.js";
import { ERR_PTR } from "../../../kernel/core/error-pointers.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import { IdTable } from "../../../kernel/model/id-table.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { readWords, writeWords } from "../memory/arguments.js";

const MAX_ID = 0x7fffffff;
/** How many ids a 64-bit Linux keeps without allocating. */
const INLINE_IDS = { ida: 63, idr: 1 };

function makeTables(): IdTable[] {
  return [];
}

function tableAt(c: HostCall, address: Address, kind: "ida" | "idr"): IdTable {
  const tables = c.state(makeTables);
  const [number] = readWords(c, address, 1);
  if (number !== 0) {
    const cure = `Use DEFINE_${kind.toUpperCase()} or ${kind}_init first.`;
    return tables[number - 1] ?? c.raise("uninitialized-read", `${c.name}: the ${kind} was never initialised`, cure);
  }
  const cure = `Give back each id, or call ${kind}_destroy.`;
  const table = new IdTable(
    c.host.core.gate.observer,
    `the memory of an ${kind} that is not empty`,
    cure,
    INLINE_IDS[kind],
  );
  tables.push(table);
  writeWords(c, address, [tables.length]);
  return table;
}

function fails(c: HostCall, gfp: Gfp): boolean {
  const { gate } = c.host.core;
  gate.enterAllocating(c.name, gfp, "size", WORD_BYTES);
  return gate.injectsFault(c.name, 0, gfp);
}

function takeNumber(c: HostCall, ida: Address, min: number, max: number, gfp: Gfp): number {
  return fails(c, gfp) ? -ENOMEM : tableAt(c, ida, "ida").take(min, Math.min(max, MAX_ID), NULL);
}

function giveNumber(c: HostCall, ida: Address, id: number): void {
  c.host.core.gate.enter();
  if (id > MAX_ID || tableAt(c, ida, "ida").give(id)) return;
  const summary = `${c.name}: id ${id} is not allocated`;
  c.host.core.gate.reports.add({ kind: "invalid-free", summary, cure: "Free each id once." });
}

function take(c: HostCall, idr: Address, pointer: Address, start: number, end: number, gfp: Gfp): number {
  if (start < 0) return -EINVAL;
  if (fails(c, gfp)) return -ENOMEM;
  const table = tableAt(c, idr, "idr");
  const [, base] = readWords(c, idr, 2);
  return table.take(Math.max(start, base), end > 0 ? end - 1 : MAX_ID, pointer);
}

function takeInTurn(c: HostCall, idr: Address, pointer: Address, start: number, end: number, gfp: Gfp): number {
  const table = tableAt(c, idr, "idr");
  let id = take(c, idr, pointer, Math.max(start, table.cursor), end, gfp);
  if (id === -ENOSPC && table.cursor > start) id = take(c, idr, pointer, start, end, gfp);
  if (id >= 0) table.cursor = id + 1;
  return id;
}

function find(c: HostCall, idr: Address, id: number): Address {
  return tableAt(c, idr, "idr").pointers.get(id) ?? NULL;
}

function remove(c: HostCall, idr: Address, id: number): Address {
  c.host.core.gate.enter();
  const pointer = find(c, idr, id);
  tableAt(c, idr, "idr").give(id);
  return pointer;
}

function replace(c: HostCall, idr: Address, pointer: Address, id: number): Address {
  const { pointers } = tableAt(c, idr, "idr");
  const old = pointers.get(id);
  if (old === undefined) return ERR_PTR(-ENOENT);
  pointers.set(id, pointer);
  return old;
}

function next(c: HostCall, idr: Address, idAt: Address): Address {
  const id = tableAt(c, idr, "idr").nextFrom(readWords(c, idAt, 1)[0]);
  if (id === undefined) return NULL;
  writeWords(c, idAt, [id]);
  return find(c, idr, id);
}

export const ID_BINDINGS: BindingTable = {
  ida_alloc_range: bind("int", ["ptr", "uint", "uint", "uint"], takeNumber),
  ida_free: bind("void", ["ptr", "uint"], giveNumber),
  ida_destroy: bind("void", ["ptr"], (c, ida) => tableAt(c, ida, "ida").clear()),
  ida_is_empty: bind("int", ["ptr"], (c, ida) => tableAt(c, ida, "ida").pointers.size === 0),
  idr_alloc: bind("int", ["ptr", "opaque", "int", "int", "uint"], take),
  idr_alloc_cyclic: bind("int", ["ptr", "opaque", "int", "int", "uint"], takeInTurn),
  idr_find: bind("block", ["ptr", "uint"], find),
  idr_remove: bind("block", ["ptr", "uint"], remove),
  idr_replace: bind("block", ["ptr", "opaque", "uint"], replace),
  idr_get_next: bind("block", ["ptr", "ptr"], next),
  idr_destroy: bind("void", ["ptr"], (c, idr) => tableAt(c, idr, "idr").clear()),
  idr_is_empty: bind("int", ["ptr"], (c, idr) => tableAt(c, idr, "idr").pointers.size === 0),
};
