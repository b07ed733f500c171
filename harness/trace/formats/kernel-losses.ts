// How the kernel and its tracing tools say that their buffer overflowed.
import type { Line } from "../input/line.js";
import { type Doubt, lostEvents } from "./warnings.js";

/** The first group, if it matches, is the number of events. */
const NOTES: readonly RegExp[] = [
  /\bLOST (?:(\d+) )?events/i, // tracefs, and perf trace
  /\[(?:(\d+) )?EVENTS DROPPED\]/, // trace-cmd report
  /PERF_RECORD_LOST(?: lost (\d+))?/, // perf script --show-lost-events
  /events and lost \d+ chunks/, // perf script
  /Tracer (?:may have )?discarded (?:(\d+) events?)?/, // babeltrace, for LTTng
  /(\d+) printk messages dropped/, // the console
  /Missed (\d+) kernel messages|kmsg buffer overrun/, // journald
];
const ANY_NOTE = /lost|dropped|discarded|missed|overrun|entries-written|latency:/i;
/** tracefs's headers, plain and latency: the events kept, and the events written. */
const HEADER = /(?:entries-written:\s+|latency: \d+ us, #)(\d+)\/(\d+)/;

export class Losses {
  private firstLine: number | undefined;
  private count = 0;
  private isExact = true;

  /** Takes a line that is no event. */
  note(line: Line): void {
    const text = line.text();
    if (!ANY_NOTE.test(text)) return;
    const header = HEADER.exec(text);
    if (header !== null && Number(header[2]) > Number(header[1])) this.add(line, Number(header[2]) - Number(header[1]));
    const note = NOTES.map((pattern) => pattern.exec(text)).find((match) => match !== null);
    if (note) this.add(line, note[1] === undefined ? undefined : Number(note[1]));
  }

  doubts(): Doubt[] {
    return this.firstLine === undefined ? [] : [lostEvents(this.firstLine, this.count || null, this.isExact)];
  }

  private add(line: Line, count: number | undefined): void {
    if (count === 0) return;
    this.firstLine ??= line.number;
    if (count === undefined) this.isExact = false;
    else this.count += count;
  }
}
