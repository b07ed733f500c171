// A file that holds one number, which two functions of a driver's get and set: DEFINE_SIMPLE_ATTRIBUTE and its kin.
import { type Address, NULL } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { TextFile, TextNode, type TextSource } from "../../../kernel/model/text-file.js";
import type { Wait } from "../../../kernel/task/process.js";
import { writeString } from "../base/bytes.js";
import { kernelFormat } from "../base/kernel-formats.js";
import { leadingInteger } from "../base/parsing.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { loadWord } from "../files/kernel-memory.js";
import { INODE } from "../files/layout.js";
import { fileAt } from "../files/nodes.js";
import { read64 } from "../memory/arguments.js";
import { atOffset } from "./seq-files.js";
import { callDriver, failsOnEntry, freeRecord, sysfsOf } from "./state.js";

const VALUE_BYTES = 8;

/** The number that a text holds, with at most a newline after it; or null. */
export function parseNumber(text: string, isSigned: boolean): bigint | null {
  const { value, length } = leadingInteger(text, 0, isSigned ? "+-" : "+");
  const fits = value === (isSigned ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value));
  return length > 0 && fits && /^\n?$/.test(text.slice(length)) ? value : null;
}

/** By their `struct file`. */
function makeTable(): Map<Address, TextFile> {
  return new Map();
}

function open(
  c: HostCall,
  inode: Address,
  file: Address,
  get: Address,
  set: Address,
  format: Address,
  isSigned: number,
): number {
  if (failsOnEntry(c)) return -ENOMEM;
  const data = loadWord(c.host, inode + INODE.i_private);

  function* show(page: Address): Wait<number> {
    const slot = sysfsOf(c).parts.allocate(VALUE_BYTES, "the value of a simple attribute", "unwritten");
    if (slot === NULL) return -ENOMEM;
    const error = yield* callDriver(c, get, data, slot);
    const value = error === 0 ? c.code.blaming(get, () => read64(c, slot)) : 0n;
    freeRecord(c, slot);
    const args = { nextWord: () => Number(BigInt.asUintN(32, value)), nextDoubleWord: () => value };
    return error === 0 ? writeString(c, page, kernelFormat(c, format, args)) : error;
  }

  function* store(text: Address, count: number): Wait<number> {
    const value = parseNumber(c.string(text), isSigned !== 0);
    if (value === null) return -EINVAL;
    const words = [value, value >> 32n].map((word) => Number(BigInt.asUintN(32, word)));
    return (yield* callDriver(c, set, data, ...words)) || count;
  }

  const source: TextSource = { show: get === NULL ? undefined : show, store: set === NULL ? undefined : store };
  c.state(makeTable).set(file, new TextFile(new TextNode(sysfsOf(c).parts, 0, source, false), fileAt(c, file).state));
  return 0;
}

function attributeOf(c: HostCall, file: Address): TextFile {
  const cure = "Define the file's operations with DEFINE_DEBUGFS_ATTRIBUTE.";
  return c.state(makeTable).get(file) ?? c.raise("bad-argument", `${c.name}: the file is no simple attribute`, cure);
}

export const SIMPLE_ATTRIBUTE_BINDINGS: BindingTable = {
  __kmemu_simple_attr_open: bind("int", ["ptr", "ptr", "ptr", "ptr", "ptr", "int"], open),
  simple_attr_read: bind("int", ["ptr", "opaque", "uint", "ptr"], (c, file, to, count, offset) =>
    atOffset(c, offset, (position) => attributeOf(c, file).read(to, count, position)),
  ),
  simple_attr_write: bind("int", ["ptr", "opaque", "uint", "ptr"], (c, file, from, count) =>
    attributeOf(c, file).write(from, count, { offset: 0 }),
  ),
  simple_attr_release: bind("int", ["ptr", "ptr"], (c, _inode, file) => {
    const attribute = attributeOf(c, file);
    c.state(makeTable).delete(file);
    return attribute.release();
  }),
};
