// The page of `replay --html` for a heap of the user's own. If the heap breaks, the page ends at that call.
import type { Address } from "../../hal/units.js";
import type { ReplayError } from "../../harness/trace/errors.js";
import type { CallOutcome, HeapWatcher } from "../../harness/trace/replay/watched-target.js";
import { writeHtml } from "../../viewer/html.js";
import { OpaqueHeapRecorder } from "../../viewer/opaque-heap.js";

const NO_CALL = "the check after the last call";

export class OwnHeapPage implements HeapWatcher {
  private readonly recorder: OpaqueHeapRecorder;
  private text = NO_CALL;
  /** The block that the call was given. */
  private block: Address | undefined;
  private end: Address;

  constructor(title: string, start: Address) {
    this.recorder = new OpaqueHeapRecorder({ title, start });
    this.end = start;
  }

  calling(text: string, block?: Address): void {
    this.block = block;
    this.text = text;
  }

  returned(outcome: CallOutcome): void {
    this.recorder.step({ text: this.text, ...outcome });
    this.calling(NO_CALL);
    this.end = outcome.end;
  }

  broke({ line, reason, message, block }: ReplayError): void {
    const [summary] = reason.split("\n");
    const problem = { kind: `broken at line ${line}`, summary, message, address: block ?? this.block };
    this.recorder.step({ text: this.text, end: this.end, problem });
  }

  toHtml(): string {
    return writeHtml(this.recorder.data());
  }
}
