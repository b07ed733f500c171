export { CALL_ALLOC, CALL_FREE } from "./calls.js";
export { TraceError } from "./errors.js";
export { loadTrace, type TraceSummary } from "./read.js";
export { type Replay, type ReplayOptions, replayTrace } from "./replay.js";
export type { TraceSource } from "./source.js";
export type { HeapRegion, UserHeap } from "./user-heap/contract.js";
