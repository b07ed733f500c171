import { KernelBug, type UserFile } from "../../kernel/index.js";
import { type CallEvent, type Listener, traceCalls } from "../../kernel/tracing.js";
import { formatCall, formatResult, isFailure } from "./call-text.js";
import { explainCall } from "./calls-why.js";
import { Frame } from "./frame.js";
import type { Timeline } from "./timeline.js";
import { FILE_CALLS } from "./views/files.js";
import type { CallView } from "./views/view.js";

/** Learns of a call that has returned and is a step, while it is still the timeline's frame. */
export type ReturnListener<Name extends string = string> = (
  name: Name,
  args: readonly unknown[],
  result: unknown,
) => void;

type Views = Readonly<Record<string, CallView | undefined>>;

/** Sends every public call of a heap through the timeline. */
export function watchCalls(timeline: Timeline, heap: object, views: Views, listener: ReturnListener): void {
  const source = { isWait: () => false, running: timeline.running };
  traceCalls(heap, source, followCalls<string>(timeline, views, listener));
}

/** Sends every call of an open file through the timeline. Each is a wait. */
export function watchFile(timeline: Timeline, file: UserFile): void {
  const views: Views = FILE_CALLS;
  const source = { isWait: () => true, running: timeline.running };
  const explain: ReturnListener = (name, args, result) => explainCall(timeline.frame, views[name] ?? {}, args, result);
  traceCalls(file, source, followCalls<string>(timeline, views, explain));
}

/** Makes the listener that gives each call a frame on the timeline. */
export function followCalls<Name extends string>(
  timeline: Timeline,
  views: Views,
  listener: ReturnListener<Name>,
): Listener<CallEvent<Name>> {
  return (event) => {
    const { call, running } = event;
    const view = views[call.name];
    const isNotable = view?.args !== undefined && call.phase !== "wait-creation";
    // What a minor wait does as it runs, such as a module's `init`, is told as part of whatever resumed it.
    if (call.phase === "resumption" && !isNotable) return;

    const { frame } = timeline;
    switch (event.type) {
      case "call-enter":
        timeline.enter(new Frame(() => formatCall(call, view?.args)), isNotable, running);
        return;
      case "call-return":
        if (!isNotable && !frame.hasChanged) break;
        frame.result = formatResult(view?.result, event.result);
        frame.failed ||= isFailure(view?.result, event.result);
        listener(call.name, call.args, event.result);
        break;
      case "call-sleep":
        frame.note("There is none to be had yet, so the task waits.");
        break;
      case "call-throw":
        if (event.error instanceof KernelBug) timeline.report(event.error.report);
        frame.failed = true;
        break;
    }
    timeline.leave(isNotable, running);
  };
}
