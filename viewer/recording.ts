import type { Heap, Kernel } from "../kernel/index.js";
import { writeHtml } from "./html.js";
import { type RecordOptions, startRecorder } from "./recorder.js";

export type { RecordOptions };

/** What `record` returns. */
export interface Recording {
  /** The run so far, as one HTML page that needs no other file and no network. It works after `shutdown` too. */
  toHtml(): string;
}

/**
 * Starts recording a kernel or a heap for the viewer. The subject then swaps its functions for ones that are traced,
 * so call it before you destructure the subject. Every call gives the answer that it would have given unwatched.
 */
export function record(subject: Kernel | Heap, options: RecordOptions = {}): Recording {
  const recorder = startRecorder(subject, options);
  return { toHtml: () => writeHtml(recorder.data()) };
}
