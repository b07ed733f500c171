// <stdio.h>: all but formatting.
import { hex } from "../../../hal/format.js";
import { type Address, MiB, NULL } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import {
  O_ACCMODE,
  O_APPEND,
  O_CLOEXEC,
  O_CREAT,
  O_EXCL,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
  SEEK_SET,
} from "../../../kernel/file/constants.js";
import type { Wait } from "../../../kernel/task/process.js";
import { decodeUtf8, writeString, writeText } from "../../bindings/base/bytes.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { readWords, writeWords } from "../../bindings/memory/arguments.js";
import { processOf, STDIN, STDOUT } from "../process.js";
import type { Buffering, Stream } from "../stream.js";
import { textToSend } from "./files.js";
import { realloc } from "./malloc.js";
import { waitWithErrno, withErrno } from "./results.js";

export const EOF = -1;

/** A line with no end, as in /dev/zero, uses up the memory. */
const LONGEST_LINE_BYTES = MiB;

/** By the values of _IOFBF, _IOLBF and _IONBF. */
const BUFFERINGS: readonly Buffering[] = ["full", "line", "none"];

const FLAGS_OF_MODE: Readonly<Record<string, number>> = {
  r: O_RDONLY,
  w: O_WRONLY | O_CREAT | O_TRUNC,
  a: O_WRONLY | O_CREAT | O_APPEND,
};

export function streamAt(c: HostCall, pointer: Address): Stream {
  const { streams } = processOf(c);
  const stream = streams.get(pointer);
  if (stream === null) return c.raise("use-after-free", `${c.name} of a closed stream`, "Use no stream after fclose.");
  if (stream !== undefined) return stream;
  const kind = pointer === NULL ? "null-dereference" : "bad-argument";
  return c.raise(kind, `${c.name}: ${hex(pointer)} is no stream`, "Check what fopen returns before using it.");
}

/** Gives how many bytes that was, or EOF. */
export function* put(c: HostCall, pointer: Address, text: string): Wait<number> {
  const error = yield* streamAt(c, pointer).write(text);
  return error < 0 ? withErrno(c, error) : text.length;
}

function* putCharacter(c: HostCall, character: number, pointer: Address = STDOUT): Wait<number> {
  const byte = character & 0xff;
  return (yield* put(c, pointer, String.fromCharCode(byte))) === EOF ? EOF : byte;
}

/**
 * Gives the next bytes, which are fewer at the file's end or after an error. They are to be taken only once they have
 * been stored, since a store that has to wait for a driver's page starts the call again.
 */
function* peek(c: HostCall, stream: Stream, sizeBytes: number): Wait<string> {
  withErrno(c, yield* stream.fill((unread) => sizeBytes - unread.length));
  return stream.unread.slice(0, sizeBytes);
}

function* getCharacter(c: HostCall, pointer: Address = STDIN): Wait<number> {
  const stream = streamAt(c, pointer);
  const text = yield* peek(c, stream, 1);
  stream.take(text.length);
  return text === "" ? EOF : text.charCodeAt(0);
}

function* getLine(c: HostCall, to: Address, sizeBytes: number, pointer: Address): Wait<Address> {
  const stream = streamAt(c, pointer);
  const mostBytes = sizeBytes - 1;
  const filled = yield* stream.fill((unread) => (unread.includes("\n") || unread.length >= mostBytes ? 0 : 1));
  if (withErrno(c, filled) < 0 || mostBytes < 0 || (mostBytes > 0 && stream.unread === "")) return NULL;
  const lineBytes = stream.unread.indexOf("\n") + 1;
  const line = stream.unread.slice(0, lineBytes === 0 ? mostBytes : Math.min(lineBytes, mostBytes));
  writeString(c, to, line);
  stream.take(line.length);
  return to;
}

/** getline, which keeps the line in a block of the heap's, and makes that larger if it must. */
function* getWholeLine(c: HostCall, blockResult: Address, sizeResult: Address, pointer: Address): Wait<number> {
  const stream = streamAt(c, pointer);
  const filled = yield* stream.fill((unread) => (unread.includes("\n") || unread.length > LONGEST_LINE_BYTES ? 0 : 1));
  if (stream.unread.length > LONGEST_LINE_BYTES) return withErrno(c, -ENOMEM);
  if (withErrno(c, filled) < 0 || stream.unread === "") return EOF;
  const line = stream.take(stream.unread.indexOf("\n") + 1 || stream.unread.length);
  let [block] = readWords(c, blockResult, 1);
  if (block === NULL || readWords(c, sizeResult, 1)[0] <= line.length) {
    block = realloc(c, block, line.length + 1);
    if (block === NULL) return EOF;
    writeWords(c, blockResult, [block]);
    writeWords(c, sizeResult, [line.length + 1]);
  }
  return writeString(c, block, line);
}

/** The flags of `open` that a mode such as "w+x" stands for, or `-EINVAL`. */
function flagsOf(mode: string): number {
  let flags = FLAGS_OF_MODE[mode.charAt(0)];
  if (flags === undefined) return -EINVAL;
  if (mode.includes("+")) flags = (flags & ~O_ACCMODE) | O_RDWR;
  if (mode.includes("x")) flags |= O_EXCL;
  if (mode.includes("e")) flags |= O_CLOEXEC;
  return flags;
}

