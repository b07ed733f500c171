// <kunit/assert.h>, and skipping. C makes each comparison, and calls here only when one fails.
import { hex8 } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import { decodeUtf8 } from "../base/bytes.js";
import { formatMeasured } from "../base/formatting-calls.js";
import { printMessage } from "../base/printk.js";
import { type BindingTable, bind, type HostCall, variadic } from "../binding.js";
import { indent } from "./results.js";
import { currentTest, TestEnd, testAt } from "./running.js";

const BYTES_PER_ROW = 16;

/** What was expected, between the two calls of a failure. */
function makeExplanation(): string[] {
  return [];
}

/** `texts` are the two sides' source, with the relation between them. A side that reads as its value is not repeated. */
function explainRelation(c: HostCall, texts: readonly Address[], values: readonly string[][]): void {
  const [left, relation, right] = texts.map((text) => c.string(text));
  const sides = [left, right].flatMap((source, side) => {
    const [value, ...more] = values[side];
    if (source === value) return [];
    return value === "" ? [`${source} ==`, ...more] : [[source, "==", value, ...more].join(" ")];
  });
  c.state(makeExplanation).push(`Expected ${left} ${relation} ${right}, but`, ...sides.map((line) => indent(1) + line));
}

function showNumber(value: bigint): string[] {
  return [`${value}`, `(0x${BigInt.asUintN(64, value).toString(16)})`];
}

function showPointer(pointer: Address): string[] {
  return [pointer === NULL ? "NULL" : hex8(pointer)];
}

function showString(c: HostCall, pointer: Address): string[] {
  return [pointer === NULL ? "NULL" : `"${c.string(pointer)}"`];
}

/** Rows of bytes, in which each that differs from the other side's is in angle brackets. */
function showBytes(c: HostCall, pointer: Address, other: Address, sizeBytes: number): string[] {
  if (pointer === NULL) return ["NULL"];
  if (other === NULL) return showPointer(pointer);
  const { transfers } = c.host.core;
  c.reach(pointer, sizeBytes, "read");
  const rows = [""];
  for (let offset = 0; offset < sizeBytes; offset++) {
    const byte = transfers.load(pointer + offset, 1);
    const digits = byte.toString(16).padStart(2, "0");
    if (offset % BYTES_PER_ROW === 0) rows.push("");
    rows[rows.length - 1] += byte === transfers.load(other + offset, 1) ? ` ${digits} ` : `<${digits}>`;
  }
  return rows;
}

function endTest(c: HostCall): never {
  if (currentTest(c) !== null && !c.host.core.context.inInterrupt) throw new TestEnd();
  return c.raise(
    "bad-argument",
    "a KUnit assertion or skip cannot end its case from another task, or from an interrupt",
    "Use KUNIT_EXPECT or kunit_mark_skipped there.",
  );
}

function fail(
  c: HostCall,
  address: Address,
  ends: number,
  file: Address,
  line: number,
  widths: number,
  format: Address,
): void {
  const details = c.state(makeExplanation).splice(0);
  const test = testAt(c, address);
  const message = format === NULL ? "" : formatMeasured(c, format, widths).trimEnd();
  if (message !== "") details.push(...message.split("\n"));
  const summary = `${ends ? "ASSERTION" : "EXPECTATION"} FAILED at ${c.string(file)}:${line}`;
  for (const text of [`# ${test.name}: ${summary}`, ...details]) printMessage(c, `${indent(1)}${text}\n`);
  test.fail(decodeUtf8(summary), details.map(decodeUtf8));
  if (ends) endTest(c);
}

const TEXTS = ["ptr", "ptr", "ptr"] as const;

export const CHECK_BINDINGS: BindingTable = {
  __kunit_expected: bind("void", ["ptr", "ptr"], (c, subject, claim) =>
    c.state(makeExplanation).push(`Expected ${c.string(subject)} to be ${c.string(claim)}`),
  ),
  __kunit_expected_pointer: bind("void", ["ptr", "opaque"], (c, subject, pointer) => {
    const fault = IS_ERR(pointer) ? `error, but is: ${pointer | 0}` : "null, but is";
    c.state(makeExplanation).push(`Expected ${c.string(subject)} is not ${fault}`);
  }),
  __kunit_expected_numbers: bind("void", [...TEXTS, "s64", "s64"], (c, a, relation, b, left, right) =>
    explainRelation(c, [a, relation, b], [showNumber(left), showNumber(right)]),
  ),
  __kunit_expected_pointers: bind("void", [...TEXTS, "opaque", "opaque"], (c, a, relation, b, left, right) =>
    explainRelation(c, [a, relation, b], [showPointer(left), showPointer(right)]),
  ),
  __kunit_expected_strings: bind("void", [...TEXTS, "opaque", "opaque"], (c, a, relation, b, left, right) =>
    explainRelation(c, [a, relation, b], [showString(c, left), showString(c, right)]),
  ),
  __kunit_expected_bytes: bind("void", [...TEXTS, "opaque", "opaque", "uint"], (c, a, relation, b, left, right, size) =>
    explainRelation(c, [a, relation, b], [showBytes(c, left, right, size), showBytes(c, right, left, size)]),
  ),
  __kunit_fail: variadic(bind("void", ["opaque", "int", "ptr", "int", "uint", "ptr"], fail)),
  __kunit_skip: variadic(
    bind("void", ["opaque", "int", "uint", "ptr"], (c, test, ends, widths, format) => {
      testAt(c, test).skip(
        decodeUtf8(formatMeasured(c, format, widths))
          .trim()
          .replaceAll("\n", " "),
      );
      if (ends) endTest(c);
    }),
  ),
};
