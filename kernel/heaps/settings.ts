import { isCount } from "../../hal/fault.js";
import { formatValue, plural } from "../../hal/format.js";
import { isPowerOfTwo, PAGE_SIZE } from "../../hal/units.js";
import { InputError } from "../core/errors.js";
import { refuseOption, requireKnown } from "../core/options.js";
import { DESIGNS } from "./kinds/designs.js";
import {
  coalescePolicies,
  fitPolicies,
  type HeapKind,
  type HeapOptions,
  type HeapSettings,
  heapKinds,
  type KindOptions,
  listOrders,
} from "./options.js";
import { blockRange } from "./parts/arena.js";

const COMMON_OPTIONS = ["kind", "size", "start", "align", "maxHandles"];
const KIND_OPTIONS = ["fit", "order", "coalesce", "blockSize", "unit", "minBlock", "maxBlocks"] as const;
const NUMBER_OPTIONS = ["blockSize", "unit", "minBlock", "maxBlocks", "maxHandles"] as const;
const DEFAULT_ALIGN = 8;
const DEFAULT_UNIT = 16;
const DEFAULT_BLOCK_SIZE = 64;
const MAX_DEFAULT_ENTRIES = 65536;

/** Checks a heap's options and fills in their defaults. Throws an `InputError`. */
export function toHeapSettings(options: HeapOptions): HeapSettings {
  requireKnown("the heap options", options, [...COMMON_OPTIONS, ...KIND_OPTIONS]);
  const { kind, size, start = PAGE_SIZE } = options;
  requireOneOf("kind", kind, heapKinds);
  for (const name of KIND_OPTIONS) if (options[name] !== undefined) requireApplies(name, kind);
  requirePositive("size", size);
  if (!isCount(start) || start === 0) refuseOption("start", "an address above 0, so that no block is at NULL", start);
  for (const name of NUMBER_OPTIONS) if (options[name] !== undefined) requirePositive(name, options[name]);

  const { fit = "first", order = kind === "explicit" ? "lifo" : "address", coalesce = "eager" } = options;
  requireOneOf("fit", fit, fitPolicies);
  requireOneOf("order", order, listOrders);
  requireOneOf("coalesce", coalesce, kind === "buddy" ? ["eager", "lazy"] : coalescePolicies);
  const align = alignmentOf(options);
  const entriesFor = (entryBytes: number): number => Math.min(Math.ceil(size / entryBytes), MAX_DEFAULT_ENTRIES);
  const settings: HeapSettings = {
    kind,
    size,
    align,
    fit,
    order,
    coalesce,
    blockSize: options.blockSize ?? DEFAULT_BLOCK_SIZE,
    unit: options.unit ?? Math.max(DEFAULT_UNIT, align),
    minBlock: options.minBlock ?? Math.max(DEFAULT_UNIT, align),
    maxBlocks: options.maxBlocks ?? entriesFor(align),
    maxHandles: options.maxHandles ?? entriesFor(DEFAULT_ALIGN),
  };
  requireRoom(settings, start);
  return settings;
}

function alignmentOf(options: HeapOptions): number {
  const { minAlign } = DESIGNS[options.kind];
  const stride = options.unit ?? options.minBlock;
  const { align = stride === undefined || stride % DEFAULT_ALIGN === 0 ? DEFAULT_ALIGN : stride & -stride } = options;
  if (!isCount(align) || !isPowerOfTwo(align) || align < minAlign || align > PAGE_SIZE) {
    refuseOption("align", `a power of two from ${minAlign} to ${PAGE_SIZE} for kind "${options.kind}"`, align);
  }
  if (stride !== undefined && stride % align !== 0) {
    refuseOption(options.unit === undefined ? "minBlock" : "unit", `a multiple of align, ${align}`, stride);
  }
  return align;
}

function requireRoom(settings: HeapSettings, start: number): void {
  const { kind, size, align } = settings;
  const shape = DESIGNS[kind].shape(settings);
  const needed = blockRange({ start, end: start + size }, align, shape).start - start + shape.minBlockBytes;
  if (size < needed)
    refuseOption("size", `at least ${plural(needed, "byte")}, to hold one block of this ${kind} heap`, size);
}

function requireApplies(name: keyof KindOptions, kind: HeapKind): void {
  const takers = heapKinds.filter((each) => DESIGNS[each].options.includes(name));
  if (takers.includes(kind)) return;
  throw new InputError(`The option ${name} does not apply to kind ${formatValue(kind)}, only to ${takers.join(", ")}.`);
}

function requireOneOf(name: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) refuseOption(name, `one of ${choices.join(", ")}`, value);
}

function requirePositive(name: string, value: unknown): void {
  if (!isCount(value) || value === 0) refuseOption(name, "a whole number, 1 or more", value);
}
