export { CALL_ALLOC, CALL_FREE, CALL_REALLOC, type Calls } from "./calls.js";
export { TraceError } from "./errors.js";
export { loadTrace, type ReadOptions, type Trace, type TraceSummary } from "./read.js";
export { type Replay, type ReplayOptions, replayTrace } from "./replay.js";
export type { ReplayResult } from "./replayer.js";
export type { TraceSource } from "./source.js";
