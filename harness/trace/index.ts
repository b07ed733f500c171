// A trace is read into calls, and the calls are made on a target. Each part imports only from those above it:
//
//   errors.ts, arrays.ts, calls.ts   what all the rest share: a trace as a list of allocator calls
//   input/                           a file or a stream, into lines
//   formats/                         lines, into calls
//   read.ts                          the two together
//   targets/                         the kernel's allocators and the heaps, behind one interface
//   user-heap/                       a user's module as one more target, with a referee
//   c-heap/                          a student's allocator in C as another, with the same referee
//   managers.ts                      the text that names a target and its options
//   replay/                          one trace on one target
//   compare/                         many traces on many targets, ranked
export { TraceError } from "./errors.js";
export type { TraceSource } from "./input/source.js";
export type { TraceSummary } from "./read.js";
export { type Replay, type ReplayOptions, replayTrace } from "./replay/replay.js";
export type { HeapRegion, UserHeap } from "./user-heap/contract.js";
