// Wording that the recorder, the page and the command line share.
import { KiB, MiB } from "../hal/units.js";

/** A count with its thousands marked. */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 page", "2,048 pages". */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A size to be read at a glance: exact when it is small, rounded when it is not. */
export function formatSize(bytes: number): string {
  if (bytes === 1024 * MiB) return "1 GiB";
  if (bytes >= MiB) return `${Number((bytes / MiB).toFixed(2))} MiB`;
  if (bytes >= 10 * KiB || (bytes > 0 && bytes % KiB === 0)) return `${Number((bytes / KiB).toFixed(1))} KiB`;
  return counted(bytes, "byte");
}
