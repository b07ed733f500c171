// The string and memory functions. Each touches only the bytes that C says it does, and each of those is checked.
import type { Address } from "../../../hal/units.js";
import { E2BIG } from "../../../kernel/core/errno.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { bringInMapped, byteAt, writeString, writeText } from "./bytes.js";

const SPACES = " \t\n\v\f\r";

function copying(call: "memcpy" | "memmove"): Binding {
  return bind("first", ["ptr", "ptr", "uint"], (c, to, from, sizeBytes) => {
    c.reach(from, sizeBytes, "copy");
    c.reach(to, sizeBytes, "write");
    if (call === "memmove" && to > from && to < from + sizeBytes) bringInMapped(c, to, sizeBytes);
    c.k[call](to, from, sizeBytes);
    c.copied(to, from, sizeBytes);
    return to;
  });
}

function fill(c: HostCall, to: Address, byte: number, sizeBytes: number, offset = 0): Address {
  c.reach(to, offset + sizeBytes, "write");
  c.k.memset(to + offset, byte & 0xff, sizeBytes);
  return to;
}

const memcmp = bind("int", ["ptr", "ptr", "uint"], (c, a, b, sizeBytes) => {
  for (const pointer of [a, b]) c.reach(pointer, sizeBytes, "copy");
  return c.k.memcmp(a, b, sizeBytes);
});

function lowerCase(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte;
}

function compare(c: HostCall, a: Address, b: Address, most: number, fold = (byte: number): number => byte): number {
  for (let index = 0; index < most; index++) {
    const [left, right] = [fold(byteAt(c, a, index)), fold(byteAt(c, b, index))];
    if (left !== right || left === 0) return left - right;
  }
  return 0;
}

/** The address of the first byte that passes the test, or NULL if none of `most` does. */
function findByte(c: HostCall, start: Address, most: number, test: (byte: number) => boolean): Address {
  for (let index = 0; index < most; index++) if (test(byteAt(c, start, index))) return start + index;
  return 0;
}

/** How many characters the string begins with that are all in the set, or all outside it. */
function span(c: HostCall, text: Address, set: string, isInside: boolean, most = Infinity): number {
  const ends = (byte: number): boolean => byte === 0 || set.includes(String.fromCharCode(byte)) !== isInside;
  const end = findByte(c, text, most, ends);
  return end === 0 ? most : end - text;
}

function findCharacter(c: HostCall, text: Address, wanted: number, most = Infinity): Address {
  const index = span(c, text, String.fromCharCode(wanted & 0xff), false, most);
  return index < most && byteAt(c, text, index) === (wanted & 0xff) ? text + index : 0;
}

function addressAt(text: Address, index: number): Address {
  return index === -1 ? 0 : text + index;
}

function append(c: HostCall, to: Address, text: string): Address {
  writeString(c, to, text, Infinity, c.string(to).length);
  return to;
}

/** Gives the length that was copied, or -E2BIG if that is not all. */
function copyWhatFits(c: HostCall, to: Address, from: Address, sizeBytes: number): number {
  const text = c.string(from, sizeBytes);
  writeString(c, to, text, sizeBytes);
  return text.length < sizeBytes ? text.length : -E2BIG;
}

