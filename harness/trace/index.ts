export { TraceError } from "./errors.js";
export type { TraceSummary } from "./read.js";
export { type Replay, type ReplayOptions, replayTrace } from "./replay.js";
export type { TraceSource } from "./source.js";
export type { HeapRegion, UserHeap } from "./user-heap/contract.js";
