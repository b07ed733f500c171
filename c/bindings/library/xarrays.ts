// <linux/xarray.h>. The first word of a struct xarray is the number of its table here, or 0 while it has none.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

/** An index that is reserved has the entry NULL. */
type Table = Map<number, Address>;

function makeTables(): Table[] {
  return [];
}

function tableOf(c: HostCall, array: Address, access: "read" | "write" = "read"): Table {
  const { transfers, gate } = c.host.core;
  gate.enter();
  c.reach(array, WORD_BYTES, access);
  const tables = c.state(makeTables);
  const number = transfers.load(array, WORD_BYTES);
  if (number > tables.length) {
    const summary = `the xarray at ${hex(array)} was never initialised, or is overwritten`;
    c.raise("uninitialized-read", summary, "Use xa_init or DEFINE_XARRAY first.");
  }
  if (number > 0) return tables[number - 1];
  const table: Table = new Map();
  if (access === "write") transfers.store(array, WORD_BYTES, tables.push(table));
  return table;
}

/** On Linux, a new index may need a node. */
function failsToGrow({ host }: HostCall, call: string, gfp: number): boolean {
  host.core.gate.enterAllocating(call, gfp, "size", WORD_BYTES);
  return host.core.gate.injectsFault(call, 0, gfp);
}

function erase(c: HostCall, array: Address, index: number): Address {
  const table = tableOf(c, array);
  const old = table.get(index) ?? NULL;
  table.delete(index);
  return old;
}

function store(c: HostCall, array: Address, index: number, entry: Address, gfp: number): Address {
  if (entry === NULL) return erase(c, array, index);
  const table = tableOf(c, array, "write");
  if (!table.has(index) && failsToGrow(c, c.name, gfp)) return -ENOMEM;
  const old = table.get(index) ?? NULL;
  table.set(index, entry);
  return old;
}

export const XARRAY_BINDINGS: BindingTable = {
  xa_load: bind("block", ["ptr", "uint"], (c, array, index) => tableOf(c, array).get(index) ?? NULL),
  xa_store: bind("block", ["ptr", "uint", "opaque", "uint"], store),
  xa_erase: bind("block", ["ptr", "uint"], erase),
  xa_empty: bind("int", ["ptr"], (c, array) => tableOf(c, array).size === 0),
  xa_destroy: bind("void", ["ptr"], (c, array) => tableOf(c, array).clear()),
  __kmemu_xa_claim: bind(
    "s64",
    ["ptr", "ptr", "opaque", "uint", "uint", "uint", "int"],
    (c, array, call, entry, lowest, highest, gfp, ifFull) => {
      const table = tableOf(c, array, "write");
      if (failsToGrow(c, c.string(call), gfp)) return BigInt(-ENOMEM);
      let index = lowest;
      while (table.has(index)) index++;
      if (index > highest) return BigInt(ifFull);
      table.set(index, entry);
      return BigInt(index);
    },
  ),
  __kmemu_xa_next: bind("s64", ["ptr", "u64"], (c, array, lowest) => {
    const [table, from] = [tableOf(c, array), Number(lowest)];
    if (table.has(from)) return lowest;
    let next = -1;
    for (const index of table.keys()) if (index > from && (next < 0 || index < next)) next = index;
    return BigInt(next);
  }),
};
