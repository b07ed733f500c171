import type { Gate } from "./gate.js";

/** All that is left of something that has been destroyed. `summary` completes a report that starts with a call's name. */
export class Gone {
  constructor(readonly summary: string) {}
}

/** The key under which a handle says whether the kernel is relying on it: it is held, pending or waited for. */
export const IN_USE = Symbol("in use");

/** For machine code, whose locks and timers lie in memory that can be freed. It is no step of the CPU. */
export function isInUse(handle: object): boolean {
  return (handle as { readonly [IN_USE]: () => boolean })[IN_USE]();
}

/** One kind of handle, as one kernel knows it. */
export interface HandleKind<Handle, Thing> {
  /** What the argument is called, as in "the pool is null". */
  readonly noun: string;
  /** The call that returns one. */
  readonly maker: string;
  /** Must take any value at all. Gives undefined for one that this kernel never returned. */
  find(handle: Handle): Thing | Gone | undefined;
}

/** The bug that it is to pass a handle that is gone: the second for a call that would destroy it. */
export type StaleUse = "use-after-free" | "double-free";

/** Checks a handle that was passed to `call`, and gives what it names. */
export function resolveHandle<Handle, Thing>(
  gate: Gate,
  kind: HandleKind<Handle, Thing>,
  call: string,
  handle: Handle,
  ifGone: StaleUse = "use-after-free",
): Thing {
  const found = kind.find(handle);
  if (found instanceof Gone) return gate.raise(ifGone, `${call}: ${found.summary}`);
  return found ?? gate.refuseHandle(call, kind.noun, kind.maker, handle);
}

/** The usual kind: a handle is valid if this kernel issued that very object. */
export class Handles<Handle extends object, Thing> implements HandleKind<Handle, Thing> {
  /** Made on first use, since most kernels use few of their kinds, and a sweep boots thousands. */
  private things: WeakMap<Handle, Thing | Gone> | null = null;

  constructor(
    private readonly gate: Gate,
    readonly noun: string,
    readonly maker: string,
  ) {}

  issue(handle: Handle, thing: Thing): void {
    this.things ??= new WeakMap();
    this.things.set(handle, thing);
  }

  revoke(handle: Handle, summary: string): void {
    this.things?.set(handle, new Gone(summary));
  }

  find(handle: Handle): Thing | Gone | undefined {
    return this.things?.get(handle);
  }

  resolve(call: string, handle: Handle, ifGone?: StaleUse): Thing {
    return resolveHandle(this.gate, this, call, handle, ifGone);
  }
}
