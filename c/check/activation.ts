// Connects a processor to the board: its fetches, its time, its calls and its stack.

import { MMIO_START } from "../../hal/address-map.js";
import type { Bus } from "../../hal/bus.js";
import type { Cpu } from "../../hal/cpu.js";
import type { ReadonlyNumbers } from "../../hal/memory.js";
import { Hart, type Port, type Watcher } from "../../hal/riscv/hart.js";
import { INSTRUCTION_BYTES, isBranch, isLoad, Op } from "../../hal/riscv/instructions.js";
import type { Tlb } from "../../hal/tlb.js";
import { type Address, NULL } from "../../hal/units.js";
import type { Finding } from "../../kernel/core/reports.js";
import { codeAt, type PlacedImage } from "../object/image.js";
import { RA, SP } from "../run/convention.js";
import { type Activation, type ComparisonListener, NO_ORIGIN, type Origin, type Setting } from "./engine.js";
import { PollWatch } from "./polls/watch.js";
import type { Shared } from "./shared.js";
import { cannotExecute, noCodeAt, stackOverflow } from "./stops.js";
import { type Decoded, type Text, textOf } from "./text.js";
import { NO_BLOCK } from "./translate/block-writer.js";
import { type HotCode, hotCodeOf } from "./translate/hot-code.js";
import { ShortCut } from "./translate/short-cut.js";
import type { Memories } from "./translate/translator.js";
import type { Knowledge } from "./values/knowledge.js";
import { RegisterTags } from "./values/register-tags.js";
import { NO_WINDOW, Window } from "./windows.js";

/** The most instructions that run while something waits for the CPU's attention. */
const MAX_BURST = 250;

/** An activation that knows nothing of its values: all there is without `debug`. */
export class PlainActivation implements Activation, Port<Decoded>, Watcher<Decoded> {
  protected readonly hart = new Hart<Decoded>();
  protected readonly tags = new RegisterTags();
  /** The address of each call that is under way, outermost first. */
  protected readonly calls: Address[] = [];
  protected readonly words: ReadonlyNumbers;
  private readonly cpu: Cpu;
  private readonly tlb: Tlb;
  private readonly bus: Bus;
  private readonly shortCut: ShortCut;
  private readonly polls: PollWatch;
  protected readonly stackStart: number;
  protected readonly stackEnd: number;
  /** The image that is running, and the part of its text that can be fetched with no more checks. */
  private placed: PlacedImage | null = null;
  private text!: Text;
  private hotCode!: HotCode;
  private readonly memories: Memories;
  protected base = 0;
  private code = NO_WINDOW;
  private onComparison: ComparisonListener | null = null;
  private fetched!: Decoded;
  /** How many instructions may yet run before the next step, out of `burst`. The CPU is told of them afterwards. */
  private fuel = 0;
  private burst = 0;

  constructor(
    protected readonly shared: Shared,
    readonly setting: Setting,
    knowledge: Knowledge | null,
  ) {
    const { cpu, mmu, ram, bus } = shared.host.core.machine;
    this.bus = bus;
    this.polls = new PollWatch(shared, this.hart);
    this.cpu = cpu;
    this.tlb = mmu.tlb;
    this.words = ram.words;
    this.stackStart = setting.stack.start | 0;
    this.stackEnd = setting.stack.end | 0;
    this.hart.registers[SP] = setting.stack.end;
    this.memories = { ram, states: knowledge?.shadow.words ?? null };
    this.shortCut = new ShortCut(shared, knowledge, this.hart, this.tags, this, setting.stack);
  }

  get pc(): Address {
    return this.hart.pc >>> 0;
  }

  set pc(address: Address) {
    this.hart.pc = address | 0;
  }

  register(index: number): number {
    return this.hart.registers[index] >>> 0;
  }

  setRegister(index: number, value: number, _origin?: Origin): void {
    if (index !== 0) this.hart.registers[index] = value;
  }

  originIn(_index: number): Origin {
    return NO_ORIGIN;
  }

  requireWritten(_index: number, _use: string): void {}

  run(): void {
    this.refuel();
    let last: Decoded | null = null;
    while (last === null) {
      const isWatched = this.polls.recording !== null || this.onComparison !== null;
      if (isWatched || !this.takeShortCut()) last = this.interpret();
    }
    this.cpu.spend(this.burst - this.fuel);
    if (last.op !== Op.Ecall) this.fail(cannotExecute(last, this.pc));
  }

