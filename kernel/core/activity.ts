import type { ReportKind } from "./errors.js";

/** Xinu's `disable` lets its process wait and be switched out. Linux's calls do not. */
export type Masker = "xinu" | "linux";

/** One thread of control, which is a task or a run of an interrupt handler, and how it has masked interrupts. */
export class Activity {
  /** How many times it has masked interrupts, and not yet put the mask back. */
  maskDepth = 0;
  /** How many calls of `preempt_disable` it has not undone. */
  preemptDepth = 0;
  /** Whether it is running the shrinkers. */
  isReclaiming = false;
  /** What stands in for the usual cures, where it runs code that has none of the kernel's calls. */
  cures: Readonly<Partial<Record<ReportKind, string>>> = {};
  /** The depth of the outermost mask that is Linux's, or 0 if none is. */
  private linuxDepth = 0;

  get hasOnlyXinuMasks(): boolean {
    return this.maskDepth > 0 && this.linuxDepth === 0;
  }

  pushMask(masker: Masker): void {
    this.maskDepth++;
    if (masker === "linux" && this.linuxDepth === 0) this.linuxDepth = this.maskDepth;
  }

  popMask(): void {
    if (this.maskDepth > 0) this.maskDepth--;
    if (this.maskDepth < this.linuxDepth) this.linuxDepth = 0;
  }

  clearMasks(): void {
    this.maskDepth = 0;
    this.linuxDepth = 0;
  }
}
