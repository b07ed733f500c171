// Checked access to what a pointer argument points at. Text is held with one character for each byte.
import { type Address, PAGE_SIZE } from "../../../hal/units.js";
import type { HostCall } from "../binding.js";

export function bytesOf(text: string): Uint8Array {
  return Buffer.from(text, "latin1");
}

export function decodeUtf8(text: string): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesOf(text));
}

/** For a function that stops at the byte which decides its result, and must not look further. */
export function byteAt(c: HostCall, pointer: Address, index: number): number {
  c.reach(pointer, index + 1, "read");
  c.host.core.machine.cpu.spend(1);
  return c.host.core.transfers.load(pointer + index, 1);
}

export function readBytes(c: HostCall, pointer: Address, sizeBytes: number): Uint8Array {
  c.reach(pointer, sizeBytes, "read");
  return c.host.core.transfers.read(pointer, sizeBytes);
}

export function littleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

export function readInteger(c: HostCall, pointer: Address, sizeBytes: number): bigint {
  return littleEndian(readBytes(c, pointer, sizeBytes));
}

/**
 * A call starts again if a driver's fault handler sleeps in it. So one that must not be left half done first has the
 * mapped pages brought in that it is to write.
 */
export function bringInMapped(c: HostCall, start: Address, sizeBytes: number): void {
  const { space } = c.host.scheduler.current;
  if (!c.host.core.machine.mmu.userMode) return;
  for (let at = start; at < start + sizeBytes; at += PAGE_SIZE - (at % PAGE_SIZE)) {
    if (space?.isShared?.(at)) c.host.core.transfers.check("write", at, 1);
  }
}

/** Writes exactly these bytes, `offset` bytes after `pointer`. */
export function writeText(c: HostCall, pointer: Address, text: string, offset = 0): void {
  c.reach(pointer, offset + text.length, "write");
  bringInMapped(c, pointer + offset, text.length);
  c.k.writeBytes(pointer + offset, bytesOf(text));
}

/** Writes as much of the text as fits in `sizeBytes` with a final 0. Returns how much that is. */
export function writeString(c: HostCall, pointer: Address, text: string, sizeBytes = Infinity, offset = 0): number {
  if (sizeBytes === 0) return 0;
  const kept = text.slice(0, sizeBytes - 1);
  writeText(c, pointer, `${kept}\0`, offset);
  return kept.length;
}

export function writeInteger(c: HostCall, pointer: Address, sizeBytes: number, value: bigint): void {
  const bytes = Array.from({ length: sizeBytes }, (_, index) => Number(BigInt.asUintN(8, value >> BigInt(8 * index))));
  writeText(c, pointer, String.fromCharCode(...bytes));
}