  returnFromStub(name: string): void {
    this.leave();
    this.hart.pc = this.hart.registers[RA];
    this.polls.afterCall(name);
  }

  backtrace(): Address[] {
    return [this.pc, ...this.calls.toReversed()];
  }

  watchComparisons(listener: ComparisonListener | null): void {
    this.onComparison = listener;
  }

  end(): void {}

  fetch(pc: number): Decoded {
    while (this.fuel === 0) this.endBurst();
    this.fuel--;
    const { code } = this;
    if (pc < code.start || pc >= code.end || code.epoch !== this.tlb.epoch) this.openCode(pc);
    const instruction = this.text.at(pc - this.base, this.words[(pc + this.code.shift) >> 2]);
    this.fetched = instruction;
    const { recording } = this.polls;
    if (recording !== null) this.polls.record(recording, instruction);
    if (this.onComparison !== null && compares(instruction.op)) {
      const { registers } = this.hart;
      this.onComparison(pc, registers[instruction.rs1], registers[instruction.rs2]);
    }
    return instruction;
  }

  load(address: number, sizeBytes: number, _instruction: Decoded): number {
    if (!this.isOwnStack(address)) this.announce(address, false);
    if (this.isDevice(address, false)) return this.readDevice(address, sizeBytes);
    if ((address & (sizeBytes - 1)) !== 0) return this.shared.host.core.transfers.load(address >>> 0, sizeBytes) | 0;
    const physical = address + this.shared.reads.at(address, sizeBytes).shift;
    return this.words[physical >> 2] >> (8 * (physical & 3));
  }

  store(address: number, sizeBytes: number, value: number, _instruction: Decoded): void {
    const { core } = this.shared.host;
    if (!this.isOwnStack(address)) this.announce(address, true);
    if (this.isDevice(address, true)) this.writeDevice(address, sizeBytes, value);
    else if ((address & (sizeBytes - 1)) !== 0) core.transfers.store(address >>> 0, sizeBytes, value);
    else core.machine.ram.store(address + this.shared.writes.at(address, sizeBytes).shift, sizeBytes, value);
  }

  computing(instruction: Decoded, _a: number, _b: number, result: number): void {
    if (instruction.rd === SP) this.requireRoom(instruction, result);
  }

  branching(_instruction: Decoded, _a: number, _b: number): void {}

  jumping({ op, rd, rs1 }: Decoded, target: number): void {
    if (op === Op.Jalr) {
      const isReturn = rd === 0 && rs1 === RA;
      const isNear = target >= this.code.start && target < this.code.end && (target & 3) === 0;
      if (!isNear) this.requireCode(isReturn ? "the function's return address" : "a call through a pointer", target);
      if (isReturn) this.leave();
    }
    if (rd === RA) this.enter();
  }

  protected enter(): void {
    this.calls.push(this.hart.pc);
  }

  protected leave(): void {
    this.calls.pop();
  }

  protected enterImage(placed: PlacedImage): void {
    this.placed = placed;
    this.text = textOf(placed.image);
    this.hotCode = hotCodeOf(placed.image, this.memories);
    this.base = placed.base | 0;
  }

  /** An instruction of the running image that is yet to come. */
  protected peek(pc: number): Decoded {
    const { shift } = this.shared.reads.at(pc, INSTRUCTION_BYTES);
    return this.text.at(pc - this.base, this.words[(pc + shift) >> 2]);
  }

  protected fail(finding: Finding): never {
    return this.shared.host.core.gate.reports.throw(finding);
  }

  protected requireRoom({ fn }: Decoded, pointer: number): void {
    if (pointer >= this.stackStart) return;
    this.fail(stackOverflow(this.setting, fn?.name ?? "a function", pointer, this.calls.length + 1));
  }

  protected isOwnStack(address: number): boolean {
    return address >= this.stackStart && address < this.stackEnd;
  }

  protected isDevice(address: number, isWrite: boolean): boolean {
    if (!this.shared.host.core.machine.mmu.userMode) return address >= MMIO_START;
    return this.mappedRegister(address, isWrite) !== NULL;
  }

  /** Comes before an access outside the stack. Unless that is private to a process, any other code may run in it. */
  protected announce(address: number, isWrite: boolean): void {
    const { core, scheduler } = this.shared.host;
    if (core.machine.mmu.userMode && !scheduler.current.space?.isShared?.(address >>> 0)) return;
    core.trace.emit?.({ type: "machine-access", address: address >>> 0, isWrite });
    if (this.isQuiet && !this.isDevice(address, isWrite)) return;
    // The step stands for this instruction.
    this.fuel++;
    this.step();
  }

