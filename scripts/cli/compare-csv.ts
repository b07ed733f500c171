// What `kmemu compare` gives a spreadsheet.
import type { Comparison } from "../../harness/trace/compare/compare.js";

const COLUMNS = [
  "trace",
  "allocator",
  "rank",
  "allocations",
  "frees",
  "failed",
  "peakLiveBytes",
  "peakFootprintBytes",
  "utilization",
  "internalFragmentation",
  "externalFragmentation",
  "searchLength",
  "callsPerSecond",
  "line",
  "reason",
] as const;

type Value = string | number | null | undefined;
type Column = (typeof COLUMNS)[number] | "instructionsPerCall";
type Row = { readonly [Name in Column]?: Value };

/** RFC 4180: a header, then a row for each result, mean, skipped manager and unreadable trace. What does not apply is empty. */
export function comparisonCsv(
  { results, means, skipped }: Comparison,
  traceCount: number,
  unreadable: readonly Row[],
): string {
  const meanRows = traceCount > 1 ? means.map((mean) => ({ trace: "(mean)", ...mean })) : [];
  const rows: Row[] = [...results, ...meanRows, ...skipped, ...unreadable];
  const hasC = rows.some((row) => row.instructionsPerCall !== undefined);
  const columns: readonly Column[] = hasC ? [...COLUMNS, "instructionsPerCall"] : COLUMNS;
  const records = [columns, ...rows.map((row) => columns.map((column) => toField(row[column])))];
  return records.map((fields) => `${fields.join(",")}\r\n`).join("");
}

function toField(value: Value): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet would run these as formulas. An apostrophe keeps them text.
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
