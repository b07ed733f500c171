// The tracepoints of public calls, after Linux's for system calls. They are not in the calls' own code, so they cost
// nothing until someone listens. Then each function of the subject, a kernel or a heap, is wrapped in one that emits.
import type { Listener } from "./tracepoints.js";

/** The names of a kernel's or a heap's calls. */
export type CallName<Subject> = {
  [Name in keyof Subject]-?: Subject[Name] extends (...args: never) => unknown ? Name : never;
}[keyof Subject] &
  string;

/** The names of the calls that return a wait. Their work is done as that is resumed, and not as they are called. */
export type WaitName<Subject> = {
  [Name in CallName<Subject>]: ResultOf<Subject[Name]> extends Generator<unknown, unknown, never> ? Name : never;
}[CallName<Subject>];

type ResultOf<Entry> = Entry extends (...args: never) => infer Result ? Result : never;

/** One stretch of work: a call from entry to return, or a wait from one resumption until it sleeps or ends. */
export interface Call<Name extends string = string> {
  readonly name: Name;
  readonly args: readonly unknown[];
  /** A call that returns a wait has a `wait-creation`, which does little, and then its resumptions. */
  readonly phase: "call" | "wait-creation" | "resumption";
}

/** Each `call-enter` is followed by exactly one of the other three, and these pairs nest. */
export type CallEvent<Name extends string = string> = {
  readonly call: Call<Name>;
  /** The interrupt handler or the process that has the CPU. Null for the script itself. */
  readonly running: string | null;
} & (
  | { readonly type: "call-enter" }
  | { readonly type: "call-return"; readonly result: unknown }
  | { readonly type: "call-sleep" }
  | { readonly type: "call-throw"; readonly error: unknown }
);

/** What the tracer must know of its subject. */
export interface CallSource {
  isWait(name: string): boolean;
  running(): string | null;
}

type Entry = (...args: unknown[]) => unknown;
type AnyWait = Generator<unknown, unknown, unknown>;

/** From now on, `listener` hears of every call made through `subject`. A function taken from it earlier stays silent. */
export function traceCalls<Subject extends object>(
  subject: Subject,
  source: CallSource,
  listener: Listener<CallEvent<CallName<Subject>>>,
): void {
  type Name = CallName<Subject>;

  /** Does the work, having said so. The caller says how it ended, unless it threw. */
  function enter<Result>(call: Call<Name>, work: (...args: unknown[]) => Result, args: unknown[]): Result {
    listener({ type: "call-enter", call, running: source.running() });
    try {
      return work(...args);
    } catch (error) {
      listener({ type: "call-throw", call, running: source.running(), error });
      throw error;
    }
  }

  /** The wait stays the same object, since the scheduler knows it by its identity. */
  function traceResumptions(wait: AnyWait, call: Call<Name>): void {
    const resume = wait.next.bind(wait) as (...sent: unknown[]) => IteratorResult<unknown>;
    wait.next = (...sent) => {
      const step = enter(call, resume, sent);
      if (step.done) listener({ type: "call-return", call, running: source.running(), result: step.value });
      else listener({ type: "call-sleep", call, running: source.running() });
      return step;
    };
  }

  function traced(name: Name, entry: Entry): Entry {
    const isWait = source.isWait(name);
    return (...args) => {
      const call: Call<Name> = { name, args, phase: isWait ? "wait-creation" : "call" };
      const result = enter(call, entry, args);
      listener({ type: "call-return", call, running: source.running(), result });
      if (isWait) traceResumptions(result as AnyWait, { name, args, phase: "resumption" });
      return result;
    };
  }

  const entries = subject as Record<string, unknown>;
  for (const [name, entry] of Object.entries(entries)) {
    if (typeof entry === "function") entries[name] = traced(name as Name, entry as Entry);
  }
}
