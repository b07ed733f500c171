// How a function that the headers declare is carried out by the host.
import type { Address } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { Kernel } from "../../kernel/boot/kernel.js";
import type { ReportKind } from "../../kernel/core/errors.js";
import type { Access } from "../../kernel/core/observer.js";
import type { Wait } from "../../kernel/task/process.js";

/** What the host gets for each type of parameter. `long` and `size_t` have 32 bits. */
interface ParameterValues {
  int: number;
  uint: number;
  /** Any pointer, or an integer that is one, as `free_pages` takes. If it is stale, that is reported at the call. */
  ptr: Address;
  /** A pointer that is only passed on, compared or printed, and so may be stale. */
  opaque: Address;
  s64: bigint;
  u64: bigint;
}

interface ResultValues {
  void: unknown;
  int: number | boolean;
  uint: number;
  /** A pointer of which nothing is known. */
  ptr: Address;
  /** A pointer that belongs to the live block which it points into, as one from `kmalloc` does. */
  block: Address;
  /** A page's address. It belongs to a block only if that is one of whole pages, since a slab's page holds many. */
  page: Address;
  /** A pointer into what the first argument points into, as one from `strchr` is. */
  first: Address;
  s64: bigint;
  u64: bigint;
}

export type ParameterType = keyof ParameterValues;
export type ResultType = keyof ResultValues;

/** The arguments after `...`, or those of a `va_list`, one after another. */
export interface VariadicArguments {
  /** Unsigned. */
  nextWord(): number;
  nextDoubleWord(): bigint;
}

/** Calls C functions. It may be kept for as long as the kernel lives, for a callback. */
export interface CodeCaller {
  /** Gives what `a0` holds at the return, unsigned. */
  call(fn: Address, ...args: number[]): Wait<number>;
  /** As `call`, for a function whose result decides what happens next. So that must have been written. */
  callForStatus(fn: Address, ...args: number[]): Wait<number>;
  /** As `callForStatus`, for a function that returns a `loff_t`. */
  callForOffset(fn: Address, ...args: number[]): Wait<bigint>;
  /** For a handler, a constructor and the like. A call that would really sleep in it is a report. */
  callNow(fn: Address, ...args: number[]): number;
  /** Runs `work`, whose reports name the start of `fn`. It is for judging what that function has left behind. */
  blaming<T>(fn: Address, work: () => T): T;
  /** The function's name in the source, or else its address. */
  nameOf(fn: Address): string;
}

/** One call from C to the host. */
export interface HostCall {
  /** Look a call up each time, as in `k.kfree(p)`: sweeps and the viewer replace them. */
  readonly k: Kernel;
  readonly host: CodeHost;
  readonly name: string;
  readonly code: CodeCaller;
  /** What `make` gave the first time that this kernel asked. A family of calls keeps its tables so. */
  state<State>(make: (host: CodeHost) => State): State;
  /** Checks an access that the host is about to make through a pointer argument, against where that came from. */
  reach(pointer: Address, sizeBytes: number, access: Access): void;
  /** Reads a string that ends in 0, or after `maxBytes`; checked like any access. Each byte is one character. */
  string(pointer: Address, maxBytes?: number): string;
  /** Says that the host has copied these bytes, so that pointers among them keep their blocks. */
  copied(to: Address, from: Address, sizeBytes: number): void;
  /** For a variadic function: what follows its parameters. */
  rest(): VariadicArguments;
  vaList(list: Address): VariadicArguments;
  /** Runs `finish` once the C that the host called has returned, or has met a bug. Asking twice counts as once. */
  atReturn(finish: (call: HostCall) => void): void;
  raise(kind: ReportKind, summary: string, cure?: string): never;
}

export interface Binding {
  readonly result: ResultType;
  readonly parameters: readonly ParameterType[];
  readonly isVariadic: boolean;
  run(call: HostCall, ...args: (number | bigint)[]): unknown;
}

export type BindingTable = Readonly<Record<string, Binding>>;

type Values<Parameters extends readonly ParameterType[]> = {
  -readonly [Index in keyof Parameters]: ParameterValues[Parameters[Index]];
};

/** `run` gives the result, or a wait for it. */
export function bind<Result extends ResultType, const Parameters extends readonly ParameterType[]>(
  result: Result,
  parameters: Parameters,
  run: (call: HostCall, ...args: Values<Parameters>) => ResultValues[Result] | Wait<ResultValues[Result]>,
): Binding {
  return { result, parameters, isVariadic: false, run: run as Binding["run"] };
}

/** Marks a function whose parameters end in `...`. */
export function variadic(binding: Binding): Binding {
  return { ...binding, isVariadic: true };
}
