// One run of a program: what its C library keeps, and its way from main to exit.
//
//   | ... the stack grows down | argv | the arguments' text | the library's own data |
import { type Address, NULL, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import { seededRandom } from "../../kernel/core/random.js";
import { O_RDONLY, O_WRONLY } from "../../kernel/file/constants.js";
import type { Signal, Wait } from "../../kernel/task/process.js";
import type { BindingTable, CodeCaller, HostCall } from "../bindings/binding.js";
import type { PlacedImage } from "../object/image.js";
import { CodeSpace, type StackLease } from "../run/code-space.js";
import { STACK_ALIGNMENT } from "../run/convention.js";
import { runtimeOf } from "../run/runtime.js";
import { PROGRAM_CURES } from "./cures.js";
import { Descriptors } from "./descriptors.js";
import { ProcessHeap } from "./heap.js";
import type { ProgramMemory } from "./memory.js";
import type { Console } from "./output.js";
import { SIGNAL_CONSTANTS, Signals } from "./signals.js";
import { type Buffering, Stream } from "./stream.js";

/** Offsets in the library's own data. `message` is for strerror, and `scratch` for qsort. */
const LIBRARY_DATA = {
  errno: 0,
  nextToken: 4,
  message: 8,
  optarg: 64,
  optind: 68,
  opterr: 72,
  optopt: 76,
  signalInfo: 80,
  scratch: 112,
};
export const SCRATCH_BYTES = 144;
const LIBRARY_DATA_BYTES = LIBRARY_DATA.scratch + SCRATCH_BYTES;

// The values that <stdio.h> gives the standard streams. Those of fopen follow.
export const STDOUT = 1;
export const STDERR = 2;
export const STDIN = 3;

/** A shell gives this plus the number of the signal. */
const KILLED_BY_SIGNAL = 128;

/** How a process is to run. */
export interface Launch {
  readonly name: string;
  readonly memory: ProgramMemory;
  readonly placed: PlacedImage;
  readonly console: Console;
  /** True for a program that is there to test a driver: see `runTestProgram`. */
  readonly isTest: boolean;
  /** Gets a hint for whoever runs the program. */
  readonly tell: (note: string) => void;
}

/** Unwinds a program that has called `exit`. */
class Exit extends Error {
  constructor(readonly status: number) {
    super(`exit(${status})`);
  }
}

const processes = new WeakMap<CodeCaller, ProgramProcess>();

/** The process that has made a call. */
export function processOf(c: HostCall): ProgramProcess {
  return processes.get(c.code) as ProgramProcess;
}

/** Make it, and use it, in the process itself. */
export class ProgramProcess {
  readonly heap: ProcessHeap;
  readonly exitHandlers: Address[] = [];
  readonly name: string;
  readonly console: Console;
  readonly descriptors: Descriptors;
  readonly signals: Signals;
  /** By the value of the `FILE *`. One that has been closed is null, and its value is never used again. */
  readonly streams = new Map<Address, Stream | null>();
  random = seededRandom(1);
  /** How many options getopt has taken from a word such as `-abc`. */
  lettersTaken = 0;
  /** How many system calls in a row have been interrupted with no signal from a driver. */
  interruptions = 0;
  private readonly memory: ProgramMemory;
  private readonly placed: PlacedImage;
  private readonly isTest: boolean;
  private readonly code: CodeSpace;
  /** Where the stack ends, and then the stack pointer of each call into C that is under way. */
  private readonly stackTops: (() => Address)[] = [];

  constructor(
    private readonly host: CodeHost,
    bindings: BindingTable,
    { name, memory, placed, console, isTest, tell }: Launch,
  ) {
    this.name = name;
    this.memory = memory;
    this.placed = placed;
    this.console = console;
    this.isTest = isTest;
    const { transfers } = host.core;
    host.scheduler.current.activity.cures = PROGRAM_CURES;
    transfers.write(
      placed.base,
      placed.image.relocate(placed.base, () => undefined),
    );
    memory.protect();
    transfers.fill(this.addressOf("errno"), 0, LIBRARY_DATA_BYTES);
    for (const variable of ["optind", "opterr"] as const) transfers.store(this.addressOf(variable), WORD_BYTES, 1);
    this.heap = new ProcessHeap(host, memory.heap, !isTest);
    this.descriptors = new Descriptors(host, console, (sizeBytes) => this.heap.reserve(sizeBytes), tell);
    // The descriptors of STDOUT, STDERR and STDIN, in that order.
    for (const fd of [1, 2, 0]) this.addStream(fd, fd === 0 ? O_RDONLY : O_WRONLY, "none");
    this.code = new CodeSpace(
      runtimeOf(host),
      bindings,
      (stackPointer) => this.leaseStack(stackPointer),
      () => (this.signals.areDue ? this.signals.deliver() : null),
    );
    this.signals = new Signals(host, (handler, signal) => this.actOn(handler, signal));
    host.scheduler.current.inbox = this.signals;
    processes.set(this.code, this);
  }

  addressOf(item: keyof typeof LIBRARY_DATA): Address {
    return this.memory.stack.end - LIBRARY_DATA_BYTES + LIBRARY_DATA[item];
  }

  get errno(): number {
    return this.host.core.transfers.load(this.addressOf("errno"), WORD_BYTES) | 0;
  }

  set errno(value: number) {
    this.host.core.transfers.store(this.addressOf("errno"), WORD_BYTES, value);
  }

  /** Gives the `FILE *`. */
  addStream(fd: number, access: number, buffering: Buffering): Address {
    const pointer = this.streams.size + 1;
    this.streams.set(pointer, new Stream(this.descriptors, fd, access, buffering));
    return pointer;
  }

  /** Gives 0, or the error of the last that failed. */
  *flushStreams(): Wait<number> {
    let result = 0;
    for (const stream of this.streams.values()) {
      const error = stream === null ? 0 : yield* stream.flush();
      if (error < 0) result = error;
    }
    return result;
  }

  /** Runs `main`, and gives the exit status. */
  *run(args: readonly string[]): Wait<number> {
    const { code, placed } = this;
    const argv = this.placeArguments(args);
    this.stackTops.push(() => argv);
    code.add(placed);
    this.host.scheduler.current.onExit.unshift(() => code.remove(placed));
    try {
      const main = placed.base + (placed.image.symbols.get("main") as number);
      const noEnvironment = argv + args.length * WORD_BYTES;
      const status = yield* code.callForStatus(main, args.length, argv, noEnvironment);
      yield* this.finish(true);
      return status & 0xff;
    } catch (error) {
      if (error instanceof Exit) return error.status & 0xff;
      throw error;
    }
  }

  /** A program that gives up with `exit(1)` is not expected to free anything first. */
  *exit(status: number): Wait {
    yield* this.finish(status === 0);
    throw new Exit(status);
  }

  /** Runs no handler, and flushes no stream. */
  exitAtOnce(status: number): never {
    throw new Exit(status);
  }

  private *actOn(handler: Address, { number, code, value }: Signal): Wait {
    const { core, scheduler } = this.host;
    if (handler === SIGNAL_CONSTANTS.SIG_DFL) {
      core.gate.log.print(`Killed ${scheduler.current.label}: signal ${number}`);
      this.exitAtOnce(KILLED_BY_SIGNAL + number);
    }
    const info = this.addressOf("signalInfo");
    // Its errno is 0, and so are the sender's pid and uid.
    for (const [index, word] of [number, 0, code, 0, 0, value].entries()) {
      core.transfers.store(info + index * WORD_BYTES, WORD_BYTES, word);
    }
    yield* this.code.call(handler, number, info, NULL);
  }

  private *finish(reportsLeaks: boolean): Wait {
    while (this.exitHandlers.length > 0) yield* this.code.call(this.exitHandlers.pop() as Address);
    yield* this.flushStreams();
    this.console.stdout.finish();
    this.console.stderr.finish();
    if (reportsLeaks && !this.isTest) this.heap.reportLeaks(`by ${this.placed.label}`);
  }

  /** Returns `argv`. */
  private placeArguments(args: readonly string[]): Address {
    const { transfers } = this.host.core;
    let top = this.addressOf("errno");
    const pointers = args.map((argument) => {
      const bytes = new TextEncoder().encode(`${argument}\0`);
      top -= roundUp(bytes.length, WORD_BYTES);
      transfers.write(top, bytes);
      return top;
    });
    const argv = top - (args.length + 1) * WORD_BYTES;
    for (const [index, pointer] of [...pointers, NULL].entries()) {
      transfers.store(argv + index * WORD_BYTES, WORD_BYTES, pointer);
    }
    return argv;
  }

  private leaseStack(stackPointer: () => Address): StackLease {
    const { stackTops } = this;
    const top = stackTops[stackTops.length - 1]();
    stackTops.push(stackPointer);
    return {
      stack: { start: this.memory.stack.start, end: top - (top % STACK_ALIGNMENT) },
      owner: this.host.scheduler.current.label,
      release: () => stackTops.pop(),
    };
  }
}
