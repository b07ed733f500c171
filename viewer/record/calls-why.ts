// What can be said of a kernel call from its view, beyond what the allocators say as they work.
import { NULL, ZERO_SIZE_PTR } from "../../kernel/index.js";
import type { Frame } from "./frame.js";
import type { CallView } from "./views/view.js";

/** Completes the explanation of a call that has returned. */
export function explainCall(frame: Frame, view: CallView, args: readonly unknown[], result: unknown): void {
  if (frame.noteCount === 0) frame.note(explainQuietCall(view, args, result, frame.failed));
  else if (!frame.failed && view.intro !== undefined) frame.note(view.intro, 0);
}

function explainQuietCall(view: CallView, [first]: readonly unknown[], result: unknown, failed: boolean): string {
  if (failed) return "The call failed, and no memory changed hands.";
  if (view.result === "address" && result === ZERO_SIZE_PTR) {
    return "A request for 0 bytes gets ZERO_SIZE_PTR, and no memory.";
  }
  if (view.ignoresNull && (first === NULL || first === null)) return "NULL is ignored.";
  const { ifQuiet = "No memory changed hands." } = view;
  return typeof ifQuiet === "string" ? ifQuiet : ifQuiet(result);
}
