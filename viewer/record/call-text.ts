// How a call's arguments and result are written.
import { formatValue, hex, plural } from "../../hal/format.js";
import {
  __GFP_NOWARN,
  DMA_MAPPING_ERROR,
  GFP_HIGHUSER,
  GFP_USER,
  type Gfp,
  IS_ERR,
  NULL,
  PAGE_SIZE,
  SYSERR,
} from "../../kernel/index.js";
import { type Call, DIRECTION_NAMES, formatErrorPointer, formatGfp } from "../../kernel/tracing.js";

/**
 * How a whole number is written. `bits` are flags or a command, in hex, and a `status` is Xinu's OK or SYSERR.
 * Any other value is written by what it is.
 */
export type Format = "plain" | "address" | "bits" | "gfp" | "direction" | "status";

/** What calls give in place of an address when they fail. */
const FAILED_ADDRESSES: ReadonlyMap<unknown, string> = new Map([
  [NULL, "NULL"],
  [SYSERR, "SYSERR"],
  [DMA_MAPPING_ERROR, "DMA_MAPPING_ERROR"],
]);

/** A number with no format is taken for an address from here up. */
const LIKELY_ADDRESS = 16 * PAGE_SIZE;

export function formatCall({ name, args }: Call, formats: readonly (Format | undefined)[] = []): string {
  return `${name}(${args.map((arg, index) => formatAs(formats[index], arg)).join(", ")})`;
}

export function formatResult(format: Format | undefined, result: unknown): string | undefined {
  return result === undefined ? undefined : formatAs(format, result);
}

export function isFailure(format: Format | undefined, result: unknown): boolean {
  if (format === "address" && (FAILED_ADDRESSES.has(result) || IS_ERR(result))) return true;
  if (format === "status" && result === SYSERR) return true;
  return result === null;
}

function formatAs(format: Format | undefined, value: unknown): string {
  if (typeof value === "object" && value !== null) return formatObject(value);
  if (typeof value !== "number" || !Number.isInteger(value)) return formatValue(value);
  switch (format) {
    case "plain":
      return String(value);
    case "address":
      return FAILED_ADDRESSES.get(value) ?? (IS_ERR(value) ? formatErrorPointer(value) : hex(value));
    case "bits":
      return value === 0 ? "0" : hex(value);
    case "gfp":
      return formatFlags(value);
    case "direction":
      return DIRECTION_NAMES[value] ?? String(value);
    case "status":
      return value === SYSERR ? "SYSERR" : "OK";
    case undefined:
      return value >= LIKELY_ADDRESS ? hex(value) : String(value);
  }
}

function formatObject(value: object): string {
  if ("name" in value && typeof value.name === "string") return value.name;
  if ("path" in value && typeof value.path === "string") return value.path;
  if (value instanceof Uint8Array) return plural(value.length, "byte");
  if ("cpu" in value && typeof value.cpu === "number") return hex(value.cpu);
  if ("kind" in value && typeof value.kind === "string") return `${value.kind} heap`;
  return "…";
}

/** Names the flags that callers write, where the log's `formatGfp` would give bits. */
function formatFlags(gfp: Gfp): string {
  const rest = gfp & ~__GFP_NOWARN;
  const name = rest === GFP_HIGHUSER ? "GFP_HIGHUSER" : rest === GFP_USER ? "GFP_USER" : formatGfp(rest);
  return rest === gfp ? name : `${name}|__GFP_NOWARN`;
}
