import type { Machine } from "../../../boards/machine.js";
import { type Hart, REGISTER_COUNT } from "../../../hal/riscv/hart.js";
import { isLoad, isStore } from "../../../hal/riscv/instructions.js";
import type { Shared } from "../shared.js";
import type { Decoded } from "../text.js";
import { type Beat, type Cell, type Deed, NO_CELL, type PollCall, type Turn } from "./turn.js";

/** A longer loop is no poll. */
const MAX_DEEDS = 300;

/** Writes down a turn as it runs. */
export class Recording implements Turn {
  readonly deeds: Deed[] = [];
  readonly beats: Beat[] = [];
  readonly before = new Map<Cell, number>();
  /** Where the turn began, and so will end. */
  readonly startPc: number;
  /** False once the turn has done something that cannot be foreseen. */
  isUsable = true;
  private readonly machine: Machine;
  private readonly dueTick: number;
  private readonly interruptsTaken: number;
  private readonly firstStepsLeft: number;
  private instructions = 0;
  /** Whether the last instruction reached for what is no RAM. Only a load from a device may. */
  private awaitsDevice = false;
  /** The clock and the CPU's slice at the last beat. */
  private now: number;
  private stepsLeft: number;

  constructor(
    private readonly shared: Shared,
    private readonly hart: Hart<Decoded>,
  ) {
    this.machine = shared.host.core.machine;
    const { clock, cpu } = this.machine;
    for (const [register, value] of hart.registers.entries()) this.before.set(register, value);
    this.startPc = hart.pc;
    this.dueTick = clock.nextDueTick;
    this.interruptsTaken = cpu.interruptsTaken;
    this.now = clock.now;
    this.stepsLeft = cpu.stepsLeftInSlice;
    this.firstStepsLeft = this.stepsLeft;
  }

  /** Whether nothing else happened during the turn, and its delays will take the same time in each later one. */
  get isTypical(): boolean {
    const { clock, cpu } = this.machine;
    if (clock.nextDueTick !== this.dueTick || cpu.interruptsTaken !== this.interruptsTaken) return false;
    return this.stepsLeft === this.firstStepsLeft || this.beats.every(({ ticks }) => ticks === 0);
  }

  /** Comes just before the instruction runs. */
  addInstruction(instruction: Decoded): void {
    const { op, rs1, rs2, immediate, sizeBytes } = instruction;
    const [a, b] = [this.hart.registers[rs1], this.hart.registers[rs2]];
    let cell = NO_CELL;
    if (this.awaitsDevice) this.isUsable = false;
    if (isLoad(op) || isStore(op)) {
      const address = (a + immediate) | 0;
      cell = this.cellAt(address, isStore(op));
      this.awaitsDevice = cell === NO_CELL;
      if ((address & (sizeBytes - 1)) !== 0) this.isUsable = false;
    }
    this.instructions++;
    this.deeds.push({ instruction, a, b, cell });
    if (this.deeds.length > MAX_DEEDS) this.isUsable = false;
  }

  /** Comes after a call, or a load from a device, once the CPU has been told of every instruction. */
  addBeat(call: PollCall, resultRegister: number): void {
    const { now } = this.machine.clock;
    const stepsLeft = this.machine.cpu.stepsLeftInSlice;
    const { instructions } = this;
    const ticks = now - this.now;
    // A delay starts a new slice. A slice that ends by itself hides how many steps were made.
    const leftAtCall = this.stepsLeft - instructions;
    const mayDelay = (call.kind === "delay" || call.kind === "sleep") && leftAtCall > 0;
    if (ticks > 0 && !mayDelay) this.isUsable = false;
    const steps = ticks > 0 ? 0 : leftAtCall - stepsLeft;
    const result = this.hart.registers[resultRegister];
    const beat = { call, resultRegister, result, instructions, steps, ticks, now, stepsLeft };
    this.deeds.push(beat);
    this.beats.push(beat);
    this.instructions = 0;
    this.awaitsDevice = false;
    this.now = now;
    this.stepsLeft = stepsLeft;
  }

  /** Finds a word of RAM without disturbing the MMU. */
  private cellAt(address: number, isWrite: boolean): Cell {
    const { mmu, ram } = this.machine;
    const window = (isWrite ? this.shared.writes : this.shared.reads).guess(address);
    const isOpen = address >= window.start && address < window.end && window.epoch === mmu.tlb.epoch;
    const physical = isOpen
      ? address + window.shift
      : mmu.explain(address >>> 0, isWrite, mmu.userMode ? mmu.registers : null).physical;
    if (physical === null || physical >= ram.sizeBytes) return NO_CELL;
    const cell = REGISTER_COUNT + (physical >> 2);
    if (!this.before.has(cell)) this.before.set(cell, ram.words[physical >> 2]);
    return cell;
  }
}
