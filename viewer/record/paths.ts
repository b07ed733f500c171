// A page gets passed around, so it names source files from the working folder and not from the root of the disk.

/** The working folder with forward slashes, as stack frames have them; empty where there is no such thing. */
export function workingFolder(): string {
  return globalThis.process?.cwd?.().replaceAll("\\", "/") ?? "";
}

/** Rewrites a stack frame, `path:line:column (function)`, to be relative to `folder`. */
export function relativeFrame(frame: string, folder: string): string {
  const from = folder.replace(/\/$/, "").split("/");
  const to = frame.split("/");
  if (folder === "" || from[0] !== to[0]) return frame;
  let shared = 0;
  while (shared < from.length && from[shared] === to[shared]) shared++;
  return "../".repeat(from.length - shared) + to.slice(shared).join("/");
}
