export type { InterruptMask } from "../../hal/cpu.js";
export type { Mutex } from "../locks/mutexes.js";
export type { Spinlock } from "../locks/spinlocks.js";
export type { Completion } from "../task/completions.js";
export type { Pid, Wait } from "../task/process.js";
export type { WaitQueueHead } from "../task/wait-events.js";
