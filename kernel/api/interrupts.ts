export type { Timer } from "../irq/timers.js";
