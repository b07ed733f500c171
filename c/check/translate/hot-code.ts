// Which parts of an image run often enough to be worth translating. A translation serves every kernel that loads the
// image at the same place in the same reused RAM, so the runs of a sweep warm it up together.
// As on a real RISC-V, a program that overwrites code which has already run may not see the change.
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import { INSTRUCTION_BYTES } from "../../../hal/riscv/instructions.js";
import type { Image, PlacedImage } from "../../object/image.js";
import { type Decoded, type Text, textOf } from "../text.js";
import type { Window } from "../windows.js";
import { type Memories, type Translation, translate } from "./translator.js";

/** V8 does not optimise a function that is much longer. */
const MAX_PIECE_BYTES = 320 * INSTRUCTION_BYTES;

/** A function, or a part of one, that lies in one frame of RAM. */
export class Piece {
  /** To translate an instruction takes about as long as to interpret it this many times. Tests set other values. */
  static translationCost = 300;
  translation: Translation | null = null;
  /** How many more instructions are to be interpreted in it before it is translated. */
  patience: number;

  constructor(
    readonly start: number,
    readonly end: number,
    readonly code: readonly Decoded[],
    /** The last loading whose words were seen to be these. */
    public seenIn: PlacedImage,
  ) {
    this.patience = code.length * Piece.translationCost;
  }
}

export class HotCode {
  private readonly text: Text;
  /** For each instruction, the piece that holds it. */
  private readonly pieces: (Piece | null)[];

  constructor(
    private readonly image: Image,
    readonly memories: Memories,
  ) {
    this.text = textOf(image);
    this.pieces = new Array(Math.ceil(image.textBytes / INSTRUCTION_BYTES)).fill(null);
  }

  /** The piece that holds `pc`, which `window` shows. Each call brings its translation nearer. */
  visit(pc: number, placed: PlacedImage, window: Window): Piece {
    const { words } = this.memories.ram;
    let piece = this.pieces[(pc - placed.base) >> 2];
    if (piece === null || !isCurrent(piece, placed, window, words)) piece = this.cutPiece(pc, placed, window, words);
    if (piece.translation === null && piece.patience-- === 0) piece.translation = this.tryToTranslate(piece);
    return piece;
  }

  private cutPiece(pc: number, placed: PlacedImage, window: Window, words: ReadonlyNumbers): Piece {
    const { base } = placed;
    const fn = this.image.functionAt(pc - base);
    const lowest = fn === undefined ? window.start : Math.max(base + fn.code.start, window.start);
    const highest = fn === undefined ? window.end : Math.min(base + fn.code.end, window.end);
    const start = (pc - ((pc - lowest) % MAX_PIECE_BYTES)) & ~3;
    const end = Math.max(Math.min(start + MAX_PIECE_BYTES, highest & ~3), pc + INSTRUCTION_BYTES) | 0;
    const code: Decoded[] = [];
    for (let at = start; at < end; at += INSTRUCTION_BYTES)
      code.push(this.text.at(at - base, words[(at + window.shift) >> 2]));
    const piece = new Piece(start, end, code, placed);
    this.pieces.fill(piece, (start - base) >> 2, (end - base) >> 2);
    return piece;
  }

  private tryToTranslate({ code, start }: Piece): Translation | null {
    try {
      return translate(code, start, this.memories);
    } catch (error) {
      // Node can be told to make no code from strings. The processor then does all the work.
      if (error instanceof EvalError) return null;
      throw error;
    }
  }
}

/** An image that is loaded again may lie elsewhere, or be linked to other modules. */
function isCurrent(piece: Piece, placed: PlacedImage, window: Window, words: ReadonlyNumbers): boolean {
  if (piece.start < window.start || piece.end > window.end) return false;
  if (piece.seenIn === placed) return true;
  if (piece.seenIn.base !== placed.base) return false;
  const first = (piece.start + window.shift) >> 2;
  const { code } = piece;
  for (let index = 0; index < code.length; index++) {
    if (code[index].word !== words[first + index]) return false;
  }
  piece.seenIn = placed;
  return true;
}

const known = new WeakMap<Memory, WeakMap<Image, HotCode>>();

export function hotCodeOf(image: Image, memories: Memories): HotCode {
  const byImage = known.get(memories.ram) ?? new WeakMap<Image, HotCode>();
  known.set(memories.ram, byImage);
  const last = byImage.get(image);
  const hotCode = last?.memories.states === memories.states ? last : new HotCode(image, memories);
  byImage.set(image, hotCode);
  return hotCode;
}
