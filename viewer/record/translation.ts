// Gives a step the picture of its address translation, and decides which accesses deserve a step.
import { hex } from "../../hal/format.js";
import type { TranslationEvent } from "../../hal/translation-events.js";
import type { KernelTracing } from "../../kernel/tracing.js";
import { formatCount } from "../text.js";
import { Frame } from "./frame.js";
import type { Timeline } from "./timeline.js";

/** This many translations get a step for their own sake. A fault is a step anyway. */
const MAX_TRANSLATION_STEPS = 200;

/** The calls whose purpose is an access. Any other shows a translation only if it faults. */
const ACCESS_CALLS: ReadonlySet<string> = new Set([
  ...["read8", "read16", "read32", "write8", "write16", "write32", "readBytes", "writeBytes"],
  ...["memset", "memcpy", "memmove", "memcmp"],
  ...["copy_to_user", "copy_from_user", "clear_user", "get_user", "put_user"],
]);

/** A call that translates many addresses shows the first of the highest rank. */
const RANKS: Readonly<Record<TranslationEvent["outcome"], number>> = { explained: 0, done: 0, mended: 1, failed: 2 };

export interface TranslationWatcher {
  /** Must hear each call begin and end. */
  hearCall(event: { readonly type: string; readonly call: { readonly name: string } }): void;
}

export function watchTranslations(timeline: Timeline, tracing: KernelTracing): TranslationWatcher {
  const runningCalls: string[] = [];
  const notice =
    `Only the first ${formatCount(MAX_TRANSLATION_STEPS)} address translations have a step each; ` +
    "after that, only those that fault.";

  function claimStep(): boolean {
    if (timeline.translationSteps++ < MAX_TRANSLATION_STEPS) return true;
    if (!timeline.notices.includes(notice)) timeline.notices.push(notice);
    return false;
  }

  function attach(frame: Frame, event: TranslationEvent): void {
    frame.translation = event.describe();
    if (frame.translation.physical !== null) frame.fixFocus(frame.translation.physical);
  }

  function showQuestion(event: TranslationEvent): void {
    const { address, physical, path } = event.describe();
    const write: (value: number) => string = path.mode === "paging" ? hex : String;
    const frame = new Frame(() => `inspect.translate(${write(address)})`);
    timeline.enter(frame, true, timeline.running());
    attach(frame, event);
    frame.result = physical === null ? "a fault" : write(physical);
    frame.failed = physical === null;
    frame.note("This only asks the MMU: no access was made.");
    timeline.leave(true, timeline.running());
  }

  tracing.listenToTranslations((event) => {
    const { frame } = timeline;
    if (event.outcome === "explained") {
      if (claimStep()) showQuestion(event);
      return;
    }
    const rank = RANKS[event.outcome];
    if (frame.translation !== undefined && rank <= rankOf(frame.translation)) return;
    const isAccess = ACCESS_CALLS.has(runningCalls.at(-1) ?? "");
    if (isAccess && claimStep()) frame.hasChanged = true;
    else if (event.outcome === "done") return;
    attach(frame, event);
  });

  return {
    hearCall({ type, call }) {
      if (type === "call-enter") runningCalls.push(call.name);
      else runningCalls.pop();
    },
  };
}

function rankOf({ fault, path }: NonNullable<Frame["translation"]>): number {
  if (fault !== null) return RANKS.failed;
  return path.mode === "paging" && path.faultedEntry !== null ? RANKS.mended : RANKS.done;
}