function* open(c: HostCall, path: Address, mode: Address): Wait<Address> {
  const process = processOf(c);
  const flags = flagsOf(c.string(mode));
  const fd = flags < 0 ? flags : yield* process.descriptors.open(decodeUtf8(c.string(path)), flags);
  return withErrno(c, fd) < 0 ? NULL : process.addStream(fd, flags & O_ACCMODE, "full");
}

/** Readies a descriptor for a stream with these flags. Gives 0, or a negative error number. */
function* adopt(c: HostCall, fd: number, flags: number): Wait<number> {
  if (flags < 0) return flags;
  return yield* processOf(c).descriptors.withFile(fd, 0, function* (file) {
    const access = file.state.flags & O_ACCMODE;
    if (access !== O_RDWR && access !== (flags & O_ACCMODE)) return -EINVAL;
    return (flags & O_APPEND) === 0 ? 0 : yield* file.setFlags(file.state.flags | O_APPEND, fd);
  });
}

function* openDescriptor(c: HostCall, fd: number, mode: Address): Wait<Address> {
  const flags = flagsOf(c.string(mode));
  return withErrno(c, yield* adopt(c, fd, flags)) < 0 ? NULL : processOf(c).addStream(fd, flags & O_ACCMODE, "full");
}

function* close(c: HostCall, pointer: Address): Wait<number> {
  const stream = streamAt(c, pointer);
  processOf(c).streams.set(pointer, null);
  return withErrno(c, yield* stream.close());
}

export const STREAM_BINDINGS: BindingTable = {
  puts: bind("int", ["ptr"], (c, text) => put(c, STDOUT, `${c.string(text)}\n`)),
  fputs: bind("int", ["ptr", "ptr"], (c, text, stream) => put(c, stream, c.string(text))),
  putchar: bind("int", ["int"], putCharacter),
  putc: bind("int", ["int", "ptr"], putCharacter),
  fputc: bind("int", ["int", "ptr"], putCharacter),
  fwrite: bind("uint", ["ptr", "uint", "uint", "ptr"], function* (c, items, itemBytes, count, stream) {
    const text = textToSend(c, streamAt(c, stream).fd, items, itemBytes * count);
    return (yield* put(c, stream, text)) > 0 ? count : 0;
  }),
  fflush: bind("int", ["ptr"], (c, stream) =>
    waitWithErrno(c, stream === NULL ? processOf(c).flushStreams() : streamAt(c, stream).flush()),
  ),

  getchar: bind("int", [], getCharacter),
  getc: bind("int", ["ptr"], getCharacter),
  fgetc: bind("int", ["ptr"], getCharacter),
  ungetc: bind("int", ["int", "ptr"], (c, character, pointer) => {
    const stream = streamAt(c, pointer);
    if (character === EOF) return EOF;
    stream.unread = String.fromCharCode(character & 0xff) + stream.unread;
    stream.isAtEnd = false;
    return character & 0xff;
  }),
  fgets: bind("first", ["ptr", "int", "ptr"], getLine),
  getline: bind("int", ["ptr", "ptr", "ptr"], getWholeLine),
  fread: bind("uint", ["ptr", "uint", "uint", "ptr"], function* (c, items, itemBytes, count, pointer) {
    const stream = streamAt(c, pointer);
    const text = yield* peek(c, stream, itemBytes * count);
    writeText(c, items, text);
    stream.take(text.length);
    return text === "" ? 0 : Math.floor(text.length / itemBytes);
  }),

  fopen: bind("ptr", ["ptr", "ptr"], open),
  fdopen: bind("ptr", ["int", "ptr"], openDescriptor),
  fclose: bind("int", ["ptr"], close),
  fileno: bind("int", ["ptr"], (c, stream) => streamAt(c, stream).fd),
  fseek: bind("int", ["ptr", "int", "int"], function* (c, stream, offset, whence) {
    return withErrno(c, Math.min(yield* streamAt(c, stream).seek(offset, whence), 0));
  }),
  ftell: bind("int", ["ptr"], (c, stream) => waitWithErrno(c, streamAt(c, stream).tell())),
  rewind: bind("void", ["ptr"], function* (c, pointer) {
    const stream = streamAt(c, pointer);
    withErrno(c, yield* stream.seek(0, SEEK_SET));
    stream.hasFailed = false;
  }),
  feof: bind("int", ["ptr"], (c, pointer) => {
    const { isAtEnd, unread } = streamAt(c, pointer);
    return isAtEnd && unread === "";
  }),
  ferror: bind("int", ["ptr"], (c, stream) => streamAt(c, stream).hasFailed),
  clearerr: bind("void", ["ptr"], (c, pointer) => {
    const stream = streamAt(c, pointer);
    stream.isAtEnd = false;
    stream.hasFailed = false;
  }),
  // The standard lets a library use a buffer of its own, and not the one that it is offered.
  setvbuf: bind("int", ["ptr", "ptr", "int", "uint"], (c, stream, _buffer, mode) => {
    if (BUFFERINGS[mode] === undefined) return withErrno(c, -EINVAL);
    streamAt(c, stream).buffering = BUFFERINGS[mode];
    return 0;
  }),
  setbuf: bind("void", ["ptr", "ptr"], (c, stream, buffer) => {
    streamAt(c, stream).buffering = buffer === NULL ? "none" : "full";
  }),
};
