// A driver may read a register 100,000 times while it waits for one transfer, in each run of a sweep. So:
//
//   a few polling calls in a row -> record one turn -> forecast the next ones -> skip to just before the next event
//
// The loop's variables, the clock and the device end up as if every turn had run. Whether turns are skipped may not
// depend on who is watching, or a sweep's points would have other numbers in its other runs.
import type { Machine } from "../../../boards/machine.js";
import type { RegisterRead } from "../../../hal/bus.js";
import { extend, type Hart, REGISTER_COUNT } from "../../../hal/riscv/hart.js";
import { Op } from "../../../hal/riscv/instructions.js";
import { A0, A1 } from "../../run/convention.js";
import type { Shared } from "../shared.js";
import type { Decoded } from "../text.js";
import { POLL_CALLS, READ, WIDE_READ } from "./calls.js";
import { Forecast, isStill } from "./forecast.js";
import { Recording } from "./recording.js";
import { type Skipped, skipTurns } from "./skip.js";
import type { Beat, Cell, PollCall } from "./turn.js";

/** How many polling calls in a row are made before a turn is recorded. It doubles each time that this comes to nothing. */
const FIRST_PATIENCE = 3;
const MAX_PATIENCE = 512;

export class PollWatch {
  recording: Recording | null = null;
  private readonly machine: Machine;
  private callsInARow = 0;
  private patience = FIRST_PATIENCE;
  /** A turn of a loop that reads a register begins at that read, whose answer is the one thing that may change. */
  private awaitsRead = false;
  /** The read that the recording began at. */
  private firstRead: RegisterRead | null = null;

  constructor(
    private readonly shared: Shared,
    private readonly hart: Hart<Decoded>,
  ) {
    this.machine = shared.host.core.machine;
  }

  /** The host has carried out a call, and `pc` is back in the caller. */
  afterCall(name: string): void {
    const call = POLL_CALLS.get(name);
    // A device that takes no wide reads has been read twice, and a turn may have only one read.
    const isSplit = call === WIDE_READ && this.machine.bus.lastRead?.sizeBytes !== 8;
    if (call !== undefined && !isSplit) {
      this.afterBeat(call, A0, Op.Lw);
      return;
    }
    this.recording = null;
    this.callsInARow = 0;
    this.patience = FIRST_PATIENCE;
    this.awaitsRead = false;
  }

  afterDeviceLoad({ op, rd }: Decoded): void {
    this.afterBeat(READ, rd, op);
  }

  /** Comes just before each instruction of a turn that is being recorded. */
  record(recording: Recording, instruction: Decoded): void {
    recording.addInstruction(instruction);
    if (!recording.isUsable) this.giveUp();
  }

  /** `load` says how an answer from a device is widened into `resultRegister`. */
  private afterBeat(call: PollCall, resultRegister: number, load: Op): void {
    const { recording } = this;
    const read = call.kind === "read" ? this.machine.bus.lastRead : null;
    if (recording === null) {
      this.awaitsRead ||= read !== null;
      this.callsInARow++;
      // The read may have come before the loop, and never come again.
      const isDue = this.callsInARow >= (read === null && this.awaitsRead ? 3 : 1) * this.patience;
      if (isDue && this.isAlone) this.begin(read);
      return;
    }
    recording.addBeat(call, resultRegister);
    const isOver = this.hart.pc === recording.startPc;
    if (!recording.isUsable || (!isOver && read !== null)) this.giveUp();
    else if (isOver) this.finish(recording, read, load);
  }

  private begin(read: RegisterRead | null): void {
    this.recording = new Recording(this.shared, this.hart);
    this.firstRead = read;
  }

  private giveUp(): void {
    this.recording = null;
    this.callsInARow = 0;
    this.patience = Math.min(2 * this.patience, MAX_PATIENCE);
  }

  private finish(recording: Recording, read: RegisterRead | null, load: Op): void {
    const { beats } = recording;
    const isRepeat = read?.address === this.firstRead?.address && read?.value === this.firstRead?.value;
    const mayRepeat = isRepeat && recording.isTypical && this.isAlone && !this.sleepsForEver(beats);
    const forecast = mayRepeat ? Forecast.of(recording, (cell) => this.contents(cell)) : null;
    const skipped = forecast === null ? null : skipTurns(this.machine, beats, forecast, read);
    this.giveUp();
    if (forecast === null || skipped === null || skipped.turns === 0) return;
    this.patience = FIRST_PATIENCE;
    this.advanceCells(forecast, beats, skipped);
    const { resultRegister } = beats[beats.length - 1];
    if (read !== null) this.deliver(skipped.answer, resultRegister, load);
    this.shared.host.core.trace.emit?.({ type: "poll-skipped", turns: skipped.turns });
  }

  private deliver(answer: number | bigint, register: number, load: Op): void {
    const { registers } = this.hart;
    if (typeof answer === "bigint") {
      registers[A0] = Number(BigInt.asIntN(32, answer));
      registers[A1] = Number(answer >> 32n);
    } else if (register !== 0) registers[register] = extend(load, answer);
  }

  /** Whether no other code can run until the next event. */
  private get isAlone(): boolean {
    const { cpu, interrupts } = this.machine;
    const { scheduler, core } = this.shared.host;
    if (interrupts.requesting && !cpu.masked) return false;
    return core.context.atomicReason !== null || !scheduler.hasOtherWork;
  }

  /** It is for the scheduler to say what becomes of a run in which nothing is left but this sleeper. */
  private sleepsForEver(beats: readonly Beat[]): boolean {
    const sleeps = beats.some(({ call }) => call.kind === "sleep");
    return sleeps && this.machine.clock.nextDueTick === Number.POSITIVE_INFINITY;
  }

  private advanceCells({ drifts }: Forecast, beats: readonly Beat[], { turns, times }: Skipped): void {
    for (const [cell, drift] of drifts) {
      if (isStill(drift)) continue;
      const { perTurn, reading, perTick } = drift;
      let change = Math.imul(perTurn, turns);
      if (reading !== null) {
        const shown = (tick: number): number => Math.floor(tick * Math.abs(perTick));
        change += Math.sign(perTick) * (shown(times[beats.indexOf(reading)]) - shown(reading.now));
      }
      if (cell < REGISTER_COUNT) this.hart.registers[cell] += change;
      else this.machine.ram.addToWord(cell - REGISTER_COUNT, change);
    }
  }

  private contents(cell: Cell): number {
    return cell < REGISTER_COUNT ? this.hart.registers[cell] : this.machine.ram.words[cell - REGISTER_COUNT];
  }
}
