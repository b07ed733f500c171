// What an allocator in C can call: the handouts' memlib, a little of the C library, and a little of Xinu.
import { hex } from "../../hal/format.js";
import { type Address, PAGE_SIZE } from "../../hal/units.js";
import { bytesOf, decodeUtf8, littleEndian } from "../bindings/base/bytes.js";
import { COMPILER_BINDINGS } from "../bindings/base/compiler-helpers.js";
import { type Dialect, formatText, pad } from "../bindings/base/format.js";
import type { Binding, HostCall } from "../bindings/binding.js";
import { SOFT_FLOAT_BINDINGS } from "../program/libc/floats.js";
import { mathBindings } from "../program/libc/math.js";
import { formatDouble } from "../program/libc/stdio.js";
import type { ArgumentReader } from "../run/convention.js";
import { Fault, type Site } from "./fault.js";
import { HEAP_START, type LabMemory } from "./memory.js";

/** What a call to the library counts as. Each byte that it copies, fills or scans counts as one more. */
const CALL_INSTRUCTIONS = 10;
const PRINT_INSTRUCTIONS = 200;
const FAILED = -1;
/** These only compute. */
const ARITHMETIC: Readonly<Record<string, Binding>> = {
  ...COMPILER_BINDINGS,
  ...SOFT_FLOAT_BINDINGS,
  // An allocator runs in no process, so these leave errno alone.
  ...mathBindings(() => {}),
};

const PRINTF: Dialect<Library> = {
  string: (library, pointer, maxBytes) => (pointer === 0 ? "(null)" : library.string(pointer, maxBytes)),
  other(_library, conversion, args) {
    const style = conversion.type.toLowerCase();
    if (style === "f" || style === "e" || style === "g") return formatDouble(args.nextDoubleWord(), style, conversion);
    return conversion.type === "p" ? pad(hex(args.nextWord()), conversion) : undefined;
  },
};

export class Library {
  /** What all its calls have counted as. */
  instructions = 0;
  /** Where interrupts were disabled, while they are. */
  disabledAt: Site | null = null;

  constructor(
    private readonly memory: LabMemory,
    private readonly here: () => Site,
    private readonly output: (text: string) => void,
  ) {}

  /** Throws a `Fault` for a function that it does not have. So code that is never run may name any. */
  call(name: string, args: ArgumentReader): number | bigint {
    this.instructions += CALL_INSTRUCTIONS;
    const result =
      this.memlib(name.replace(/^mm_/, "mem_"), args) ??
      this.strings(name.replace(/^(mm|mem)_/, ""), args) ??
      this.printing(name.replace(/^xinu_/, ""), args) ??
      this.system(name, args);
    if (result !== undefined) return result;
    if (Object.hasOwn(ARITHMETIC, name) && !ARITHMETIC[name].parameters.includes("ptr")) {
      return this.compute(ARITHMETIC[name], args);
    }
    const shown = name.replace(/^(xinu|__kmemu)_/, "");
    return this.stop(
      "missing function",
      `called ${shown}, which it does not define and kmemu does not give an allocator`,
    );
  }

  string(pointer: Address, maxBytes = Number.POSITIVE_INFINITY): string {
    let text = "";
    while (text.length < maxBytes) {
      const byte = this.memory.load(pointer + text.length, 1);
      if (byte === 0) break;
      text += String.fromCharCode(byte);
    }
    this.instructions += text.length;
    return text;
  }

  private memlib(name: string, args: ArgumentReader): number | bigint | undefined {
    const { memory } = this;
    switch (name) {
      case "mem_sbrk": {
        const [old, bytes] = [memory.break, args.nextWord() | 0];
        if (bytes < 0 || old + bytes > memory.heapLimit) {
          memory.hasSbrkFailed = true;
          return FAILED;
        }
        memory.break += bytes;
        return old;
      }
      case "mem_init":
      case "mem_reset_brk":
        memory.break = HEAP_START;
        return 0;
      case "mem_heap_lo":
        return HEAP_START;
      case "mem_heap_hi":
        return memory.break - 1;
      case "mem_heapsize":
        return memory.break - HEAP_START;
      case "mem_pagesize":
      case "getpagesize":
        return PAGE_SIZE;
      case "mem_read":
        return littleEndian(this.read(args.nextWord(), Math.min(args.nextWord(), 8)));
      case "mem_write": {
        const [to, value] = [args.nextWord(), args.nextDoubleWord(false)];
        return this.write(to, new Uint8Array(BigUint64Array.of(value).buffer).subarray(0, args.nextWord()));
      }
      default:
        return undefined;
    }
  }

