import { KiB, MiB, type Range } from "./units.js";

export function hex(value: number): string {
  return value < 0 ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`;
}

/** Eight hex digits, as Linux prints a 32-bit address. */
export function hex8(value: number): string {
  return value.toString(16).padStart(8, "0");
}

/** A range with its last byte, as Linux prints it. */
export function hexRange({ start, end }: Range): string {
  return `0x${hex8(start)}-0x${hex8(end - 1)}`;
}

/** "1 page", "2 pages". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A size in the largest unit that divides it. */
export function formatBytes(bytes: number): string {
  if (bytes >= MiB && bytes % MiB === 0) return `${bytes / MiB} MiB`;
  if (bytes >= KiB && bytes % KiB === 0) return `${bytes / KiB} KiB`;
  return plural(bytes, "byte");
}

/** Any value, briefly, for an error message. */
export function formatValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  try {
    return Array.isArray(value) ? "an array" : "an object";
  } catch {
    return "a revoked proxy";
  }
}

/** `String(value)`, even for a value that has no text: an object with no prototype, or whose `toString` throws. */
export function formatText(value: unknown): string {
  try {
    return String(value);
  } catch {
    return formatValue(value);
  }
}

/** `instanceof` for whatever a user's code has thrown. The operator itself throws on a revoked proxy. */
export function isInstance<T>(value: unknown, type: abstract new (...args: never[]) => T): value is T {
  try {
    return value instanceof type;
  } catch {
    return false;
  }
}

/** A count with its thousands marked. */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 page", "2,048 pages". */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}
