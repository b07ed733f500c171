// The entry of "kmemu": the kernel's API, and the viewer's.
export * from "./kernel/index.js";
export { type Recording, type RecordOptions, record } from "./viewer/recording.js";
