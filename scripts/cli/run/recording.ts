import { heapsCreated } from "../../../kernel/heaps/create.js";
import type { Heap, Kernel } from "../../../kernel/index.js";
import { writeHtml } from "../../../viewer/html.js";
import { type Recorder, startRecorder } from "../../../viewer/recorder.js";
import type { Recording } from "../../../viewer/recording.js";

/** The page of `run --html`: the kernel, and every heap that the script gets from `createHeap`. Make it before the script loads. */
export class RunRecording implements Recording {
  private recorder: Recorder | undefined;
  /** Made as the script loaded, before there was a kernel. */
  private readonly earlyHeaps: Heap[] = [];

  constructor() {
    heapsCreated.listen((heap) => {
      if (this.recorder === undefined) this.earlyHeaps.push(heap);
      else addCreatedHeap(this.recorder, heap);
    });
  }

  start(k: Kernel, title: string): void {
    this.recorder = startRecorder(k, { title });
    for (const heap of this.earlyHeaps)
      addCreatedHeap(this.recorder, heap, "The heap as it was once the script had loaded.");
  }

  toHtml(): string {
    if (this.recorder === undefined) throw new Error("The recording has not started.");
    return writeHtml(this.recorder.data());
  }
}

/** With a step, so that the page has the heap even if no call is made on it. */
export function addCreatedHeap(recorder: Recorder, heap: Heap, why = "A new heap, with RAM of its own."): void {
  recorder.addHeap(heap);
  recorder.addStep(`createHeap(${heap.kind} heap)`, [why]);
}
