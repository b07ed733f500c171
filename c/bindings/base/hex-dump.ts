// The hex dumps of <linux/printk.h>.

import { hex8 } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { littleEndian, readBytes, writeString } from "./bytes.js";
import { hexOf } from "./kernel-formats.js";
import { printMessage } from "./printk.js";

export const DUMP_PREFIX_ADDRESS = 1;
export const DUMP_PREFIX_OFFSET = 2;

function rowBytesFor(asked: number): number {
  return asked === 32 ? 32 : 16;
}

function formatRow(bytes: Uint8Array, rowBytes: number, askedGroupBytes: number, showsText: boolean): string {
  const fits = [2, 4, 8].includes(askedGroupBytes) && bytes.length % askedGroupBytes === 0;
  const groupBytes = fits ? askedGroupBytes : 1;
  const groups = Array.from({ length: bytes.length / groupBytes }, (_, index) =>
    hexOf(littleEndian(bytes.subarray(index * groupBytes, (index + 1) * groupBytes)), groupBytes),
  ).join(" ");
  if (!showsText || bytes.length === 0) return groups;
  const textColumn = 2 * rowBytes + rowBytes / groupBytes + 1;
  return groups.padEnd(textColumn) + String.fromCharCode(...bytes).replace(/[^ -~]/g, ".");
}

/** A call that dumps bytes. `print` gets each line, and the call's first argument. */
export function dumpingCall(print: (c: HostCall, line: string, first: Address) => void): Binding {
  return bind(
    "void",
    ["ptr", "ptr", "int", "int", "int", "ptr", "uint", "int"],
    (c, first, prefix, prefixType, askedRowBytes, groupBytes, start, sizeBytes, showsText) => {
      const bytes = readBytes(c, start, sizeBytes);
      const rowBytes = rowBytesFor(askedRowBytes);
      for (let offset = 0; offset < sizeBytes; offset += rowBytes) {
        let place = "";
        if (prefixType === DUMP_PREFIX_ADDRESS) place = `${hex8(start + offset)}: `;
        if (prefixType === DUMP_PREFIX_OFFSET) place = `${hex8(offset)}: `;
        const row = formatRow(bytes.subarray(offset, offset + rowBytes), rowBytes, groupBytes, showsText !== 0);
        print(c, `${textAt(c, prefix)}${place}${row}\n`, first);
      }
    },
  );
}

function textAt(c: HostCall, text: Address): string {
  return text === NULL ? "" : c.string(text);
}

export const HEX_DUMP_BINDINGS: BindingTable = {
  print_hex_dump: dumpingCall((c, line, level) => printMessage(c, textAt(c, level) + line)),
  hex_dump_to_buffer: bind(
    "int",
    ["ptr", "uint", "int", "int", "ptr", "uint", "int"],
    (c, start, sizeBytes, askedRowBytes, groupBytes, line, lineBytes, showsText) => {
      const rowBytes = rowBytesFor(askedRowBytes);
      const row = formatRow(readBytes(c, start, Math.min(sizeBytes, rowBytes)), rowBytes, groupBytes, showsText !== 0);
      writeString(c, line, row, lineBytes);
      return row.length;
    },
  ),
};
