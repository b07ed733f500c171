// The door for tools that watch a kernel, such as the viewer. It is no part of the package's API.

export type { EventOf, KernelEvent } from "./boot/events.js";
export { isTraceable, type KernelTracing, kernelTracing } from "./boot/tracing.js";
export { type Call, type CallEvent, type CallName, traceCalls } from "./core/call-events.js";
export { formatErrorPointer } from "./core/error-pointers.js";
export { formatGfp } from "./core/gfp-text.js";
export { refuseOption, requireKnown } from "./core/options.js";
export type { Listener } from "./core/tracepoints.js";
export { captureSite, keyOf, type Site, userFrames } from "./debug/sites.js";
export { DIRECTION_NAMES } from "./dma/direction.js";
export type { DeviceId, DmaLoan } from "./dma/events.js";
export type { PageBlock, PassedOverZone } from "./page/events.js";
export { describeFailure, describeShortage, shortagesOf } from "./page/failure.js";
export { PageUse } from "./page/mem-map.js";
export type { ObjectDestination } from "./slab/events.js";
export type { FreeBlock } from "./xinu/events.js";
