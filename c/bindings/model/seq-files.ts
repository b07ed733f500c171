// <linux/seq_file.h>

import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { ENOMEM } from "../../../kernel/core/errno.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Resource } from "../../../kernel/core/observer.js";
import type { Position } from "../../../kernel/file/node.js";
import { seekTarget } from "../../../kernel/model/seek.js";
import { SEQ_OFFSETS, SeqFile, type Sequence } from "../../../kernel/model/seq-file.js";
import { atOnce, type Wait } from "../../../kernel/task/process.js";
import { bytesOf } from "../base/bytes.js";
import { measuredCall } from "../base/formatting-calls.js";
import { dumpingCall } from "../base/hex-dump.js";
import { kernelFormat } from "../base/kernel-formats.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { loadOffset, loadWord, storeOffset, storeWord } from "../files/kernel-memory.js";
import { FILE, FMODE_PWRITE, IOV_ITER, KIOCB } from "../files/layout.js";
import { fileAt } from "../files/nodes.js";
import { Struct } from "../struct.js";
import { allocateRecord, callDriver, callName, failsOnEntry, freeRecord, sysfsOf } from "./state.js";

const SEQ_FILE = new Struct("struct seq_file", ["pad_until", "op", "file", "private"], SEQ_OFFSETS.count + 4);
const SEQ_FILE_BYTES = 40;
const OPERATIONS = new Struct("struct seq_operations", ["start", "stop", "next", "show"]);
const SEQ_START_TOKEN = 1;

export const SEQ_CONSTANTS = {
  ...Object.fromEntries(Object.entries(SEQ_OFFSETS).map(([name, at]) => [`offsetof(struct seq_file, ${name})`, at])),
  ...SEQ_FILE.constants,
  ...OPERATIONS.constants,
  "sizeof(struct seq_file)": SEQ_FILE_BYTES,
};

interface Opened extends Resource {
  readonly seq: SeqFile;
  readonly isSingle: boolean;
}

function makeTable(): Map<Address, Opened> {
  return new Map();
}

function openedAt(c: HostCall, address: Address): Opened {
  return (
    c.state(makeTable).get(address) ??
    c.raise(
      address === NULL ? "null-dereference" : "bad-argument",
      `${callName(c)}: ${hex(address)} is not a seq_file`,
      "Call seq_open or single_open in open, and leave private_data alone: your own pointer goes in the seq_file's private.",
    )
  );
}

function openedFor(c: HostCall, file: Address): Opened {
  return openedAt(c, loadWord(c.host, file + FILE.private_data));
}

function iterating(c: HostCall, address: Address, operations: Address): Sequence {
  const fn = (name: "start" | "stop" | "next" | "show"): Address => OPERATIONS.get(c, operations, name);
  const index = address + SEQ_OFFSETS.index;
  const { modules } = c.host;
  return {
    *start() {
      return (yield* callDriver(c, fn("start"), address, index)) >>> 0;
    },
    *next(item) {
      return (yield* callDriver(c, fn("next"), address, item, index)) >>> 0;
    },
    show: (item) => callDriver(c, fn("show"), address, item),
    stop: (item) => modules.runAs(modules.at(fn("stop")), c.code.call(fn("stop"), address, item)),
    blame: (work) => c.code.blaming(fn("show"), work),
  };
}

function single(c: HostCall, address: Address, show: Address): Sequence {
  const index = address + SEQ_OFFSETS.index;
  return {
    start: () => atOnce(loadOffset(c.host, index) === 0 ? SEQ_START_TOKEN : NULL),
    next() {
      storeOffset(c.host, index, 1);
      return atOnce(NULL);
    },
    show: (item) => callDriver(c, show, address, item),
    stop: () => atOnce(0),
    blame: (work) => c.code.blaming(show, work),
  };
}

export interface SeqSpec {
  /** One of the two is given. */
  readonly operations?: Address;
  readonly show?: Address;
  readonly data?: Address;
  readonly firstSizeBytes?: number;
}

/** Gives 0 or `-ENOMEM`. */
export function openSequence(c: HostCall, file: Address, { operations, show, data, firstSizeBytes }: SeqSpec): number {
  const { host } = c;
  const { path } = fileAt(c, file).state;
  const address = failsOnEntry(c) ? NULL : allocateRecord(c, "seq_file", SEQ_FILE_BYTES);
  if (address === NULL) return -ENOMEM;
  SEQ_FILE.set(c, address, { op: operations ?? NULL, file, private: data ?? NULL });
  const isSingle = operations === undefined;
  const sequence = isSingle ? single(c, address, show ?? NULL) : iterating(c, address, operations);
  const opened = {
    label: `seq_file of ${path}`,
    leakCure: `Make ${isSingle ? "single_release" : "seq_release"} the file's release, or call it from there.`,
    seq: new SeqFile(sysfsOf(c).parts, address, path, sequence, firstSizeBytes || undefined),
    isSingle,
  };
  c.state(makeTable).set(address, opened);
  host.core.gate.observer?.acquired(opened);
  storeWord(host, file + FILE.private_data, address);
  storeWord(host, file + FILE.f_mode, loadWord(host, file + FILE.f_mode) & ~FMODE_PWRITE);
  return 0;
}