  private strings(name: string, args: ArgumentReader): number | undefined {
    const word = (): number => args.nextWord();
    switch (name) {
      case "memcpy":
      case "memmove":
        return this.write(word(), this.read(word(), word()));
      case "memset":
        return this.fill(word(), word(), word());
      case "bzero":
        return this.fill(word(), 0, word());
      case "memcmp": {
        const [a, b, sizeBytes] = [word(), word(), word()];
        return Buffer.compare(this.read(a, sizeBytes), this.read(b, sizeBytes));
      }
      case "strlen":
        return this.string(word()).length;
      case "strcmp":
      case "strncmp": {
        const [a, b, most] = [word(), word(), name === "strncmp" ? word() : undefined];
        return Buffer.compare(bytesOf(this.string(a, most)), bytesOf(this.string(b, most)));
      }
      case "strcpy":
        return this.writeString(word(), this.string(word()));
      case "strncpy": {
        const [to, from, sizeBytes] = [word(), word(), word()];
        const text = this.string(from, sizeBytes);
        return this.write(this.fill(to, 0, sizeBytes), bytesOf(text));
      }
      case "strcat": {
        const to = word();
        return this.writeString(to, this.string(to) + this.string(word()));
      }
      case "strchr": {
        const text = word();
        const index = `${this.string(text)}\0`.indexOf(String.fromCharCode(word() & 0xff));
        return index === -1 ? 0 : text + index;
      }
      default:
        return undefined;
    }
  }

  private printing(name: string, args: ArgumentReader): number | undefined {
    const format = (): string => formatText(this, args.nextWord(), args, PRINTF);
    switch (name) {
      case "printf":
      case "kprintf":
        return this.print(format());
      case "fprintf":
        args.nextWord();
        return this.print(format());
      case "sprintf":
      case "snprintf": {
        const [to, room] = [args.nextWord(), name === "snprintf" ? args.nextWord() : Number.POSITIVE_INFINITY];
        const text = format();
        if (room > 0) this.writeString(to, text.slice(0, room - 1));
        return text.length;
      }
      case "puts":
      case "perror":
        return this.print(`${this.string(args.nextWord())}\n`);
      case "fputs":
        return this.print(this.string(args.nextWord()));
      case "putchar":
      case "putc":
      case "fputc":
      case "kputc":
        return this.print(String.fromCharCode(args.nextWord() & 0xff));
      case "fflush":
      case "setbuf":
      case "setvbuf":
        return 0;
      default:
        return undefined;
    }
  }

  private system(name: string, args: ArgumentReader): number | undefined {
    switch (name) {
      case "__kmemu_assertion_failed":
        return this.stop("assertion", `failed assert(${decodeUtf8(this.string(args.nextWord()))})`, "the assertion");
      case "abort":
        return this.stop("exit", "called abort");
      case "exit":
      case "_exit":
        return this.stop("exit", `called exit(${args.nextWord() | 0})`);
      case "panic":
        return this.stop("exit", `panicked: ${decodeUtf8(this.string(args.nextWord()))}`);
      case "abs":
      case "labs":
        return Math.abs(args.nextWord() | 0);
      case "__kmemu_errno":
        return this.memory.providedVariables + PAGE_SIZE - 4;
      case "xinu_getpid":
        return 0;
      case "xinu_disable": {
        const wereEnabled = this.disabledAt === null;
        this.disabledAt ??= this.here();
        return Number(wereEnabled);
      }
      case "xinu_restore":
        if (args.nextWord() !== 0) this.disabledAt = null;
        return 0;
      default:
        return undefined;
    }
  }

  private compute({ parameters, run }: Binding, args: ArgumentReader): number | bigint {
    const values = parameters.map((type) => {
      if (type === "u64") return args.nextDoubleWord(false);
      if (type === "s64") return BigInt.asIntN(64, args.nextDoubleWord(false));
      return type === "int" ? args.nextWord() | 0 : args.nextWord();
    });
    // Arithmetic needs no kernel, only a way to refuse a division by zero.
    const call: Pick<HostCall, "raise"> = { raise: (_kind, summary) => this.stop("arithmetic", `made a ${summary}`) };
    const result = run(call as HostCall, ...values);
    return typeof result === "bigint" ? result : Number(result);
  }

  private read(from: Address, sizeBytes: number): Uint8Array {
    if (sizeBytes > 0) this.memory.requireReadable(from, sizeBytes);
    return this.memory.ram.read(from, sizeBytes);
  }

  private write(to: Address, bytes: Uint8Array): Address {
    if (bytes.length === 0) return to;
    this.memory.prepareStore(to, bytes.length);
    this.memory.ram.write(to, bytes);
    this.instructions += bytes.length;
    return to;
  }

  private writeString(to: Address, text: string): Address {
    return this.write(to, bytesOf(`${text}\0`));
  }

  private fill(to: Address, byte: number, sizeBytes: number): Address {
    if (sizeBytes === 0) return to;
    this.memory.prepareStore(to, sizeBytes);
    this.memory.ram.fill(to, byte & 0xff, sizeBytes);
    this.instructions += sizeBytes;
    return to;
  }

  private print(text: string): number {
    this.instructions += PRINT_INSTRUCTIONS;
    this.output(decodeUtf8(text));
    return text.length;
  }

  private stop(rule: string, message: string, what = "the call"): never {
    throw new Fault(rule, message, what, this.here());
  }
}
