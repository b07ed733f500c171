// Works out from one turn of a loop what the next turns will do, as long as the device gives the same answer.
//
// Each value must be constant, or drift: by a fixed amount each turn, as a count of tries does, or with the clock. Sums,
// differences, copies and comparisons of those can be foreseen. Anything else that is done with a value that drifts,
// such as `tries % 100` or using it in an address, means that there is no forecast.
import { isBranch, isStore, Op } from "../../../hal/riscv/instructions.js";
import { A0, A1 } from "../../run/convention.js";
import { type Beat, type Cell, type Deed, isBeat, NO_CELL, type Turn } from "./turn.js";

export interface Drift {
  readonly perTurn: number;
  /** The reading of the clock that is a part of the value, and how much the value grows with each tick. */
  readonly reading: Beat | null;
  readonly perTick: number;
}

const STILL: Drift = { perTurn: 0, reading: null, perTick: 0 };
const WORD_RANGE = 2 ** 32;

/** `value` must stay from `least` to `most`, or the loop may take another path. */
interface Limit {
  readonly value: number;
  readonly drift: Drift;
  readonly least: number;
  readonly most: number;
}

export class Forecast {
  /** How each cell that the turn touched drifts. */
  readonly drifts = new Map<Cell, Drift>();
  /** The same for those that it read before it wrote them, as was assumed at that read. */
  private readonly assumed = new Map<Cell, Drift>();
  private readonly limits: Limit[] = [];
  private isSound = true;

  private constructor(
    private readonly turn: Turn,
    private readonly contents: (cell: Cell) => number,
  ) {}

  /** `contents` gives what a cell holds now that the turn is over. */
  static of(turn: Turn, contents: (cell: Cell) => number): Forecast | null {
    const forecast = new Forecast(turn, contents);
    for (const deed of turn.deeds) forecast.follow(deed);
    // If each turn leaves its inputs drifting as they were assumed to, all later turns do, by induction.
    for (const [cell, { perTurn }] of forecast.assumed) {
      const drift = forecast.driftOf(cell);
      if (drift.perTurn !== perTurn || drift.reading !== null) return null;
    }
    return forecast.isSound ? forecast : null;
  }

  /** Whether the loop keeps to its path for this many turns, if they take no more than `ticks`. */
  holdsFor(turns: number, ticks: number): boolean {
    return this.limits.every(({ value, drift, least, most }) => {
      const [counted, timed] = [drift.perTurn * turns, drift.perTick * ticks];
      const lowest = value + Math.min(counted, 0) + Math.min(timed, 0);
      const highest = value + Math.max(counted, 0) + Math.max(timed, 0);
      return lowest >= least && highest <= most;
    });
  }

  private follow(deed: Deed): void {
    if (isBeat(deed)) {
      this.followBeat(deed);
      return;
    }
    const { instruction, a, cell } = deed;
    const { op, rd, rs1, rs2, immediate, sizeBytes } = instruction;
    const [ofA, ofB] = [this.driftOf(rs1), this.driftOf(rs2)];
    if (isBranch(op)) this.compare(op, a, ofA, deed.b, ofB);
    else if (op === Op.Add || op === Op.Sub) this.set(rd, this.sum(ofA, ofB, op === Op.Add ? 1 : -1));
    else if (op === Op.Slt || op === Op.Sltu) {
      this.compare(op, a, ofA, deed.b | immediate, ofB);
      this.set(rd, STILL);
    } else if (op === Op.Srl || op === Op.Sra) {
      // The result stays while only the bits that are shifted out change. A compiler tests a sign so.
      const lost = 2 ** ((deed.b | immediate) & 31);
      this.requireStill(ofB);
      this.limit((a >>> 0) % lost, ofA, 0, lost - 1);
      this.set(rd, STILL);
    } else if (cell !== NO_CELL && sizeBytes === 4) {
      this.requireStill(ofA);
      if (isStore(op)) this.set(cell, ofB);
      else this.set(rd, this.driftOf(cell));
    } else {
      this.requireStill(ofA);
      this.requireStill(ofB);
      if (cell !== NO_CELL) this.requireStill(this.driftOf(cell));
      this.set(rd, STILL);
    }
  }

  private followBeat(beat: Beat): void {
    const { call, resultRegister, result } = beat;
    if (call.kind === "read") {
      this.requireStill(this.driftOf(resultRegister));
      if (call.isWide) this.set(A1, STILL);
    } else if (call.kind === "clock") {
      const drift = { perTurn: 0, reading: beat, perTick: call.perTick };
      this.set(A0, drift);
      // The upper word is constant until the lower one wraps.
      this.set(A1, STILL);
      this.limit(result >>> 0, drift, 0, WORD_RANGE - 1);
    } else if (call.kind === "delay" || call.kind === "sleep") {
      for (let index = 0; index < call.argumentCount; index++) this.requireStill(this.driftOf(A0 + index));
    } else if (call.kind === "relax") {
      // With no other task to run, cond_resched always gives the same.
      this.set(A0, STILL);
    }
  }

  private driftOf(cell: Cell): Drift {
    if (cell === 0) return STILL;
    const known = this.drifts.get(cell);
    if (known !== undefined) return known;
    const drift = { ...STILL, perTurn: (this.contents(cell) - (this.turn.before.get(cell) as number)) | 0 };
    this.assumed.set(cell, drift);
    this.drifts.set(cell, drift);
    return drift;
  }

  private set(cell: Cell, drift: Drift): void {
    if (cell !== 0) this.drifts.set(cell, drift);
  }

  private sum(a: Drift, b: Drift, sign: 1 | -1): Drift {
    if (a.reading !== null && b.reading !== null) this.isSound = false;
    const perTurn = a.perTurn + sign * b.perTurn;
    return { perTurn, reading: a.reading ?? b.reading, perTick: a.perTick + sign * b.perTick };
  }

  /** A comparison comes out the same while neither side wraps, and their difference keeps its sign. */
  private compare(op: Op, a: number, ofA: Drift, b: number, ofB: Drift): void {
    if (isStill(ofA) && isStill(ofB)) return;
    const drift = this.sum(ofA, ofB, -1);
    if (op === Op.Beq || op === Op.Bne) {
      const difference = (a - b) >>> 0;
      if (difference === 0) this.limit(0, drift, 0, 0);
      else this.limit(difference, drift, 1, WORD_RANGE - 1);
      return;
    }
    const isUnsigned = op === Op.Bltu || op === Op.Bgeu || op === Op.Sltu;
    const least = isUnsigned ? 0 : -WORD_RANGE / 2;
    const [left, right] = isUnsigned ? [a >>> 0, b >>> 0] : [a, b];
    this.limit(left, ofA, least, least + WORD_RANGE - 1);
    this.limit(right, ofB, least, least + WORD_RANGE - 1);
    if (left < right) this.limit(left - right, drift, -WORD_RANGE, -1);
    else this.limit(left - right, drift, 0, WORD_RANGE);
  }

  private limit(value: number, drift: Drift, least: number, most: number): void {
    this.limits.push({ value, drift, least, most });
  }

  private requireStill(drift: Drift): void {
    if (!isStill(drift)) this.isSound = false;
  }
}

export function isStill({ perTurn, reading }: Drift): boolean {
  return perTurn === 0 && reading === null;
}
