import type { ViewerData } from "../data.js";

/** A manager or a kernel that takes typed lines, and records what they do. */
export interface Session {
  /** A line that is no comment adds a step or more. A bad line throws an `InputError`, and may leave some of its work done. */
  run(line: string): void;
  /** With step 0. */
  stepCount(): number;
  data(): ViewerData;
  /** Lets the next session have the RAM. */
  close?(): void;
}