/** Those that a C library has too. They work in user mode. */
export const STRING_BINDINGS: BindingTable = {
  memset: bind("first", ["ptr", "int", "uint"], fill),
  memcpy: copying("memcpy"),
  memmove: copying("memmove"),
  memcmp,
  bcmp: memcmp,
  memchr: bind("first", ["ptr", "int", "uint"], (c, start, wanted, sizeBytes) =>
    findByte(c, start, sizeBytes, (byte) => byte === (wanted & 0xff)),
  ),

  strlen: bind("uint", ["ptr"], (c, text) => c.string(text).length),
  strnlen: bind("uint", ["ptr", "uint"], (c, text, most) => c.string(text, most).length),
  strcpy: bind("first", ["ptr", "ptr"], (c, to, from) => {
    writeString(c, to, c.string(from));
    return to;
  }),
  strncpy: bind("first", ["ptr", "ptr", "uint"], (c, to, from, sizeBytes) => {
    const text = c.string(from, sizeBytes);
    writeText(c, to, text);
    return fill(c, to, 0, sizeBytes - text.length, text.length);
  }),
  strlcpy: bind("uint", ["ptr", "ptr", "uint"], (c, to, from, sizeBytes) => {
    const text = c.string(from);
    writeString(c, to, text, sizeBytes);
    return text.length;
  }),
  strcat: bind("first", ["ptr", "ptr"], (c, to, from) => append(c, to, c.string(from))),
  strncat: bind("first", ["ptr", "ptr", "uint"], (c, to, from, most) => append(c, to, c.string(from, most))),
  strlcat: bind("uint", ["ptr", "ptr", "uint"], (c, to, from, sizeBytes) => {
    const [used, text] = [c.string(to, sizeBytes).length, c.string(from)];
    writeString(c, to, text, sizeBytes - used, used);
    return used + text.length;
  }),

  strcmp: bind("int", ["ptr", "ptr"], (c, a, b) => compare(c, a, b, Infinity)),
  strncmp: bind("int", ["ptr", "ptr", "uint"], compare),
  strcasecmp: bind("int", ["ptr", "ptr"], (c, a, b) => compare(c, a, b, Infinity, lowerCase)),
  strncasecmp: bind("int", ["ptr", "ptr", "uint"], (c, a, b, most) => compare(c, a, b, most, lowerCase)),

  strchr: bind("first", ["ptr", "int"], findCharacter),
  strchrnul: bind("first", ["ptr", "int"], (c, text, wanted) => {
    return text + span(c, text, String.fromCharCode(wanted & 0xff), false);
  }),
  strrchr: bind("first", ["ptr", "int"], (c, text, wanted) =>
    addressAt(text, `${c.string(text)}\0`.lastIndexOf(String.fromCharCode(wanted & 0xff))),
  ),
  strstr: bind("first", ["ptr", "ptr"], (c, text, part) => addressAt(text, c.string(text).indexOf(c.string(part)))),
  strpbrk: bind("first", ["ptr", "ptr"], (c, text, set) => {
    const index = span(c, text, c.string(set), false);
    return byteAt(c, text, index) === 0 ? 0 : text + index;
  }),
  strspn: bind("uint", ["ptr", "ptr"], (c, text, set) => span(c, text, c.string(set), true)),
  strcspn: bind("uint", ["ptr", "ptr"], (c, text, set) => span(c, text, c.string(set), false)),
};

/** Those that only Linux has. */
export const KERNEL_STRING_BINDINGS: BindingTable = {
  memchr_inv: bind("first", ["ptr", "int", "uint"], (c, start, usual, sizeBytes) =>
    findByte(c, start, sizeBytes, (byte) => byte !== (usual & 0xff)),
  ),
  sized_strscpy: bind("int", ["ptr", "ptr", "uint"], copyWhatFits),
  strscpy_pad: bind("int", ["ptr", "ptr", "uint"], (c, to, from, sizeBytes) => {
    const length = copyWhatFits(c, to, from, sizeBytes);
    if (length >= 0) fill(c, to, 0, sizeBytes - length, length);
    return length;
  }),
  sysfs_streq: bind("int", ["ptr", "ptr"], (c, a, b) => {
    const [left, right] = [c.string(a), c.string(b)];
    return left === right || left === `${right}\n` || right === `${left}\n`;
  }),
  strnchr: bind("first", ["ptr", "uint", "int"], (c, text, most, wanted) => findCharacter(c, text, wanted, most)),
  strnstr: bind("first", ["ptr", "ptr", "uint"], (c, text, part, most) =>
    addressAt(text, c.string(text, most).indexOf(c.string(part))),
  ),
  skip_spaces: bind("first", ["ptr"], (c, text) => text + span(c, text, SPACES, true)),
  strim: bind("first", ["ptr"], (c, start) => {
    const text = c.string(start);
    let end = text.length;
    while (end > 0 && SPACES.includes(text[end - 1])) end--;
    if (text !== "") writeText(c, start, "\0", end);
    return start + span(c, start, SPACES, true);
  }),
};
