// poll and select.
import { TICKS_PER_MS } from "../../../hal/clock.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EBADF, EINVAL } from "../../../kernel/core/errno.js";
import {
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLPRI,
  POLLRDNORM,
  POLLWRNORM,
} from "../../../kernel/file/constants.js";
import { OpenFile } from "../../../kernel/file/open-file.js";
import type { Wait } from "../../../kernel/task/process.js";
import { readBytes, readInteger, writeInteger, writeText } from "../../bindings/base/bytes.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { OPEN_MAX } from "../descriptors.js";
import { processOf } from "../process.js";
import { waitWithErrno } from "./results.js";
import { readSpan, TIMEVAL, writeSpan } from "./time.js";

const POLLRDBAND = 0x80;
const POLLWRBAND = 0x200;
/** The console always takes output, and its input is at its end, which a read need not wait for. */
const CONSOLE_EVENTS = POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM;
/** The events that keep a descriptor in each of select's three sets. */
const SET_EVENTS = [
  POLLIN | POLLRDNORM | POLLRDBAND | POLLHUP | POLLERR,
  POLLOUT | POLLWRNORM | POLLWRBAND | POLLERR,
  POLLPRI,
];

/** The offsets in a `struct pollfd`, and its size. */
const POLLFD = { events: 4, revents: 6, sizeBytes: 8 };

interface Interest {
  readonly fd: number;
  readonly events: number;
}

/** Gives the events of each, or a negative error number. */
function* waitForAny(c: HostCall, interests: readonly Interest[], ticks: number): Wait<number[] | number> {
  const { descriptors } = processOf(c);
  const requests: { index: number; file: OpenFile; events: number }[] = [];
  const ready = interests.map(({ fd, events }, index) => {
    const target = descriptors.get(fd)?.target;
    if (target === undefined) return fd < 0 ? 0 : POLLNVAL;
    if (!(target instanceof OpenFile)) return events & CONSOLE_EVENTS;
    requests.push({ index, file: target, events });
    return 0;
  });
  const results = yield* c.host.files.poll(requests, ready.some((events) => events !== 0) ? 0 : ticks);
  if (typeof results === "number") return results;
  for (const [position, { index }] of requests.entries()) ready[index] = results[position];
  return ready;
}

function* poll(c: HostCall, array: Address, count: number, timeoutMs: number): Wait<number> {
  if (count > OPEN_MAX) return -EINVAL;
  if (count > 0) c.reach(array, count * POLLFD.sizeBytes, "write");
  const entries = Array.from({ length: count }, (_, index) => array + index * POLLFD.sizeBytes);
  const interests = entries.map((entry) => {
    const fd = Number(readInteger(c, entry, 4)) | 0;
    return { fd, events: fd < 0 ? 0 : Number(readInteger(c, entry + POLLFD.events, 2)) };
  });
  const ready = yield* waitForAny(c, interests, timeoutMs < 0 ? Infinity : timeoutMs * TICKS_PER_MS);
  if (typeof ready === "number") return ready;
  for (const [index, entry] of entries.entries()) writeInteger(c, entry + POLLFD.revents, 2, BigInt(ready[index]));
  return ready.filter((events) => events !== 0).length;
}

function* select(c: HostCall, count: number, sets: readonly Address[], timeout: Address): Wait<number> {
  const ticks = timeout === NULL ? Infinity : readSpan(c, timeout, TIMEVAL);
  if (count < 0 || ticks < 0) return -EINVAL;
  const fds = Array.from({ length: Math.min(count, OPEN_MAX) }, (_, fd) => fd);
  const setBytes = Math.ceil(fds.length / 8);
  const interests = sets.flatMap((set, which) => {
    if (set === NULL) return [];
    const bits = readBytes(c, set, setBytes);
    return fds.filter((fd) => bits[fd >> 3] & (1 << (fd % 8))).map((fd) => ({ fd, set, events: SET_EVENTS[which] }));
  });
  if (interests.some(({ fd }) => processOf(c).descriptors.get(fd) === undefined)) return -EBADF;

  const { clock } = c.host.core.machine;
  const deadline = clock.now + ticks;
  const ready = yield* waitForAny(c, interests, ticks);
  if (timeout !== NULL) writeSpan(c, timeout, TIMEVAL, Math.max(deadline - clock.now, 0));
  if (typeof ready === "number") return ready;
  const kept = interests.filter(({ events }, index) => (ready[index] & events) !== 0);
  for (const set of sets.filter((each) => each !== NULL)) {
    const bits = new Uint8Array(setBytes);
    for (const { fd } of kept.filter((each) => each.set === set)) bits[fd >> 3] |= 1 << (fd % 8);
    writeText(c, set, String.fromCharCode(...bits));
  }
  return kept.length;
}

export const POLLING_BINDINGS: BindingTable = {
  poll: bind("int", ["ptr", "uint", "int"], (c, ...args) => waitWithErrno(c, poll(c, ...args))),
  select: bind("int", ["int", "ptr", "ptr", "ptr", "ptr"], (c, count, readable, writable, urgent, timeout) =>
    waitWithErrno(c, select(c, count, [readable, writable, urgent], timeout)),
  ),
};
