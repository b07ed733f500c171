// An image's instructions, each decoded once for all the kernels that run it.
import { accessBytes } from "../../hal/riscv/hart.js";
import { decode, INSTRUCTION_BYTES, type Instruction, Op } from "../../hal/riscv/instructions.js";
import type { CFunction, GlobalVariable, Image } from "../object/image.js";
import { S0, SP } from "../run/convention.js";
import { type Reach, reachFrom } from "./values/locals.js";
import type { Source } from "./values/origin.js";

/** The reach of an immediate. A compiler takes two instructions to get further into a frame. */
const FAR_OFFSET = 2032;

/** An instruction, with what the image says of it. */
export class Decoded implements Instruction {
  readonly word: number;
  readonly op: Op;
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  readonly immediate: number;
  /** The global whose address it completes. */
  readonly global: (Source & { kind: "global" }) | null;
  /** The frame pointer or the stack pointer, if it works out an address from that; or else 0. */
  readonly frameBase: number;
  /** What that address may reach, if it is a constant distance from the frame pointer. */
  readonly reach: Reach | null;
  /** True if it only begins an address far from the frame pointer, which the next instruction may finish. */
  readonly isFarInFrame: boolean;
  /** True if what is known of its result follows from its operands alone. */
  readonly isPlain: boolean;
  /** For a load or a store: its size, and all the bits of that many bytes. */
  readonly sizeBytes: number;
  readonly lanes: number;

  constructor(
    word: number,
    readonly fn: CFunction | null,
    variable: GlobalVariable | null,
    /** The constant offsets from the frame pointer at which its function makes pointers. */
    readonly pointedAt: readonly number[],
  ) {
    const instruction = decode(word);
    const { op, rd, rs1, rs2, immediate } = instruction;
    this.word = word;
    this.op = op;
    this.rd = rd;
    this.rs1 = rs1;
    this.rs2 = rs2;
    this.immediate = immediate;
    this.global = variable === null ? null : { kind: "global", variable };
    this.frameBase = frameBaseOf(instruction, fn?.frameRegister === S0);
    this.reach = fn !== null && this.frameBase === S0 ? reachFrom(fn, immediate, pointedAt) : null;
    this.isFarInFrame = this.frameBase === S0 && (rs2 !== 0 || Math.abs(immediate) >= FAR_OFFSET);
    // A subtraction may be making room for an array of variable length.
    this.isPlain = variable === null && this.frameBase === 0 && rd !== SP && op !== Op.Sub;
    this.sizeBytes = accessBytes(op);
    this.lanes = lanesOf(this.sizeBytes);
  }
}

/** All the bits of an access of this size. */
export function lanesOf(sizeBytes: number): number {
  return (-1 >>> (32 - 8 * sizeBytes)) | 0;
}

function frameBaseOf({ op, rd, rs1, rs2 }: Instruction, hasFramePointer: boolean): number {
  const isBase = (register: number): boolean => register === SP || (register === S0 && hasFramePointer);
  if (isBase(rd) || (op !== Op.Add && op !== Op.Sub)) return 0;
  if (isBase(rs1)) return rs1;
  return op === Op.Add && isBase(rs2) ? rs2 : 0;
}

const BLANK = new Decoded(0, null, null, []);

export class Text {
  private readonly decoded: Decoded[];
  private readonly variables: ReadonlyMap<number, GlobalVariable>;
  /** As they would be at address 0, which makes no difference to how they use a frame. */
  private readonly words: DataView;
  private readonly pointedAt = new Map<CFunction, number[]>();

  constructor(private readonly image: Image) {
    this.decoded = new Array(Math.ceil(image.textBytes / INSTRUCTION_BYTES)).fill(BLANK);
    this.variables = new Map(image.references.map(({ offset, variable }) => [offset, variable]));
    const bytes = image.relocate(0, () => undefined);
    this.words = new DataView(bytes.slice(0, image.textBytes).buffer);
  }

  /** `word` is what memory holds there now: it depends on where the image lies, and a program may overwrite it. */
  at(offset: number, word: number): Decoded {
    const known = this.decoded[offset >> 2];
    return known.word === word ? known : this.decodeAt(offset, word);
  }

  private decodeAt(offset: number, word: number): Decoded {
    const fn = this.image.functionAt(offset) ?? null;
    const decoded = new Decoded(word, fn, this.variables.get(offset) ?? null, fn === null ? [] : this.pointedAtBy(fn));
    this.decoded[offset >> 2] = decoded;
    return decoded;
  }

  private pointedAtBy(fn: CFunction): number[] {
    const known = this.pointedAt.get(fn);
    if (known !== undefined) return known;
    const offsets: number[] = [];
    const end = Math.min(fn.code.end, this.words.byteLength);
    for (let at = fn.code.start; at + INSTRUCTION_BYTES <= end; at += INSTRUCTION_BYTES) {
      const instruction = decode(this.words.getInt32(at, true));
      if (frameBaseOf(instruction, true) === S0) offsets.push(instruction.immediate);
    }
    this.pointedAt.set(fn, offsets);
    return offsets;
  }
}

const texts = new WeakMap<Image, Text>();

export function textOf(image: Image): Text {
  const text = texts.get(image) ?? new Text(image);
  texts.set(image, text);
  return text;
}
