// The entry of "kmemu": the kernel's API, and the viewer's above it.
export * from "../kernel/index.js";
export { type Recording, type RecordOptions, record } from "./recording.js";
