import type { CodeHost } from "../../kernel/boot/host.js";
import { createEngine } from "../check/create.js";
import type { Engine } from "../check/engine.js";

/** What one kernel keeps for all the C that runs on it. */
export class Runtime {
  readonly engine: Engine;
  private readonly states = new Map<unknown, unknown>();

  constructor(readonly host: CodeHost) {
    this.engine = createEngine(host);
  }

  /** What `make` gave the first time. */
  state<State>(make: (host: CodeHost) => State): State {
    if (!this.states.has(make)) this.states.set(make, make(this.host));
    return this.states.get(make) as State;
  }
}

const runtimes = new WeakMap<object, Runtime>();

export function runtimeOf(host: CodeHost): Runtime {
  const runtime = runtimes.get(host.core) ?? new Runtime(host);
  runtimes.set(host.core, runtime);
  return runtime;
}