  protected readDevice(address: Address, sizeBytes: number): number {
    const { kernel: k, core } = this.shared.host;
    const { mmu } = core.machine;
    if (mmu.userMode) return mmu.inMode(false, () => this.readDevice(this.mappedRegister(address, false), sizeBytes));
    if (sizeBytes === 4) return k.readl(address) | 0;
    return sizeBytes === 2 ? k.readw(address) : k.readb(address);
  }

  protected writeDevice(address: Address, sizeBytes: number, value: number): void {
    const { kernel: k, core } = this.shared.host;
    const { mmu } = core.machine;
    if (mmu.userMode) mmu.inMode(false, () => this.writeDevice(this.mappedRegister(address, true), sizeBytes, value));
    else if (sizeBytes === 4) k.writel(value >>> 0, address);
    else if (sizeBytes === 2) k.writew(value & 0xffff, address);
    else k.writeb(value & 0xff, address);
  }

  /** The register that a driver has mapped at an address of the process's, or NULL. */
  private mappedRegister(address: Address, isWrite: boolean): Address {
    return this.shared.host.scheduler.current.space?.registerAt?.(address, isWrite) ?? NULL;
  }

  /** Whether no step in this burst could come to anything. */
  private get isQuiet(): boolean {
    return this.cpu.quietSteps >= this.burst;
  }

  /** Runs one instruction, and gives what `Hart.step` does. */
  private interpret(): Decoded | null {
    const { lastRead } = this.bus;
    const last = this.hart.step(this, this);
    if (this.bus.lastRead === lastRead) return last;
    if (!isLoad(this.fetched.op)) return last;
    this.cpu.spend(this.burst - this.fuel);
    this.polls.afterDeviceLoad(this.fetched);
    this.refuel();
    return null;
  }

  /** Runs translated code from `pc` on, if there is any. Says whether that has got anywhere. */
  private takeShortCut(): boolean {
    const { code, placed, shortCut, fuel } = this;
    const { pc } = this.hart;
    if (placed === null || pc < code.start || pc >= code.end || (pc & 3) !== 0 || code.epoch !== this.tlb.epoch)
      return false;
    const { translation, start } = this.hotCode.visit(pc, placed, code);
    if (translation === null) return false;
    const block = translation.blocks[(pc - start) >> 2];
    if (block === NO_BLOCK) return false;
    shortCut.prepare(this.base, this.isQuiet && !this.shared.host.core.trace.emit);
    this.fuel = translation.run(shortCut, block, fuel);
    return this.fuel !== fuel;
  }

  /** Within a slice, the step is free. So time passes alike whether bursts are short or long. */
  private endBurst(): void {
    if (this.cpu.stepsLeftInSlice > this.burst) this.cpu.spend(-1);
    this.step();
  }

  private step(): void {
    const { cpu } = this;
    cpu.spend(this.burst - this.fuel);
    cpu.step();
    this.refuel();
  }

  /** A burst ends with the CPU's slice, so that the clock misses no instruction. */
  private refuel(): void {
    const { stepsLeftInSlice, quietSteps } = this.cpu;
    this.burst = Math.max(Math.min(stepsLeftInSlice, MAX_BURST), Math.min(stepsLeftInSlice, quietSteps), 0);
    this.fuel = this.burst;
  }

  private requireCode(deed: string, target: number): PlacedImage {
    const images = this.setting.images();
    const placed = codeAt(images, target);
    const isCode = placed !== undefined && (target & 3) === 0;
    return isCode ? placed : this.fail(noCodeAt(deed, target >>> 0, images, this.shared.gone));
  }

  private openCode(pc: number): void {
    const placed = this.requireCode("the running code", pc);
    if (placed !== this.placed) this.enterImage(placed);
    const { start, end, shift, epoch } = this.shared.reads.at(pc, INSTRUCTION_BYTES);
    const { base, image } = placed;
    this.code = new Window(Math.max(start, base) | 0, Math.min(end, base + image.textBytes) | 0, shift, epoch);
  }
}

/** A compiler also compares by way of a difference. */
function compares(op: Op): boolean {
  return isBranch(op) || op === Op.Slt || op === Op.Sltu || op === Op.Sub || op === Op.Xor;
}
