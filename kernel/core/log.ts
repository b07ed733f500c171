import type { Clock } from "../../hal/clock.js";
import type { CoreEvent, LogTopic } from "./events.js";
import type { Tracer } from "./tracepoints.js";

const MAX_ENTRIES = 10_000;

/** The kernel's message ring. */
export class Log {
  private entries: { readonly tick: number; readonly text: string | (() => string) }[] = [];
  private dropped = 0;

  constructor(
    private readonly clock: Clock,
    private readonly trace: Tracer<CoreEvent>,
  ) {}

  /** A function is called only if someone reads the log, so it must not depend on anything that changes. */
  print(text: string | (() => string), topic: LogTopic = "message"): void {
    this.trace.emit?.({ type: "log", topic, text: typeof text === "string" ? text : text() });
    if (this.entries.length === 2 * MAX_ENTRIES) {
      this.entries = this.entries.slice(MAX_ENTRIES);
      this.dropped += MAX_ENTRIES;
    }
    this.entries.push({ tick: this.clock.now, text });
  }

  text(): string {
    const lines = this.entries.flatMap(({ tick, text }) => {
      const stamp = `[${(tick / 1e6).toFixed(6).padStart(12)}]`;
      return (typeof text === "string" ? text : text()).split("\n").map((line) => `${stamp} ${line}`.trimEnd());
    });
    if (this.dropped > 0) lines.unshift(`(${this.dropped} older messages were dropped)`);
    return `${lines.join("\n")}\n`;
  }
}
