// Finds a kmem event in a line. Tools differ in all that comes before the event, and in their punctuation:
//
//   init-1 [000] ...1.  0.763966: kmalloc: call_site=f+0xaa ptr=c29f5520 bytes_req=32 ...      tracefs, perf script
//   0.013 demo/640 kmem:kmalloc(call_site: -2126512000, ptr: 0xffff888004502000, ...)          perf trace
//   [10:00:01.000] host kmem_kmalloc: { cpu_id = 0 }, { call_site = 0x8120, ptr = 0x4501, ...  LTTng
//
// They agree on the event's name, and on its fields' names. So the event is the last label before the first field.
import type { Line } from "../input/line.js";

/** Page events include the slabs' own pages, so a replay takes one set or the other. */
export const eventSets = ["objects", "pages"] as const;
export type EventSet = (typeof eventSets)[number];

export interface KmemEvent {
  readonly name: string;
  readonly set: EventSet;
  readonly isFree: boolean;
}

function named(set: EventSet, isFree: boolean, names: readonly string[]): KmemEvent[] {
  // LTTng puts kmem_ before the names that lack it.
  const spellings = names.flatMap((name) => (name.startsWith("kmem_") ? [name] : [name, `kmem_${name}`]));
  return spellings.map((name) => ({ name, set, isFree }));
}

const EVENTS: readonly KmemEvent[] = [
  ...named("objects", false, ["kmalloc", "kmem_cache_alloc", "kmalloc_node", "kmem_cache_alloc_node"]),
  ...named("objects", true, ["kfree", "kmem_cache_free"]),
  ...named("pages", false, ["mm_page_alloc"]),
  // The last two are the frees of old kernels.
  ...named("pages", true, ["mm_page_free", "mm_page_free_direct", "mm_pagevec_free"]),
];

/** What a line holds, if not an event with its fields. */
export type NoEvent =
  /** Another event. */
  | "other"
  /** An event that prints whatever text a program gave it. */
  | "message"
  /** Half of a kmem event: a name with no fields, or fields with no name. */
  | "broken"
  | "text";

/** After an event is found, `line.seekField` finds its fields. */
export function findEvent(line: Line): KmemEvent | NoEvent {
  let event: KmemEvent | undefined;
  let isAfterKmem = false;
  let hasFields = false;
  line.rewind();
  while (line.nextName()) {
    if (event !== undefined && isFirstField(line)) {
      line.unreadName();
      return event;
    }
    if (line.is("bytes_req")) return "broken";
    if (line.isMarked("=")) {
      hasFields = true;
    } else if (line.isMarked(":") || isAfterKmem) {
      if (line.is("tracing_mark_write") || line.is("bpf_trace_printk")) return "message";
      event = eventNamed(line);
      // LTTng's context comes before the fields, and may hold a task's name.
      if (event !== undefined && line.isFollowedBy(": {")) return event;
    }
    isAfterKmem = line.is("kmem");
  }
  if (hasFields) return "other";
  return event !== undefined && endsAtFirstField(line.text()) ? "broken" : "text";
}

/** A field that each event has once, twice over. */
const TWO_EVENTS = /\b(?:call_site|pfn) ?[:=].*\b(?:call_site|pfn) ?[:=]/;

/** Whether the event that was just found has another after it, as when a line ending is lost. */
export function hasSecondEvent(line: Line): boolean {
  return line.hasColonAhead() && TWO_EVENTS.test(line.text());
}

const FIELDS: Record<EventSet, RegExp> = {
  objects: /\bcall_site ?[:=] ?\S+ (?:\[\w+\] )?ptr ?[:=]/,
  pages: /\bpfn ?[:=] ?\w+,? order ?[:=]/,
};
/** These have the fields of a page event too, and are not replayed. */
const OTHER_PAGE_EVENTS = /mm_page_(?:free_batched|alloc_zone_locked|pcpu_drain)\b/;

/** Whether a line in which no event was found has the fields of one, so that its name must be damaged. */
export function hasFieldsOf(set: EventSet, text: string): boolean {
  return FIELDS[set].test(text) && !OTHER_PAGE_EVENTS.test(text);
}

/** Whether the text ends after a label, or within the name of the field that would come next. */
function endsAtFirstField(text: string): boolean {
  const afterColon = text.slice(text.lastIndexOf(":") + 1).trim();
  // perf trace has its label after the colon, as in `kmem:kfree(`.
  const rest = afterColon.replace(/^\w+\(/, "");
  return "call_site".startsWith(rest) || "page".startsWith(rest);
}

function isFirstField(line: Line): boolean {
  return line.is("call_site") || line.is("page") || line.is("ptr") || line.is("pfn");
}

function eventNamed(line: Line): KmemEvent | undefined {
  if (!line.startsWith("k") && !line.startsWith("m")) return undefined;
  for (const event of EVENTS) if (line.is(event.name)) return event;
  return undefined;
}
