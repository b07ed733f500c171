import { isGenerator } from "../../kernel/core/gate.js";
import { Frame } from "./frame.js";
import { formatCall, formatResult, isFailure, type Signatures } from "./signatures.js";
import type { Timeline } from "./timeline.js";

/** Learns of a call that has returned, while it is still the timeline's frame. */
export type Listener = (name: string, args: readonly unknown[], result: unknown) => void;

type AnyCall = (...args: unknown[]) => unknown;

/** The notable calls that are generators. Their work is done as they are resumed, not as they are called. */
const WAITS = new Set(["getbuf", "mempool_alloc_wait"]);

/** Sends every public call of a kernel or a heap through the timeline. */
export function watchCalls(timeline: Timeline, subject: object, signatures: Signatures, listener: Listener): void {
  const calls = subject as Record<string, unknown>;
  for (const [name, call] of Object.entries(calls)) {
    if (typeof call === "function") calls[name] = watched(name, call as AnyCall, signatures[name]);
  }

  function watched(name: string, call: AnyCall, signature: string | undefined): AnyCall {
    const isWait = WAITS.has(name);

    function finish(args: readonly unknown[], result: unknown): void {
      const { frame } = timeline;
      frame.result = formatResult(signature, result);
      frame.failed ||= isFailure(frame.result);
      listener(name, args, result);
    }

    return (...args) => {
      const newFrame = (): Frame => new Frame(() => formatCall(name, signature, args));
      const result = timeline.run(newFrame(), signature !== undefined && !isWait, () => {
        const returned = call(...args);
        if (!isWait && (signature !== undefined || timeline.frame.hasChanged)) finish(args, returned);
        return returned;
      });
      if (!isWait || !isGenerator(result)) return result;

      const resume = result.next.bind(result);
      result.next = (...sent) =>
        timeline.run(newFrame(), true, () => {
          const next = resume(...sent);
          if (next.done) finish(args, next.value);
          else timeline.frame.note("There is none to be had yet, so the task waits.");
          return next;
        });
      return result;
    };
  }
}
