// The instructions that have been fetched from an image where it now lies, each linked to those that can follow it.
// As on a real RISC-V, a program that overwrites code which has already run may not see the change.
import { INSTRUCTION_BYTES, Op } from "../../hal/riscv/instructions.js";
import { PAGE_SHIFT } from "../../hal/units.js";
import type { PlacedImage } from "../object/image.js";
import { S0, SP } from "../run/convention.js";
import type { Origin } from "./origin.js";
import type { Decoded } from "./text.js";

/** How the short cut deals with an instruction. */
export enum Path {
  /** Of a whole word, by way of the frame pointer or the stack pointer. */
  LoadLocal,
  StoreLocal,
  Load,
  Store,
  Add,
  Compute,
  /** Its result is known beforehand. */
  Constant,
  Branch,
  /** One that is no call. */
  Jump,
  /** A `jalr`: a call or a return. */
  Call,
  /** An `addi` that gives the address of a variable, or moves the stack pointer. */
  Address,
  /** It is left to the processor. */
  Full,
}

/** It repeats the operands, so that the short cut finds all that it usually needs in one object. */
export class Cached {
  readonly path: Path;
  readonly op: Op;
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  /** For `Path.Constant`, the result. */
  readonly immediate: number;
  /** With a bit for each register: the one that it writes, those that it reads, and all of them. */
  readonly written: number;
  readonly read: number;
  readonly named: number;
  /** Null until they have been looked up. */
  next: Cached | null = null;
  target: Cached | null = null;
  /** That of its result, once it has run, if that is the address of a global. */
  origin: Origin | null = null;

  constructor(
    readonly pc: number,
    readonly decoded: Decoded,
  ) {
    const { op, rd, rs1, rs2, immediate } = decoded;
    this.path = pathOf(decoded);
    this.op = op;
    this.rd = rd;
    this.rs1 = rs1;
    this.rs2 = rs2;
    this.immediate = op === Op.Auipc ? (pc + immediate) | 0 : immediate;
    this.written = 1 << rd;
    this.read = (1 << rs1) | (1 << rs2);
    this.named = this.read | this.written;
  }
}

function pathOf({ op, rd, rs1, rs2, global, frameBase }: Decoded): Path {
  const isLocal = (op === Op.Lw || op === Op.Sw) && (rs1 === S0 || rs1 === SP);
  const isAddi = op === Op.Add && rs2 === 0;
  if (op >= Op.Sb && op <= Op.Sw) return isLocal ? Path.StoreLocal : Path.Store;
  if (op >= Op.Beq && op <= Op.Bgeu) return Path.Branch;
  if (op === Op.Jal && rd === 0) return Path.Jump;
  if (op === Op.Jalr) return Path.Call;
  if (isAddi && rd === SP) return Path.Address;
  if (op >= Op.Fence || op === Op.Jal || rd === 0 || rd === SP) return Path.Full;
  if (op >= Op.Lb && op <= Op.Lhu) return isLocal ? Path.LoadLocal : Path.Load;
  if (global !== null || frameBase !== 0) return isAddi ? Path.Address : Path.Full;
  if (op === Op.Lui || op === Op.Auipc || (isAddi && rs1 === 0)) return Path.Constant;
  return op === Op.Add ? Path.Add : Path.Compute;
}

export class InstructionCache {
  readonly base: number;
  private readonly entries: (Cached | null)[];

  constructor({ base, image }: PlacedImage) {
    this.base = base | 0;
    this.entries = new Array(Math.ceil(image.textBytes / INSTRUCTION_BYTES)).fill(null);
  }

  at(pc: number): Cached | null {
    return (pc & 3) === 0 ? (this.entries[(pc - this.base) >> 2] ?? null) : null;
  }

  add(pc: number, decoded: Decoded): void {
    this.entries[(pc - this.base) >> 2] ??= new Cached(pc, decoded);
  }

  /** What `from` may be linked to. A step into another page is left to the MMU. */
  near(from: Cached, pc: number): Cached | null {
    return pc >> PAGE_SHIFT === from.pc >> PAGE_SHIFT ? this.at(pc) : null;
  }
}

const caches = new WeakMap<PlacedImage, InstructionCache>();

export function cacheOf(placed: PlacedImage): InstructionCache {
  const cache = caches.get(placed) ?? new InstructionCache(placed);
  caches.set(placed, cache);
  return cache;
}
