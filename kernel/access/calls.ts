import type { Bus } from "../../hal/bus.js";
import { toBytes } from "../../hal/bytes.js";
import { hex } from "../../hal/format.js";
import type { Mmu } from "../../hal/mmu.js";
import type { Address } from "../../hal/units.js";
import { SYSERR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { type BarrierCalls, barrierCalls } from "./barriers.js";
import { type RegisterCalls, registerCalls } from "./registers.js";
import type { Transfers } from "./transfers.js";

/** The CPU's loads and stores. Values are unsigned and little-endian, and need not be aligned. */
export interface AccessCalls extends RegisterCalls, BarrierCalls {
  /** Reads a byte. */
  read8(address: Address): number;
  /** Reads a 16-bit word. */
  read16(address: Address): number;
  /** Reads a 32-bit word. */
  read32(address: Address): number;
  /** Writes the low 8 bits of `value`. */
  write8(address: Address, value: number): void;
  /** Writes the low 16 bits of `value`. */
  write16(address: Address, value: number): void;
  /** Writes the low 32 bits of `value`. */
  write32(address: Address, value: number): void;
  /** Returns a copy of the bytes at `address`. */
  readBytes(address: Address, sizeBytes: number): Uint8Array;
  /** Writes a Uint8Array, or an array of bytes. */
  writeBytes(address: Address, bytes: ArrayLike<number>): void;
  /** Fills memory with one byte. Returns `address`. */
  memset(address: Address, value: number, sizeBytes: number): Address;
  /** Copies between ranges that do not overlap. Returns `to`. */
  memcpy(to: Address, from: Address, sizeBytes: number): Address;
  /** Copies between ranges that may overlap. Returns `to`. */
  memmove(to: Address, from: Address, sizeBytes: number): Address;
  /** Returns 0 if the ranges are equal, or else the difference between the first bytes that differ. */
  memcmp(a: Address, b: Address, sizeBytes: number): number;
}

export function accessCalls(gate: Gate, mmu: Mmu, bus: Bus, transfers: Transfers): AccessCalls {
  const { cpu } = gate;

  function checkAddress(call: string, address: Address): void {
    // SYSERR is left for the MMU, which calls it a null dereference.
    if (address !== SYSERR) gate.requireCount(call, "address", address);
  }

  function checkValue(call: string, value: number): void {
    if (!Number.isInteger(value)) gate.refuse(call, "value", "a whole number", value);
  }

  function checkRange(call: string, address: Address, sizeBytes: number): void {
    checkAddress(call, address);
    gate.requireCount(call, "size", sizeBytes);
  }

  function load(call: string, address: Address, sizeBytes: number): number {
    cpu.step();
    checkAddress(call, address);
    return transfers.load(address, sizeBytes);
  }

  function store(call: string, address: Address, sizeBytes: number, value: number): void {
    cpu.step();
    checkAddress(call, address);
    checkValue(call, value);
    transfers.store(address, sizeBytes, value);
  }

  function copy(call: string, to: Address, from: Address, sizeBytes: number): Address {
    cpu.step();
    checkAddress(call, to);
    checkRange(call, from, sizeBytes);
    if (call === "memcpy" && gate.observer !== null && to !== from && Math.abs(to - from) < sizeBytes) {
      transfers.check("copy", from, sizeBytes);
      transfers.check("write", to, sizeBytes);
      gate.raise("bad-argument", `memcpy: the ranges at ${hex(to)} and ${hex(from)} overlap; use memmove`, to);
    }
    transfers.copy(to, from, sizeBytes);
    return to;
  }

  return {
    read8: (address) => load("read8", address, 1),
    read16: (address) => load("read16", address, 2),
    read32: (address) => load("read32", address, 4),
    write8: (address, value) => store("write8", address, 1, value),
    write16: (address, value) => store("write16", address, 2, value),
    write32: (address, value) => store("write32", address, 4, value),
    readBytes(address, sizeBytes) {
      cpu.step();
      checkRange("readBytes", address, sizeBytes);
      return transfers.read(address, sizeBytes);
    },
    writeBytes(address, bytes) {
      cpu.step();
      checkAddress("writeBytes", address);
      transfers.write(
        address,
        toBytes("writeBytes", bytes, (fault) => gate.reports.throw(fault)),
      );
    },
    memset(address, value, sizeBytes) {
      cpu.step();
      checkRange("memset", address, sizeBytes);
      checkValue("memset", value);
      transfers.fill(address, value, sizeBytes);
      return address;
    },
    memcpy: (to, from, sizeBytes) => copy("memcpy", to, from, sizeBytes),
    memmove: (to, from, sizeBytes) => copy("memmove", to, from, sizeBytes),
    memcmp(a, b, sizeBytes) {
      cpu.step();
      checkAddress("memcmp", a);
      checkRange("memcmp", b, sizeBytes);
      const left = transfers.read(a, sizeBytes, "copy");
      const right = transfers.read(b, sizeBytes, "copy");
      const index = left.findIndex((byte, offset) => byte !== right[offset]);
      // Both ranges must exist, but only the bytes up to the first difference decide the result.
      for (const address of [a, b]) transfers.check("read", address, index === -1 ? sizeBytes : index + 1);
      return index === -1 ? 0 : left[index] - right[index];
    },
    ...registerCalls(gate, mmu, bus),
    ...barrierCalls(gate),
  };
}
