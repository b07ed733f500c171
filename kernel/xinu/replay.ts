import type { Listener } from "../core/tracepoints.js";
import type { XinuEvent } from "./events.js";
import type { Memlist } from "./memlist.js";

/** Tells a listener that comes late how Xinu's heap stands, if there is one. Throws a KernelBug if the list is damaged. */
export function replayMemlist(memlist: Memlist, listener: Listener<XinuEvent>): void {
  const { start, end } = memlist.heap;
  if (start === end) return;
  listener({ type: "memlist-heap", start, end });
  for (const block of memlist.blocks()) listener({ type: "memlist-block", block });
}
