import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { Kernel } from "../../kernel/boot/kernel.js";
import type { ReportKind } from "../../kernel/core/errors.js";
import { isGenerator, type MachineCall } from "../../kernel/core/gate.js";
import type { Access } from "../../kernel/core/observer.js";
import type { Wait } from "../../kernel/task/process.js";
import type { Binding, CodeCaller, HostCall, ParameterType, VariadicArguments } from "../bindings/binding.js";
import { type Activation, NO_ORIGIN, type Origin } from "../check/engine.js";
import { A0, A1, ARGUMENT_REGISTERS, ArgumentReader, readVaList, SP } from "./convention.js";
import { libraryFunction } from "./frames.js";
import type { Runtime } from "./runtime.js";

/** What is to run when an activation ends, each with the call that asked for it. */
export type Finishers = Map<(call: HostCall) => void, HostCall>;

/** Takes a call's arguments from the registers, has its binding carry it out, and puts the result back. */
export class StubCall implements HostCall, MachineCall {
  readonly k: Kernel;
  readonly host: CodeHost;
  private readonly args = new ArgumentReader((index) => this.argumentWord(index));
  /** Where each argument that has been read so far came from, by its value. */
  private readonly origins = new Map<Address, Origin>();
  /** Who made the call. */
  private readonly task: object;
  private readonly irq: number;

  constructor(
    private readonly runtime: Runtime,
    readonly code: CodeCaller,
    private readonly activation: Activation,
    readonly name: string,
    private readonly finishers: Finishers,
  ) {
    this.host = runtime.host;
    this.k = runtime.host.kernel;
    this.task = this.host.scheduler.current;
    this.irq = this.host.core.machine.cpu.currentIrq;
  }

  get sourceName(): string {
    const { activation } = this;
    const name = libraryFunction(activation.setting.images(), activation.backtrace().slice(1)) ?? this.name;
    return name.replace(/^__kmemu_/, "");
  }

  get isRunning(): boolean {
    return this.task === this.host.scheduler.current && this.irq === this.host.core.machine.cpu.currentIrq;
  }

  *carryOut(binding: Binding): Wait {
    const given = binding.run(this, ...binding.parameters.map((type) => this.nextArgument(type)));
    this.setResult(binding, isGenerator(given) ? yield* given as Wait<unknown> : given);
  }

  state<State>(make: (host: CodeHost) => State): State {
    return this.runtime.state(make);
  }

  reach(pointer: Address, sizeBytes: number, access: Access): void {
    this.runtime.engine.checkReach(this.origins.get(pointer) ?? NO_ORIGIN, pointer, sizeBytes, access, this.name);
  }

  string(pointer: Address, maxBytes = Number.POSITIVE_INFINITY): string {
    const { transfers, machine } = this.host.core;
    const origin = this.origins.get(pointer) ?? NO_ORIGIN;
    let text = "";
    while (text.length < maxBytes) {
      const address = pointer + text.length;
      this.runtime.engine.checkReach(origin, address, 1, "read");
      const byte = transfers.load(address, 1);
      if (byte === 0) break;
      text += String.fromCharCode(byte);
    }
    machine.cpu.spend(text.length);
    return text;
  }

  copied(to: Address, from: Address, sizeBytes: number): void {
    this.runtime.engine.copied(to, from, sizeBytes);
  }

  rest(): VariadicArguments {
    return this.args;
  }

  vaList(list: Address): VariadicArguments {
    return readVaList(list, (address) => this.host.core.transfers.load(address, WORD_BYTES));
  }

  atReturn(finish: (call: HostCall) => void): void {
    this.finishers.set(finish, this);
  }

  raise(kind: ReportKind, summary: string, cure?: string): never {
    return this.host.core.gate.reports.throw({ kind, summary, cure });
  }

  private argumentWord(index: number): number {
    const { activation } = this;
    if (index >= ARGUMENT_REGISTERS) {
      const address = activation.register(SP) + (index - ARGUMENT_REGISTERS) * WORD_BYTES;
      return this.host.core.transfers.load(address, WORD_BYTES);
    }
    activation.requireWritten(A0 + index, `an argument of ${this.name.replace(/^__kmemu_/, "")}`);
    const value = activation.register(A0 + index);
    const origin = activation.originIn(A0 + index);
    // An end pointer can equal the start of the next block, and the earlier argument is the one that is used.
    if (origin !== NO_ORIGIN && !this.origins.has(value)) this.origins.set(value, origin);
    return value;
  }

  private nextArgument(type: ParameterType): number | bigint {
    if (type === "u64") return this.args.nextDoubleWord(false);
    if (type === "s64") return BigInt.asIntN(64, this.args.nextDoubleWord(false));
    const word = this.args.nextWord();
    if (type === "ptr") this.reach(word, 0, "copy");
    return type === "int" ? word | 0 : word;
  }

  private isInPageBlock(address: Address): boolean {
    const { checker, machine } = this.host.core;
    return address < machine.map.lowMemoryEnd && checker?.blocks.liveAt(address)?.kind === "pages";
  }

  private setResult({ result: type }: Binding, result: unknown): void {
    const { activation } = this;
    if (type === "void") return;
    if (typeof result === "bigint") {
      activation.setRegister(A0, Number(BigInt.asUintN(32, result)));
      activation.setRegister(A1, Number(BigInt.asUintN(32, result >> 32n)));
      return;
    }
    const value = Number(result) >>> 0;
    let origin = NO_ORIGIN;
    if (type === "block" || (type === "page" && this.isInPageBlock(value)))
      origin = this.runtime.engine.originOf(value);
    else if (type === "first" && value !== 0) origin = activation.originIn(A0);
    activation.setRegister(A0, value, origin);
  }
}
