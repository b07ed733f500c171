import type { CallName } from "../../../kernel/tracing.js";
import type { Format } from "../call-text.js";

export interface CallView {
  /** A format for each argument. A call that has these is a step whatever it does. */
  readonly args?: readonly (Format | undefined)[];
  readonly result?: Format;
  /** What a reader needs to know first, to make sense of what the allocators say during the call. */
  readonly intro?: string;
  /** The explanation when no allocator had anything to say. */
  readonly ifQuiet?: string | ((result: unknown) => string);
  /** Whether the call does nothing when its first argument is NULL. */
  readonly ignoresNull?: true;
}

type FormatsFor<Args> = { readonly [Index in keyof Args]: Format };

/** A view for every call of the subject, with as many formats as the call has arguments. */
export type CallViews<Subject> = {
  readonly [Name in CallName<Subject>]: CallView & {
    readonly args?: Subject[Name] extends (...args: infer Args) => unknown ? FormatsFor<Args> : never;
  };
};

/** A call that is a step only if it moves memory or has a bug. */
export const MINOR = {};
