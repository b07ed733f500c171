import type { View } from "./view.js";

/** Steps a second. */
export const SPEEDS = [2, 10, 100, 2000];

/** Plays the timeline. It stops at the end, and at a report. */
export class Player {
  speed: number;
  private frame: number | undefined;

  constructor(private readonly view: View) {
    // The slowest speed that gets through the run in about a minute.
    this.speed = SPEEDS.find((speed) => view.lastStep <= 60 * speed) ?? SPEEDS[SPEEDS.length - 1];
  }

  get isPlaying(): boolean {
    return this.frame !== undefined;
  }

  toggle(): void {
    const { view } = this;
    if (this.isPlaying) {
      this.pause();
      return;
    }
    if (view.step === view.lastStep) view.seek(0);
    let [last, owed] = [performance.now(), 0];
    const advance = (now: number): void => {
      owed += (Math.max(now - last, 0) * this.speed) / 1000;
      last = now;
      const stop = view.data.reports.find(({ step }) => step > view.step)?.step ?? view.lastStep;
      this.frame = requestAnimationFrame(advance);
      if (owed < 1) return;
      view.seek(Math.min(view.step + Math.floor(owed), stop));
      owed %= 1;
      if (view.step === stop) this.pause();
    };
    this.frame = requestAnimationFrame(advance);
    view.redraw();
  }

  pause(): void {
    if (this.frame !== undefined) cancelAnimationFrame(this.frame);
    this.frame = undefined;
    this.view.redraw();
  }
}
