// <linux/bug.h>
import { type BindingTable, bind, variadic } from "../binding.js";
import { decodeUtf8 } from "./bytes.js";
import { formatMeasured } from "./formatting-calls.js";
import { kernelFormat } from "./kernel-formats.js";

const CURE = "The code itself says that this must not happen. Find what led to it, or handle the case.";

/** A message as a part of a summary: one line, with no level. */
function summarize(what: string, message = ""): string {
  const text = (message.startsWith("\x01") ? message.slice(2) : message).trim().replaceAll("\n", " ");
  return decodeUtf8(text === "" ? what : `${what}: ${text}`);
}

export const BUG_BINDINGS: BindingTable = {
  panic: variadic(
    bind("void", ["ptr"], (c, format) =>
      c.raise("assertion", summarize("kernel panic", kernelFormat(c, format, c.rest())), CURE),
    ),
  ),
  __kmemu_bug: bind("void", ["ptr"], (c, what) => c.raise("assertion", summarize(`${c.string(what)} fired`), CURE)),
  __kmemu_warn: variadic(
    bind("void", ["ptr", "uint", "ptr"], (c, what, widths, format) => {
      const summary = summarize(`${c.string(what)} fired`, formatMeasured(c, format, widths));
      c.host.core.gate.reports.add({ kind: "assertion", summary, cure: CURE });
    }),
  ),
};
