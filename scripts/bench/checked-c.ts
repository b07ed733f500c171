// Times C on the board. Its peers are the same source under Valgrind's memcheck and under qemu-riscv32.
import { boot } from "kmemu";
import { type CompiledModule, compile } from "kmemu/c";
import { type Turn, timed } from "./timing.js";

export const C_WORKLOAD = "scripts/bench/checked.c";
export const C_ROUNDS = 5;
/** V8 takes a second or two to optimise the translated code. Valgrind's own translating is left out as well. */
const WARM_UP_LOADS = 8;

function loadAndUnload(module: CompiledModule, debug: boolean): void {
  const k = boot({ debug, stacks: false });
  k.run(k.loadModule(module));
  k.run(k.unloadModule(module.name));
  k.shutdown();
}

/** Nanoseconds for one round of the workload. */
export function timeRound(debug: boolean): Turn {
  const module = compile([C_WORKLOAD], { define: { ROUNDS: C_ROUNDS } });
  for (let load = 0; load < WARM_UP_LOADS; load++) loadAndUnload(module, debug);
  return timed(C_ROUNDS, () => loadAndUnload(module, debug));
}

/** Nanoseconds to boot, load a module that does no work, unload it and shut down. */
export function timeLoading(): Turn {
  const module = compile([C_WORKLOAD], { define: { ROUNDS: 0 } });
  return timed(1, () => loadAndUnload(module, true));
}
