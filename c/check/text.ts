// An image's instructions, each decoded once for all the kernels that run it.
import { decode, INSTRUCTION_BYTES, type Instruction, Op } from "../../hal/riscv/instructions.js";
import type { CFunction, GlobalVariable, Image } from "../object/image.js";
import { S0, SP } from "../run/convention.js";

/** An instruction, with what the image says of it. */
export class Decoded implements Instruction {
  readonly word: number;
  readonly op: Op;
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  readonly immediate: number;
  /** Whether it may be working out an address in its function's frame. */
  readonly readsFrame: boolean;

  constructor(
    word: number,
    readonly fn: CFunction | null,
    /** The global whose address it completes. */
    readonly variable: GlobalVariable | null,
  ) {
    const { op, rd, rs1, rs2, immediate } = decode(word);
    this.word = word;
    this.op = op;
    this.rd = rd;
    this.rs1 = rs1;
    this.rs2 = rs2;
    this.immediate = immediate;
    const hasFramePointer = fn?.frameRegister === S0;
    const isBase = (register: number): boolean => register === SP || (register === S0 && hasFramePointer);
    const addsToBase = op === Op.Add ? isBase(rs1) || isBase(rs2) : op === Op.Sub && isBase(rs1);
    this.readsFrame = addsToBase && !isBase(rd);
  }
}

const BLANK = new Decoded(0, null, null);

export class Text {
  private readonly decoded: Decoded[];
  private readonly variables: ReadonlyMap<number, GlobalVariable>;

  constructor(private readonly image: Image) {
    this.decoded = new Array(Math.ceil(image.textBytes / INSTRUCTION_BYTES)).fill(BLANK);
    this.variables = new Map(image.references.map(({ offset, variable }) => [offset, variable]));
  }

  /** `word` is what memory holds there now: it depends on where the image lies, and a program may overwrite it. */
  at(offset: number, word: number): Decoded {
    const known = this.decoded[offset >> 2];
    return known.word === word ? known : this.decodeAt(offset, word);
  }

  private decodeAt(offset: number, word: number): Decoded {
    const decoded = new Decoded(word, this.image.functionAt(offset) ?? null, this.variables.get(offset) ?? null);
    this.decoded[offset >> 2] = decoded;
    return decoded;
  }
}

const texts = new WeakMap<Image, Text>();

export function textOf(image: Image): Text {
  const text = texts.get(image) ?? new Text(image);
  texts.set(image, text);
  return text;
}
