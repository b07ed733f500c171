// A mapping of a file as a script sees it. Its accesses are a process's: they fault, and they reach registers.
import { toBytes } from "../../hal/bytes.js";
import type { Mmu } from "../../hal/mmu.js";
import { type Address, NULL, PAGE_SIZE, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { RegisterCalls } from "../access/registers.js";
import type { Transfers } from "../access/transfers.js";
import { EFAULT, EINVAL } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { atOnce, OutOfFrames, type Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { MAP_PRIVATE, MAP_SHARED, type MapRequest, unmapFrom } from "../vm/mapping-calls.js";
import type { PagedSpace } from "../vm/paged-space.js";
import { PROT_READ, PROT_WRITE } from "../vm/paging-calls.js";
import { despiteSlowFaults } from "../vm/slow-fault.js";

/** How a file is to be mapped. */
export interface MmapOptions {
  /** `PROT_READ`, `PROT_WRITE` or, by default, both. */
  readonly prot?: number;
  /** Where in the file it starts: a multiple of the page size. Default 0. */
  readonly offset?: number;
  /** As `MAP_PRIVATE`: a write goes to a copy of its page. By default a mapping is shared. */
  readonly private?: boolean;
}

/** What a file's `mmap` gives. It keeps the file open. An access gives `-EFAULT` where a process would get a signal. */
export interface UserMapping {
  /** In the file's address space, so the driver may be given it as a user pointer. */
  readonly address: Address;
  /** Registers are read in words of 32 bits, where those are aligned. */
  read(offset: number, count: number): Wait<Uint8Array | number>;
  /** Gives how many bytes it wrote, which is all of them. */
  write(offset: number, bytes: Uint8Array | readonly number[]): Wait<number>;
  /** Gives 0, or `-EINVAL` the second time. A mapping that is still there at shutdown is removed then. */
  munmap(): Wait<number>;
}

export interface UserMappingParts {
  readonly gate: Gate;
  readonly scheduler: Scheduler;
  readonly mmu: Mmu;
  readonly transfers: Transfers;
  readonly registers: RegisterCalls;
}

/** Where a new mapping lies. */
export interface MappingPlace {
  readonly space: PagedSpace;
  readonly address: Address;
  readonly sizeBytes: number;
  /** Runs `body` in kernel mode, in that space. */
  enter<Result>(body: Wait<Result>): Wait<Result>;
}

/** Checks the arguments of a file's `mmap`. */
export function toMapRequest(gate: Gate, sizeBytes: number, options: MmapOptions): MapRequest {
  gate.requireCount("mmap", "size", sizeBytes);
  if (typeof options !== "object" || options === null) gate.refuse("mmap", "options", "an object", options);
  const { prot = PROT_READ | PROT_WRITE, offset = 0, private: isPrivate = false, ...others } = options;
  for (const name of Object.keys(others)) gate.refuse("mmap", "an option", "prot, offset or private", name);
  if (![PROT_READ, PROT_WRITE, PROT_READ | PROT_WRITE].includes(prot))
    gate.refuse("mmap", "prot", "PROT_READ, PROT_WRITE or both", prot);
  gate.requireCount("mmap", "offset", offset);
  return { address: NULL, sizeBytes, prot, flags: isPrivate ? MAP_PRIVATE : MAP_SHARED, offsetBytes: offset };
}

export function userMapping(parts: UserMappingParts, place: MappingPlace, onUnmap: () => void): UserMapping {
  const { gate, scheduler, mmu, transfers, registers } = parts;
  const { space, address, sizeBytes } = place;
  const endOfPages = address + roundUp(sizeBytes, PAGE_SIZE);
  let isMapped = true;
  space.users++;

  /** Moves one register's worth. Gives how many bytes that was. */
  function moveRegister(register: Address, bytes: Uint8Array, isWrite: boolean): number {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    if (register % WORD_BYTES !== 0 || bytes.length < WORD_BYTES) {
      if (isWrite) registers.writeb(bytes[0], register);
      else bytes[0] = registers.readb(register);
      return 1;
    }
    if (isWrite) registers.writel(view.getUint32(0, true), register);
    else view.setUint32(0, registers.readl(register), true);
    return WORD_BYTES;
  }

  /** Moves some of the first bytes, all in one page. Gives how many, which is 0 if the process would be stopped. */
  function moveSome(at: Address, bytes: Uint8Array, isWrite: boolean): number {
    const register = space.registerAt(at, isWrite);
    if (register !== NULL) return moveRegister(register, bytes, isWrite);
    return mmu.inMode(true, () => {
      const length = mmu.contiguousBytes(at, bytes.length);
      if (mmu.tryTranslate(at, length, isWrite) < 0) return 0;
      if (isWrite) transfers.write(at, bytes.subarray(0, length));
      else bytes.set(transfers.read(at, length));
      return length;
    });
  }

  function* move(offset: number, bytes: Uint8Array, isWrite: boolean): Wait<number> {
    try {
      for (let done = 0; done < bytes.length; ) {
        const attempt = (): number => moveSome(address + offset + done, bytes.subarray(done), isWrite);
        const moved = yield* despiteSlowFaults(scheduler, attempt);
        if (moved === 0) return -EFAULT;
        done += moved;
      }
    } catch (error) {
      if (error instanceof OutOfFrames) return -EFAULT;
      throw error;
    }
    return bytes.length;
  }

  function holds(offset: number, count: number): boolean {
    return isMapped && address + offset + count <= endOfPages;
  }

  function* read(offset: number, count: number): Wait<Uint8Array | number> {
    if (!holds(offset, count)) return -EFAULT;
    const bytes = new Uint8Array(count);
    const result = yield* place.enter(move(offset, bytes, false));
    return result < 0 ? result : bytes;
  }

  function* write(offset: number, bytes: Uint8Array): Wait<number> {
    return holds(offset, bytes.length) ? yield* place.enter(move(offset, bytes, true)) : -EFAULT;
  }

  function* unmap(): Wait<number> {
    isMapped = false;
    onUnmap();
    space.leave();
    return yield* unmapFrom(space, address, sizeBytes);
  }

  function* unmapOnce(): Wait<number> {
    return yield* isMapped ? place.enter(unmap()) : atOnce(-EINVAL);
  }

  return {
    address,
    read(offset, count) {
      gate.requireCount("read", "offset", offset);
      gate.requireCount("read", "count", count);
      return scheduler.waitingCall("read", read(offset, count));
    },
    write(offset, given) {
      gate.requireCount("write", "offset", offset);
      const bytes = toBytes("write", given, (fault) => gate.reports.throw(fault));
      return scheduler.waitingCall("write", write(offset, bytes));
    },
    munmap: () => scheduler.waitingCall("munmap", unmapOnce()),
  };
}
