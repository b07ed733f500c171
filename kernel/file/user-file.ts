// A file as a script sees it. Each has an address space, in which the driver finds the script's buffers.
import { toBytes } from "../../hal/bytes.js";
import { type Address, NULL, PAGE_SIZE, roundUp } from "../../hal/units.js";
import { EBADF, ENOMEM } from "../core/errno.js";
import { NO_PFN } from "../page/mem-map.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import type { MapRequest } from "../vm/mapping-calls.js";
import type { PagedSpace } from "../vm/paged-space.js";
import { POLLIN, POLLOUT, SEEK_SET } from "./constants.js";
import type { OpenFile } from "./open-file.js";
import type { FileTable } from "./table.js";
import {
  type MmapOptions,
  toMapRequest,
  type UserMapping,
  type UserMappingParts,
  userMapping,
} from "./user-mapping.js";

/** What `open` gives. Each call is a wait, and fails with a negative error number: `-EINTR` if it would never end. */
export interface UserFile {
  readonly path: string;
  /** Gives at most `count` bytes, and none at the end of the file. */
  read(count: number): Wait<Uint8Array | number>;
  /** A string is written as UTF-8. Gives how many bytes the driver took. */
  write(bytes: Uint8Array | readonly number[] | string): Wait<number>;
  /** An array is passed by pointer, and gets what the driver writes there. */
  ioctl(command: number, argument?: number | Uint8Array): Wait<number>;
  /** `whence` is `SEEK_SET`, which is the default, `SEEK_CUR` or `SEEK_END`. Gives the new position. */
  llseek(offset: number, whence?: number): Wait<number>;
  /** Gives which of `events` the file is ready for, waiting at most `ticks` for one. By default `POLLIN | POLLOUT`, and 0. */
  poll(events?: number, ticks?: number): Wait<number>;
  /** Maps the file into its address space. */
  mmap(sizeBytes: number, options?: MmapOptions): Wait<UserMapping | number>;
  /** Afterwards every call gives `-EBADF`. */
  close(): Wait<number>;
}

export interface UserFileParts extends UserMappingParts {
  readonly table: FileTable;
}

/** Runs `body` in kernel mode, with `space` as the current process's memory. */
export function* inSpace<Result>(scheduler: Scheduler, space: PagedSpace, body: Wait<Result>): Wait<Result> {
  const process = scheduler.current;
  const outer = process.space;
  const leave = (): void => {
    process.space = outer;
    scheduler.switcher.loadRegisters();
    scheduler.cleaningUp(() => space.leave());
  };
  space.users++;
  process.space = space;
  scheduler.switcher.loadRegisters();
  const result = yield* process.guarding(scheduler.switcher.waitInKernelMode(body), leave);
  leave();
  return result;
}

/** Takes over the caller's reference to `file`, and its use of `space`. It keeps those of its mappings that are live in `mappings`. */
export function userFile(
  parts: UserFileParts,
  file: OpenFile,
  space: PagedSpace,
  mappings: Set<UserMapping>,
  onClose: () => void,
): UserFile {
  const { gate, scheduler, mmu, transfers, table } = parts;
  let isClosed = false;

  function systemCall<Result>(name: string, body: Wait<Result>): Wait<Result | number> {
    function* ifOpen(): Wait<Result | number> {
      return isClosed ? -EBADF : yield* inSpace(scheduler, space, file.holding(body));
    }
    return scheduler.waitingCall(name, ifOpen());
  }

  function* withBuffer<Result>(sizeBytes: number, use: (buffer: Address) => Wait<Result>): Wait<Result | number> {
    const buffer = space.map(NULL, roundUp(Math.max(sizeBytes, 1), PAGE_SIZE), true, NO_PFN);
    const region = space.regionAt(buffer);
    if (region === undefined) return -ENOMEM;
    const result = yield* use(buffer);
    space.unmap(region);
    return result;
  }

  const fill = (buffer: Address, bytes: Uint8Array): void => mmu.inMode(true, () => transfers.write(buffer, bytes));
  const contentsOf = (buffer: Address, sizeBytes: number): Uint8Array =>
    mmu.inMode(true, () => transfers.read(buffer, sizeBytes, "copy")).slice();

  function* read(buffer: Address, count: number): Wait<Uint8Array | number> {
    const result = yield* file.read(buffer, count);
    return result < 0 ? result : contentsOf(buffer, Math.min(result, count));
  }

  function write(buffer: Address, bytes: Uint8Array): Wait<number> {
    fill(buffer, bytes);
    return file.write(buffer, bytes.length);
  }

  function* control(command: number, buffer: Address, bytes: Uint8Array): Wait<number> {
    fill(buffer, bytes);
    const result = yield* file.ioctl(command, buffer);
    bytes.set(contentsOf(buffer, bytes.length));
    return result;
  }

  function* poll(events: number, ticks: number): Wait<number> {
    const ready = yield* table.poll([{ file, events }], ticks);
    return typeof ready === "number" ? ready : ready[0];
  }

  function* map(request: MapRequest): Wait<UserMapping | number> {
    const address = yield* file.mmap(request);
    if (address < 0) return address;
    const enter = <Result>(body: Wait<Result>): Wait<Result> => inSpace(scheduler, space, body);
    const place = { space, address, sizeBytes: request.sizeBytes, enter };
    const mapping = userMapping(parts, place, () => mappings.delete(mapping));
    mappings.add(mapping);
    return mapping;
  }

  function* close(): Wait<number> {
    isClosed = true;
    onClose();
    space.leave();
    return yield* file.close();
  }

  function requireWord(call: string, name: string, value: unknown, wanted = "a whole number of 32 bits"): void {
    const isWord = typeof value === "number" && Number.isInteger(value) && value >= -(2 ** 31) && value < 2 ** 32;
    if (!isWord) gate.refuse(call, name, wanted, value);
  }

  return {
    path: file.path,
    read(count) {
      gate.requireCount("read", "count", count);
      return systemCall(
        "read",
        withBuffer(count, (buffer) => read(buffer, count)),
      );
    },
    write(given) {
      const bytes =
        typeof given === "string"
          ? new TextEncoder().encode(given)
          : toBytes("write", given, (fault) => gate.reports.throw(fault));
      return systemCall(
        "write",
        withBuffer(bytes.length, (buffer) => write(buffer, bytes)),
      );
    },
    ioctl(command, argument = 0) {
      requireWord("ioctl", "command", command);
      if (argument instanceof Uint8Array)
        return systemCall(
          "ioctl",
          withBuffer(argument.length, (buffer) => control(command >>> 0, buffer, argument)),
        );
      requireWord("ioctl", "argument", argument, "a whole number of 32 bits, or a Uint8Array");
      return systemCall("ioctl", file.ioctl(command >>> 0, argument >>> 0));
    },
    llseek(offset, whence = SEEK_SET) {
      if (!Number.isSafeInteger(offset)) gate.refuse("llseek", "offset", "a whole number", offset);
      gate.requireCount("llseek", "whence", whence);
      return systemCall("llseek", file.llseek(offset, whence));
    },
    poll(events = POLLIN | POLLOUT, ticks = 0) {
      gate.requireCount("poll", "events", events);
      if (ticks !== Number.POSITIVE_INFINITY) gate.requireCount("poll", "ticks", ticks);
      return systemCall("poll", poll(events, ticks));
    },
    mmap: (sizeBytes, options = {}) => systemCall("mmap", map(toMapRequest(gate, sizeBytes, options))),
    close: () => systemCall("close", close()),
  };
}
