// Tracepoints, after Linux's. A subsystem declares the events that it emits in its `events.ts`, and emits one with
//
//   this.trace.emit?.({ type: "page-split", ... });
//
// While nobody listens, `emit` is null: the event is never built, and the cost is one comparison.

export type Listener<Event> = (event: Event) => void;

/** What a subsystem is given: the means to emit its own events, and nothing else. */
export interface Tracer<Event> {
  readonly emit: Listener<Event> | null;
}

/** All the tracepoints of one kernel, or of one heap. */
export class Tracepoints<Event> implements Tracer<Event> {
  emit: Listener<Event> | null = null;

  /** An event goes to the oldest listener first. A listener must not call the kernel. */
  listen(listener: Listener<Event>): void {
    const earlier = this.emit;
    this.emit = (event) => {
      earlier?.(event);
      listener(event);
    };
  }
}
