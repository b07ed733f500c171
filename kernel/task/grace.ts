import type { Clock } from "../../hal/clock.js";

const MAX_STEPS = 1000;
const MAX_DELAYS = 10;

/**
 * How long a process may keep the CPU from the script: long enough to finish what it is doing, but not to poll for
 * something that only the script can bring about. It counts calls and delays, so it suits any time scale.
 */
export class Grace {
  private steps = 0;
  private delays = 0;
  private lastTick: number;

  constructor(private readonly clock: Clock) {
    this.lastTick = clock.now;
  }

  get isOver(): boolean {
    return this.steps > MAX_STEPS || this.delays > MAX_DELAYS;
  }

  spendStep(): void {
    this.steps++;
    if (this.clock.now > this.lastTick) this.delays++;
    this.lastTick = this.clock.now;
  }
}
