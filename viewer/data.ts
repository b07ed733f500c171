// What the recorder hands to the page.
//
// A recording holds no snapshots. It holds spans: each is a range of memory that had one use for a range of steps.
// The state at any step is the spans that are alive then, so seeking costs the same in either direction.
import type { TranslationRecord } from "../hal/translation-events.js";
import type { Range } from "../hal/units.js";
import type { Notation } from "./text.js";

/** Whose a span is. Each owner has a colour. */
export type Owner =
  "free" | "reserved" | "pages" | "slab" | "large" | "dma" | "virtual" | "heap" | "stack" | "held" | "bounce";

/** What a span is, apart from when. */
export interface Shape {
  readonly start: number;
  readonly size: number;
  readonly owner: Owner;
  /** A phrase, such as `Slab of kmalloc-64`. */
  readonly label: string;
  /** What the user calls it, such as `A`. */
  readonly name?: string;
  /** How many of its bytes were asked for, where that is known. The rest is tags and waste. */
  readonly asked?: number;
  /** A free page block's place in its list: the lowest is the head. */
  readonly rank?: number;
  /** In a heap's free list, the next block's address. In a mapping, the bus address. */
  readonly link?: number;
  /** The name of the cache that a slab or an object belongs to. */
  readonly cache?: string;
  /** How a slab is cut up. SLOB's pages have no slots. */
  readonly slots?: readonly [first: number, sizeBytes: number, count: number];
}

export interface Span extends Shape {
  /** The first step at which it exists. */
  readonly from: number;
  /** The first step at which it does not. */
  readonly to: number;
  /** The call that made it, as an index into `calls`. */
  readonly by: number;
}

export interface Call {
  readonly text: string;
  readonly result?: string;
  readonly failed?: true;
  /** Why it gave its answer, a sentence each. */
  readonly why: readonly string[];
  /** An index into `sites`. */
  readonly site: number;
  /** The handler or process that made the call. */
  readonly context?: string;
  /** The address that the call was about. */
  readonly focus?: number;
  /** The length of what it was about, where that is not just the block at `focus`. */
  readonly focusBytes?: number;
  readonly translation?: TranslationRecord;
}

export interface RecordedReport {
  readonly step: number;
  readonly kind: string;
  readonly summary: string;
  readonly message: string;
}

/** A quantity over time, as the steps at which it changed. */
export interface Series {
  readonly title: string;
  readonly unit: "bytes" | "percent";
  readonly owner: Owner;
  readonly steps: number[];
  readonly values: number[];
}

/** A part of physical memory that the map draws under one heading. */
export interface Band extends Range {
  readonly name: string;
  readonly isZone: boolean;
}

export interface KernelData {
  readonly maxOrder: number;
  /** Whether the checker has made each slot larger than its object. */
  readonly hasRedZones: boolean;
  readonly bands: readonly Band[];
  readonly xinuHeap?: Range;
  /** The image, holes and bounce pool, and every block of the page allocator. */
  readonly pages: readonly Span[];
  readonly objects: readonly Span[];
  /** Under SLUB, each freed object's link. An object that was never taken links to the next slot. */
  readonly objectLinks?: readonly Span[];
  readonly xinu: readonly Span[];
  readonly mappings: readonly Span[];
}

export interface Tags {
  readonly headerBytes: number;
  readonly footerBytes: number;
}

export interface HeapData extends Range {
  readonly name: string;
  readonly notation?: Notation;
  /** The manager's own bytes at each end of a block that is in use. */
  readonly tags?: Tags;
  /** For a buddy heap, the range that its blocks divide, and the smallest of them. */
  readonly buddy?: Range & { readonly minBlock: number };
  /** The highest address that a block ever reached. */
  readonly reach: number;
  readonly blocks: readonly Span[];
  /** The free list's links. The one that starts at 0 is its head. */
  readonly links: readonly Span[];
  /** Only for a heap that kmemu cannot see inside: its whole range as it grows. `blocks` then has no free ones. */
  readonly extent?: readonly Span[];
}

export interface ViewerData {
  readonly title: string;
  readonly subtitle: string;
  /** What the reader must know about the recording itself, such as that it was thinned. */
  readonly notices: readonly string[];
  readonly stepCount: number;
  /** The steps, and after them the calls that thinning left without a step but that made a span. */
  readonly calls: readonly Call[];
  /** Call stacks in the user's code, innermost frame first. */
  readonly sites: readonly (readonly string[])[];
  readonly reports: readonly RecordedReport[];
  readonly hazards: readonly RecordedReport[];
  readonly series: readonly Series[];
  readonly kernel?: KernelData;
  readonly heaps: readonly HeapData[];
}
