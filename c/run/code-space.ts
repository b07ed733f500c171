// Calls from the host into C, and from C back to the host.
//
//   host --call--> C function --ecall in a stub--> binding --call--> C function ...
//
// Each call has registers of its own. So one that waits just keeps them, and a handler disturbs nobody's.
import { hex } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import type { Gate } from "../../kernel/core/gate.js";
import { inMachineCode } from "../../kernel/debug/sites.js";
import type { Wait } from "../../kernel/task/process.js";
import { SlowFault } from "../../kernel/vm/slow-fault.js";
import type { BindingTable, CodeCaller } from "../bindings/binding.js";
import type { Activation, Setting } from "../check/engine.js";
import { codeAt, type Image, imageAt, type PlacedImage } from "../object/image.js";
import { A0, A1, ARGUMENT_REGISTERS, RA, SP } from "./convention.js";
import { Effort } from "./effort.js";
import { describeFrames } from "./frames.js";
import { type Finishers, StubCall } from "./host-call.js";
import type { Runtime } from "./runtime.js";

/** A stack that one call has the use of. */
export interface StackLease extends Pick<Setting, "stack" | "owner"> {
  release(): void;
}

/** Finds room for a call. `stackPointer` tells how far that call has got, for those that nest in it. */
export type StackSource = (stackPointer: () => Address) => StackLease;

/** What the host keeps for one call into C. */
interface Progress {
  readonly finishers: Finishers;
  /** The call back to the host that it is in the middle of. */
  call: StubCall | null;
}

/** The images that can call one another: the kernel's modules, or one program. */
export class CodeSpace implements CodeCaller {
  /** Replaced, not changed, so that a backtrace can keep the list that it was taken with. */
  private images: readonly PlacedImage[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly bindings: BindingTable,
    private readonly leaseStack: StackSource,
    /** Gives what must happen before the code goes on from a call to the host, if anything must. */
    private readonly afterHostCall?: () => Wait | null,
  ) {}

  add(placed: PlacedImage): void {
    this.images = [...this.images, placed];
  }

  remove(placed: PlacedImage): void {
    this.images = this.images.filter((other) => other !== placed);
    this.runtime.engine.removeImage(placed);
  }

  nameOf(fn: Address): string {
    const placed = imageAt(this.images, fn);
    return placed?.image.functionAt(fn - placed.base)?.name ?? hex(fn);
  }

  blaming<T>(fn: Address, work: () => T): T {
    const { images } = this;
    const frames = (): string[] => describeFrames(images, [fn], this.runtime.host.core.gate.reports.quotes);
    return inMachineCode(() => frames, work);
  }

  call(fn: Address, ...args: number[]): Wait<number> {
    return this.activate(fn, args, false);
  }

  callForStatus(fn: Address, ...args: number[]): Wait<number> {
    return this.activate(fn, args, true);
  }

  *callForOffset(fn: Address, ...args: number[]): Wait<bigint> {
    const high = { word: 0 };
    const low = yield* this.activate(fn, args, true, high);
    return (BigInt(high.word | 0) << 32n) | BigInt(low);
  }

  /** `high` gets the upper word of a result that has two. */
  private *activate(fn: Address, args: readonly number[], needsResult: boolean, high?: { word: number }): Wait<number> {
    const { runtime } = this;
    const placed = this.requireCode(fn);
    if (args.length > ARGUMENT_REGISTERS)
      throw new RangeError(`a call into C takes ${ARGUMENT_REGISTERS} words at most`);
    const lease = this.leaseStack(() => activation.register(SP));
    const activation = runtime.engine.start({ stack: lease.stack, owner: lease.owner, images: () => this.images });
    activation.pc = fn;
    activation.setRegister(RA, placed.base + placed.image.returnStub);
    for (const [index, value] of args.entries()) activation.setRegister(A0 + index, value);

    const progress: Progress = { finishers: new Map(), call: null };
    const { scheduler } = runtime.host;
    const effort = new Effort(runtime.host, activation, lease.stack.end);
    const routine = this.runToReturn(activation, progress, effort);
    const capture = (): (() => string[]) => {
      const [known, backtrace] = [this.images, activation.backtrace()];
      return () => describeFrames(known, backtrace, runtime.host.core.gate.reports.quotes);
    };
    const isOwnCall = (): boolean => progress.call?.isRunning ?? false;
    let hasEnded = false;
    const end = (): void => {
      if (hasEnded) return;
      hasEnded = true;
      activation.end();
      lease.release();
    };
    try {
      for (;;) {
        const step = inMachineCode(capture, () => advance(routine, progress, runtime.host.core.gate), isOwnCall);
        if (step.done && needsResult) this.requireResult(fn, activation);
        if (step.done && high !== undefined) high.word = activation.register(A1);
        if (step.done) return step.value;
        if (step.value !== undefined) effort.reset();
        // A process that is killed while it waits never comes back here, and nor does a run that is given up.
        yield* scheduler.current.guarding(passOn(step.value), end);
      }
    } finally {
      end();
    }
  }

