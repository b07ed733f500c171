// Makes the foreseen turns of a poll without running their instructions. The clock moves as it would have, and the
// device is still asked once a turn, since a model may count its reads or look at the time.
import type { Machine } from "../../../boards/machine.js";
import type { RegisterRead } from "../../../hal/bus.js";
import { SLICE_STEPS } from "../../../hal/cpu.js";
import type { Forecast } from "./forecast.js";
import type { Beat } from "./turn.js";

/** With no event to wait for, a poll is looked at afresh after this many turns. */
const MAX_TURNS = 2 ** 20;
/** The clock may be a slice ahead of the work that has been done, and a jiffy may be about to end. */
const SLACK_TICKS = 2 * SLICE_STEPS;

export interface Skipped {
  readonly turns: number;
  /** What the register gave in the last of them. */
  readonly answer: number | bigint;
  /** For each beat, the clock as it ended in that turn. */
  readonly times: readonly number[];
}

/** Stops short of the next event, and at once if the device does anything new. `read` is that of the last beat. */
export function skipTurns(
  machine: Machine,
  beats: readonly Beat[],
  forecast: Forecast,
  read: RegisterRead | null,
): Skipped {
  const { clock, cpu, bus, interrupts } = machine;
  const { nextDueTick } = clock;
  const { requesting } = interrupts;
  const steps = beats.reduce((sum, beat) => sum + beat.instructions + beat.steps, 0);
  const delayTicks = beats.reduce((sum, beat) => sum + beat.ticks, 0);
  const ticksPerTurn = delayTicks > 0 ? delayTicks : steps;
  const wanted = Math.min(Math.ceil((nextDueTick - clock.now + SLACK_TICKS) / ticksPerTurn), MAX_TURNS);
  const most = safeTurns(forecast, wanted, ticksPerTurn);

  let times = beats.map(({ now }) => now);
  let nextTimes = [...times];
  let turns = 0;
  let answer: number | bigint = read?.value ?? 0;
  while (turns < most) {
    let now = clock.now;
    let left = cpu.stepsLeftInSlice;
    for (let index = 0; index < beats.length; index++) {
      const beat = beats[index];
      // An instruction that finds the slice used up runs in the next one, while a call's steps end with their slice.
      left -= beat.instructions;
      if (left < 0) {
        now += SLICE_STEPS;
        left += SLICE_STEPS;
      }
      left -= beat.steps;
      if (left < 0) {
        now += SLICE_STEPS;
        // A read's steps come one by one, so those after the one that ends the slice are the next slice's.
        left = beat.call.kind === "read" ? left + 1 + SLICE_STEPS : SLICE_STEPS;
      }
      if (beat.ticks > 0) {
        now += beat.ticks;
        left = beat.stepsLeft;
      }
      nextTimes[index] = now;
    }
    if (now >= nextDueTick) break;
    const spare = times;
    times = nextTimes;
    nextTimes = spare;
    turns++;
    clock.moveTo(now);
    // A model that calls the kernel, as for the time, makes steps that the turn has counted already. So they are free.
    const stepCount = cpu.stepCount + steps;
    cpu.coast(0, SLICE_STEPS);
    if (read !== null) {
      answer = read.sizeBytes === 8 ? bus.readWide(read.address) : bus.readRegister(read.address, read.sizeBytes);
    }
    cpu.coast(stepCount - cpu.stepCount, left);
    if (read === null) continue;
    const isAsBefore = clock.now === now && clock.nextDueTick === nextDueTick && interrupts.requesting === requesting;
    if (answer !== read.value || !isAsBefore) break;
  }
  return { turns, answer, times };
}

/** The most turns, up to `wanted`, for which the forecast holds. */
function safeTurns(forecast: Forecast, wanted: number, ticksPerTurn: number): number {
  let [safe, unsafe] = [0, wanted + 1];
  while (unsafe - safe > 1) {
    const turns = (safe + unsafe) >> 1;
    if (forecast.holdsFor(turns, turns * ticksPerTurn + SLACK_TICKS)) safe = turns;
    else unsafe = turns;
  }
  return safe;
}
