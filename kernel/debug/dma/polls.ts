// A driver may poll a status word in a streaming buffer: it syncs a few bytes for the CPU, and reads them at once.
// If the device writes them in between, a cache that is not coherent gives the old line or the new one, whole. Either
// is a true answer, and the next poll sees the new one. So such a write is no reason to sync again.

import type { Cpu } from "../../../hal/cpu.js";
import type { Range } from "../../../hal/units.js";
import type { Mapping } from "./mapping-table.js";

/** How soon after its sync a poll has read its bytes: a barrier, and a few loads. */
const POLL_STEPS = 4;

export class Polls {
  constructor(
    private readonly cpu: Cpu,
    private readonly lineBytes: number,
  ) {}

  /** `part` is being synced for the CPU. More than a cache line can be partly old and partly new, so that is no poll. */
  noteSync(mapping: Mapping, part: Range): void {
    const isPoll = part.end - part.start <= this.lineBytes;
    mapping.poll = isPoll ? { ...part, lastStep: this.cpu.stepCount + POLL_STEPS } : null;
  }

  /** The bytes that the CPU is in the middle of polling, as the device writes. */
  underWay({ poll }: Mapping): Range[] {
    return poll !== null && this.cpu.isBetweenSteps && this.cpu.stepCount <= poll.lastStep ? [poll] : [];
  }
}
