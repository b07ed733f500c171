// <ctype.h>, and what <string.h> has that the kernel's lacks.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { byteAt, readInteger, writeInteger, writeString, writeText } from "../../bindings/base/bytes.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { processOf } from "../process.js";
import { errorText } from "./errors.js";

const CASE_BIT = 0x20;

function isIn(characters: RegExp, code: number): boolean {
  return code >= 0 && code <= 0x7f && characters.test(String.fromCharCode(code));
}

function testing(characters: RegExp): Binding {
  return bind("int", ["int"], (_, code) => isIn(characters, code));
}

/** `rest` is where the place to go on from is kept. */
function nextToken(c: HostCall, given: Address, separatorsPointer: Address, rest: Address): Address {
  const text = given === NULL ? Number(readInteger(c, rest, WORD_BYTES)) : given;
  const separators = c.string(separatorsPointer);
  const isEnd = (index: number): boolean => byteAt(c, text, index) === 0;
  const isSeparator = (index: number): boolean => separators.includes(String.fromCharCode(byteAt(c, text, index)));
  let start = 0;
  while (isSeparator(start)) start++;
  let end = start;
  while (!isEnd(end) && !isSeparator(end)) end++;
  const isLast = isEnd(end);
  if (!isLast) writeText(c, text, "\0", end);
  writeInteger(c, rest, WORD_BYTES, BigInt(text + (isLast ? end : end + 1)));
  return start === end ? NULL : text + start;
}

export const TEXT_BINDINGS: BindingTable = {
  isalnum: testing(/[\da-z]/i),
  isalpha: testing(/[a-z]/i),
  isascii: testing(/./s),
  isblank: testing(/[ \t]/),
  iscntrl: testing(/[^ -~]/),
  isdigit: testing(/\d/),
  isgraph: testing(/[!-~]/),
  islower: testing(/[a-z]/),
  isprint: testing(/[ -~]/),
  ispunct: testing(/[!-/:-@[-`{-~]/),
  isspace: testing(/\s/),
  isupper: testing(/[A-Z]/),
  isxdigit: testing(/[\da-f]/i),
  tolower: bind("int", ["int"], (_, code) => (isIn(/[A-Z]/, code) ? code ^ CASE_BIT : code)),
  toupper: bind("int", ["int"], (_, code) => (isIn(/[a-z]/, code) ? code ^ CASE_BIT : code)),

  strtok: bind("first", ["ptr", "ptr"], (c, text, separators) =>
    nextToken(c, text, separators, processOf(c).addressOf("nextToken")),
  ),
  strtok_r: bind("first", ["ptr", "ptr", "ptr"], nextToken),
  strerror: bind("ptr", ["int"], (c, error) => {
    const message = processOf(c).addressOf("message");
    writeString(c, message, errorText(error));
    return message;
  }),
};
