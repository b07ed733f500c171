import type { CoreEvent } from "../core/events.js";
import type { DmaEvent } from "../dma/events.js";
import type { PageEvent } from "../page/events.js";
import type { SlabEvent } from "../slab/events.js";
import type { XinuEvent } from "../xinu/events.js";

/** Everything that a kernel's tracepoints emit. */
export type KernelEvent = CoreEvent | PageEvent | SlabEvent | XinuEvent | DmaEvent;

/** The event of one type, as in `EventOf<"page-take">`. */
export type EventOf<Type extends KernelEvent["type"]> = Extract<KernelEvent, { readonly type: Type }>;