/** Gives the zeroed state, or `NULL`. */
export function openWithState(c: HostCall, file: Address, operations: Address, sizeBytes: number): Address {
  const data = c.k.kzalloc(sizeBytes, GFP_KERNEL);
  if (data === NULL || openSequence(c, file, { operations, data }) === 0) return data;
  c.k.kfree(data);
  return NULL;
}

function release(c: HostCall, file: Address, isSingle: boolean): number {
  const opened = openedFor(c, file);
  const { observer } = c.host.core.gate;
  if (isSingle && !opened.isSingle) {
    const summary = `${c.name} would free the seq_operations that seq_open was given`;
    c.raise("invalid-free", summary, "Pair seq_open with seq_release, and single_open with single_release.");
  }
  opened.seq.freeBuffer();
  c.state(makeTable).delete(opened.seq.address);
  freeRecord(c, opened.seq.address);
  // What single_open allocates besides is freed by single_release alone, and stays a leak otherwise.
  if (isSingle === opened.isSingle) observer?.released(opened);
  return 0;
}

function releaseWithState(c: HostCall, file: Address): number {
  c.k.kfree(SEQ_FILE.get(c, openedFor(c, file).seq.address, "private"));
  return release(c, file, false);
}

/** Runs a read or a write at the `loff_t` that C points to. */
export function* atOffset(c: HostCall, pointer: Address, transfer: (position: Position) => Wait<number>): Wait<number> {
  const position = { offset: pointer === NULL ? 0 : loadOffset(c.host, pointer) };
  const result = yield* transfer(position);
  if (pointer !== NULL) storeOffset(c.host, pointer, position.offset);
  return result;
}

function read(c: HostCall, file: Address, to: Address, count: number, offset: Address): Wait<number> {
  c.host.core.gate.enterSleeping(c.name);
  return atOffset(c, offset, (position) => openedFor(c, file).seq.read(to, count, position));
}

function* readIter(c: HostCall, request: Address, iterator: Address): Wait<number> {
  const { host } = c;
  const [done, count] = [loadWord(host, iterator + IOV_ITER.iov_offset), loadWord(host, iterator + IOV_ITER.count)];
  const to = loadWord(host, iterator + IOV_ITER.ubuf) + done;
  const result = yield* read(c, loadWord(host, request + KIOCB.ki_filp), to, count, request + KIOCB.ki_pos);
  if (result <= 0) return result;
  storeWord(host, iterator + IOV_ITER.iov_offset, done + result);
  storeWord(host, iterator + IOV_ITER.count, count - result);
  return result;
}

function* seek(c: HostCall, file: Address, offset: bigint, whence: number): Wait<bigint> {
  const target = seekTarget(loadOffset(c.host, file + FILE.f_pos), Number(offset), whence);
  if (target < 0) return BigInt(target);
  const error = yield* openedFor(c, file).seq.seek(target);
  storeOffset(c.host, file + FILE.f_pos, error === 0 ? target : 0);
  return BigInt(error === 0 ? target : error);
}

function print(c: HostCall, text: string, address: Address): number {
  const to = openedAt(c, address).seq.reserve(text.length);
  if (to !== NULL) c.host.core.transfers.write(to, bytesOf(text));
  return 0;
}

function write(c: HostCall, address: Address, from: Address, sizeBytes: number): number {
  const to = openedAt(c, address).seq.reserve(sizeBytes);
  if (to === NULL) return -1;
  c.reach(from, sizeBytes, "copy");
  c.host.core.transfers.copy(to, from, sizeBytes);
  c.copied(to, from, sizeBytes);
  return 0;
}

export const SEQ_BINDINGS: BindingTable = {
  seq_open: bind("int", ["ptr", "ptr"], (c, file, operations) => openSequence(c, file, { operations })),
  __seq_open_private: bind("block", ["ptr", "ptr", "int"], openWithState),
  single_open: bind("int", ["ptr", "ptr", "opaque"], (c, file, show, data) => openSequence(c, file, { show, data })),
  single_open_size: bind("int", ["ptr", "ptr", "opaque", "uint"], (c, file, show, data, firstSizeBytes) =>
    openSequence(c, file, { show, data, firstSizeBytes }),
  ),
  seq_release: bind("int", ["ptr", "ptr"], (c, _inode, file) => release(c, file, false)),
  single_release: bind("int", ["ptr", "ptr"], (c, _inode, file) => release(c, file, true)),
  seq_release_private: bind("int", ["ptr", "ptr"], (c, _inode, file) => releaseWithState(c, file)),
  seq_read: bind("int", ["ptr", "opaque", "uint", "ptr"], read),
  seq_read_iter: bind("int", ["ptr", "ptr"], readIter),
  seq_lseek: bind("s64", ["ptr", "s64", "int"], seek),
  __kmemu_seq_printf: measuredCall("void", ["ptr"], print),
  seq_vprintf: bind("void", ["ptr", "ptr", "ptr"], (c, seq, format, list) =>
    print(c, kernelFormat(c, format, c.vaList(list)), seq),
  ),
  seq_puts: bind("void", ["ptr", "ptr"], (c, seq, text) => print(c, c.string(text), seq)),
  seq_putc: bind("void", ["ptr", "uint"], (c, seq, byte) => print(c, String.fromCharCode(byte & 0xff), seq)),
  seq_hex_dump: dumpingCall(print),
  seq_write: bind("int", ["ptr", "ptr", "uint"], write),
};
