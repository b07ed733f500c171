import { MAX_RAM_BYTES } from "../hal/address-map.js";
import { isCount } from "../hal/fault.js";
import { formatBytes, formatValue, hex, hexRange } from "../hal/format.js";
import { InputError } from "../hal/input-error.js";
import { isPowerOfTwo, PAGE_SIZE, type Range, roundUp } from "../hal/units.js";
import { type Board, type BoardSpec, claimedRanges, lowMemoryEnd, type ReservedRange, ZONE_NAMES } from "./board.js";
import { layOutImage } from "./image.js";

const FIELDS = "name ram maxOrder image zones xinuHeap bounce reserved cacheLine cpus dmaBits swap".split(" ");
const MAX_ORDER_LIMIT = 18;
const MAX_CPUS = 32;
const MAX_SWAP_BYTES = 2 * MAX_RAM_BYTES;

/** Boards are frozen, so one that has passed need not be checked at every boot. */
const checked = new WeakSet<BoardSpec>();

/** Checks a board and fills in its defaults. Throws an `InputError` that names the wrong field and the cure. */
export function defineBoard(spec: BoardSpec): Board {
  if (checked.has(spec)) return spec as Board;
  if (typeof spec === "string") fail(`${formatValue(spec)} is only a name; pass the board itself, such as boards.pc32`);
  const fields = record("the description", spec, FIELDS);
  if (typeof fields.name !== "string" || fields.name === "") refuse("name", fields.name, "give the board a name");
  const ram = pageMultiple("ram", fields.ram, MAX_RAM_BYTES, "the most RAM that a board can have");
  const { xinuHeap, bounce, reserved = [], cacheLine = 64, cpus = 1, dmaBits = 32, swap = 0 } = fields;
  if (!Array.isArray(reserved)) refuse("reserved", reserved, "make it a list of { start, end }");
  const board: Board = Object.freeze({
    name: fields.name,
    ram,
    maxOrder: integer("maxOrder", fields.maxOrder, 0, MAX_ORDER_LIMIT),
    image: range("image", fields.image, ram),
    zones: zoneEnds(fields.zones, ram),
    ...(xinuHeap !== undefined && { xinuHeap: range("xinuHeap", xinuHeap, ram) }),
    ...(bounce !== undefined && { bounce: range("bounce", bounce, ram) }),
    reserved: Object.freeze(reserved.map((item, index) => reservedRange(`reserved[${index}]`, item, ram))),
    cacheLine: integer("cacheLine", cacheLine, 8, PAGE_SIZE),
    cpus: integer("cpus", cpus, 1, MAX_CPUS),
    dmaBits: integer("dmaBits", dmaBits, 13, 64),
    swap: pageMultiple("swap", swap, MAX_SWAP_BYTES, "the largest swap store"),
  });
  if (!isPowerOfTwo(board.cacheLine)) refuse("cacheLine", cacheLine, "make it a power of two, such as 32 or 64");
  checkPlacement(board);
  checkImageSize(board);
  checked.add(board);
  return board;
}

function fail(message: string): never {
  throw new InputError(`Bad board: ${message}.`);
}

function refuse(field: string, value: unknown, cure: string): never {
  fail(`${field} is ${value === undefined ? "missing" : formatValue(value)}; ${cure}`);
}

function record(field: string, value: unknown, known: readonly string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    refuse(field, value, `make it an object with the fields ${known.join(", ")}`);
  }
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined) fail(`${field} has an unknown field ${formatValue(unknown)}; use ${known.join(", ")}`);
  return value as Record<string, unknown>;
}

function integer(field: string, value: unknown, lowest: number, highest: number): number {
  if (isCount(value) && value >= lowest && value <= highest) return value;
  refuse(field, value, `make it a whole number from ${lowest} to ${highest}`);
}

function pageMultiple(field: string, value: unknown, highest: number, highestName: string): number {
  if (!isCount(value)) refuse(field, value, "make it a whole number of bytes");
  if (value > highest) fail(`${field} is ${hex(value)}; lower it to at most ${hex(highest)}, ${highestName}`);
  if (value % PAGE_SIZE === 0) return value;
  const above = roundUp(value, PAGE_SIZE);
  fail(`${field} is ${value}, not aligned to a page; use a multiple of ${PAGE_SIZE}: ${above - PAGE_SIZE} or ${above}`);
}

function range(field: string, value: unknown, ram: number, known = ["start", "end"]): Range {
  const fields = record(field, value, known);
  const start = pageMultiple(`${field}.start`, fields.start, ram, "the end of ram");
  const end = pageMultiple(`${field}.end`, fields.end, ram, "the end of ram");
  if (end <= start) fail(`${field} is empty; raise ${field}.end (${hex(end)}) above ${field}.start (${hex(start)})`);
  return Object.freeze({ start, end });
}

function reservedRange(field: string, value: unknown, ram: number): ReservedRange {
  const bounds = range(field, value, ram, ["start", "end", "kind"]);
  const { kind } = value as { kind?: unknown };
  if (kind === undefined) return bounds;
  if (kind !== "hole" && kind !== "rom") refuse(`${field}.kind`, kind, 'make it "hole" or "rom"');
  return Object.freeze({ ...bounds, kind });
}

function zoneEnds(value: unknown, ram: number): Board["zones"] {
  const fields = record("zones", value, ZONE_NAMES);
  const zones: Record<string, number> = {};
  let start = 0;
  for (const name of ZONE_NAMES) {
    if (fields[name] === undefined) continue;
    if (name === "HIGHMEM" && start === 0) fail("zones.HIGHMEM has no low memory below it; add zones.NORMAL");
    const end = pageMultiple(`zones.${name}`, fields[name], ram, "the end of ram");
    if (end <= start) fail(`zones.${name} ends at ${hex(end)}; raise it above ${hex(start)}, where the zone starts`);
    zones[name] = end;
    start = end;
  }
  return Object.freeze(zones);
}

function checkPlacement(board: Board): void {
  const claims = claimedRanges(board);
  claims.forEach((claim, index) => {
    const before = claims[index - 1];
    if (before !== undefined && claim.start < before.end) {
      fail(
        `${claim.field} (${hexRange(claim)}) overlaps ${before.field} (${hexRange(before)}); ` +
          `start ${claim.field} at ${hex(before.end)} or later, or shrink ${before.field}`,
      );
    }
    if (claim.field.startsWith("reserved")) return;
    if (claim.end > lowMemoryEnd(board)) {
      fail(`${claim.field} reaches into HIGHMEM; end it at ${hex(lowMemoryEnd(board))} or lower`);
    }
    if (claim.start === 0 && claim.field !== "image") {
      fail(`${claim.field} includes page 0, which is never usable; start it at ${hex(PAGE_SIZE)} or later`);
    }
  });
}

function checkImageSize(board: Board): void {
  const { bss, tables } = layOutImage(board);
  if (bss.end <= board.image.end) return;
  fail(
    `the kernel's tables do not fit the image (mem_map alone takes ` +
      `${formatBytes(tables.memMap.end - tables.memMap.start)}); raise image.end to ${hex(bss.end)} or more`,
  );
}