  callNow(fn: Address, ...args: number[]): number {
    const routine = this.call(fn, ...args);
    for (;;) {
      const step = routine.next();
      if (step.done) return step.value;
      // A bare yield only offers the CPU to others.
      if (step.value !== undefined) this.refuseSleep(fn, routine);
    }
  }

  /** The function's frame is gone, so a report shows where the function starts. */
  private requireResult(fn: Address, activation: Activation): void {
    this.blaming(fn, () => activation.requireWritten(A0, `the result of ${this.nameOf(fn)}`));
  }

  private refuseSleep(fn: Address, routine: Wait<number>): never {
    const { core, scheduler } = this.runtime.host;
    routine.return(0);
    scheduler.current.abandonWait?.();
    scheduler.current.state = "running";
    return core.gate.reports.throw({
      kind: core.context.atomicReason === null ? "unsupported" : "sleep-in-atomic",
      summary: `${this.nameOf(fn)} went to sleep, in a callback that cannot wait`,
      cure: "Leave what must wait to a work item.",
    });
  }

  private requireCode(fn: Address): PlacedImage {
    const placed = codeAt(this.images, fn);
    if (placed !== undefined) return placed;
    return this.runtime.host.core.gate.reports.throw({
      kind: fn === 0 ? "null-dereference" : "page-fault",
      summary: `a callback at ${hex(fn)} is due, but no loaded code is there`,
      address: fn,
      cure: "Set the function pointer, and stop whatever may call it before its module goes.",
    });
  }

  /** An instruction or a host's call whose page fault has had to sleep starts again, as `pc` is still at it. */
  private *runToReturn(activation: Activation, progress: Progress, effort: Effort): Wait<number> {
    for (;;) {
      try {
        return yield* this.runOn(activation, progress, effort);
      } catch (error) {
        if (!(error instanceof SlowFault)) throw error;
        yield* error.finish(this.runtime.host.scheduler);
      }
    }
  }

  private *runOn(activation: Activation, progress: Progress, effort: Effort): Wait<number> {
    const { gate } = this.runtime.host.core;
    for (;;) {
      activation.run();
      const { base, image } = imageAt(this.images, activation.pc) as PlacedImage;
      const offset = activation.pc - base;
      if (offset === image.returnStub) return activation.register(A0);
      const name = stubNames(image).get(offset);
      if (name === undefined || !Object.hasOwn(this.bindings, name)) {
        return gate.reports.throw({
          kind: "unsupported",
          summary: name === undefined ? "an ecall instruction: there is nothing to answer it" : `kmemu has no ${name}`,
        });
      }
      const call = new StubCall(this.runtime, this, activation, name, progress.finishers);
      progress.call = call;
      gate.machineCall = call;
      yield* call.carryOut(this.bindings[name]);
      progress.call = null;
      gate.machineCall = null;
      effort.count(this.bindings[name]);
      const interlude = this.afterHostCall?.();
      if (interlude) yield* interlude;
      activation.returnFromStub(name);
    }
  }
}

function* passOn(yielded: unknown): Wait {
  yield yielded;
}

/** Runs a call until it next waits. If it ends instead, by a return or by a bug, its finishers run. */
function advance(routine: Wait<number>, { finishers, call }: Progress, gate: Gate): ReturnType<Wait<number>["next"]> {
  const outerCall = gate.machineCall;
  gate.machineCall = call;
  let isWaiting = false;
  try {
    const step = routine.next();
    isWaiting = !step.done;
    return step;
  } finally {
    gate.machineCall = outerCall;
    if (!isWaiting) for (const [finish, asker] of finishers) finish(asker);
  }
}

const namesByImage = new WeakMap<Image, ReadonlyMap<number, string>>();

/** The import that each stub stands for, by its offset. */
function stubNames(image: Image): ReadonlyMap<number, string> {
  const names = namesByImage.get(image) ?? new Map([...image.imports].map(([name, offset]) => [offset, name]));
  namesByImage.set(image, names);
  return names;
}
