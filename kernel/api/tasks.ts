export type { InterruptMask } from "../../hal/cpu.js";
export type { Spinlock } from "../locks/masking.js";
export type { Completion } from "../task/completions.js";
export type { Pid, Wait } from "../task/process.js";
