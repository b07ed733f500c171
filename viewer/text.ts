// Wording that the recorder, the page and the command line share.
import { counted, formatCount, hex } from "../hal/format.js";
import { KiB, MiB, PAGE_SIZE } from "../hal/units.js";

export { counted, formatCount };

/** A size to be read at a glance: exact when it is small, rounded when it is not. */
export function formatSize(bytes: number): string {
  if (bytes === 1024 * MiB) return "1 GiB";
  if (bytes >= MiB) return `${Number((bytes / MiB).toFixed(2))} MiB`;
  if (bytes >= 10 * KiB || (bytes > 0 && bytes % KiB === 0)) return `${Number((bytes / KiB).toFixed(1))} KiB`;
  return counted(bytes, "byte");
}

/** An exercise's way with numbers: in decimal, in its own unit, and with addresses counted from `origin`. */
export interface Notation {
  readonly origin: number;
  readonly unitBytes: number;
  /** Follows each number, as the `K` of `100K`. It may be empty. */
  readonly suffix: string;
  /** Whether addresses are in hexadecimal after all. */
  readonly isHex?: boolean;
}

/** Writes addresses and sizes. */
export interface Writer {
  /** An exercise knows nothing of zones, watermarks or GFP flags, so its reasons leave them out. */
  readonly isForExercise: boolean;
  address(address: number): string;
  /** To be read at a glance, so it may be rounded. */
  size(bytes: number): string;
  exactSize(bytes: number): string;
}

/** With no notation, addresses are in hexadecimal. */
export function writerFor(notation?: Notation): Writer {
  const inBytes = (bytes: number): string => counted(bytes, "byte");
  if (notation === undefined) return { isForExercise: false, address: hex, size: formatSize, exactSize: inBytes };
  const { origin, unitBytes, suffix, isHex } = notation;
  function size(bytes: number): string {
    // Halves, quarters and eighths of the unit are exact in decimal, and short.
    if ((8 * bytes) % unitBytes !== 0) return inBytes(bytes);
    if (bytes > 0 && bytes < unitBytes) return formatSize(bytes);
    return `${unitBytes === 1 ? formatCount(bytes) : bytes / unitBytes}${suffix}`;
  }
  function address(absolute: number): string {
    const offset = absolute - origin;
    if (isHex) return `0x${offset.toString(16).toUpperCase()}`;
    if (unitBytes === PAGE_SIZE && offset % PAGE_SIZE === 0) return `page ${offset / PAGE_SIZE}`;
    return offset === 0 ? "0" : size(offset);
  }
  return { isForExercise: true, address, size, exactSize: size };
}
