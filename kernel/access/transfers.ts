import type { Memory } from "../../hal/memory.js";
import type { Mmu } from "../../hal/mmu.js";
import type { Address, PhysicalAddress } from "../../hal/units.js";
import { WORD_BYTES } from "../../hal/units.js";
import type { Access, Observer } from "../core/observer.js";

/** A part of an access that lies in one stretch of RAM. */
interface Piece {
  readonly physical: PhysicalAddress;
  readonly length: number;
  /** How far into the access it starts. */
  readonly offset: number;
}

/** The full path of a CPU access: through the MMU, past the observer, and piece by piece where pages lie apart. */
export class Transfers {
  constructor(
    private readonly ram: Memory,
    private readonly mmu: Mmu,
    private readonly observer: Observer | null,
  ) {}

  /** Reads 1, 2 or 4 bytes. */
  load(address: Address, sizeBytes: number): number {
    if (this.isInPieces(address, sizeBytes)) {
      const word = new Uint8Array(WORD_BYTES);
      word.set(this.read(address, sizeBytes));
      return new DataView(word.buffer).getUint32(0, true);
    }
    const physical = this.admit("read", address, sizeBytes);
    const { view } = this.ram;
    if (sizeBytes === 4) return view.getUint32(physical, true);
    return sizeBytes === 2 ? view.getUint16(physical, true) : view.getUint8(physical);
  }

  /** Writes 1, 2 or 4 bytes. */
  store(address: Address, sizeBytes: number, value: number): void {
    if (this.isInPieces(address, sizeBytes)) {
      const word = new Uint8Array(WORD_BYTES);
      new DataView(word.buffer).setUint32(0, value, true);
      this.write(address, word.subarray(0, sizeBytes));
      return;
    }
    const physical = this.admit("write", address, sizeBytes);
    this.ram.store(physical, sizeBytes, value);
    this.observer?.wrote(physical, sizeBytes);
  }

  read(address: Address, sizeBytes: number, access: Access = "read"): Uint8Array {
    const pieces: Uint8Array[] = [];
    this.eachPiece(access, address, sizeBytes, ({ physical, length }) => {
      pieces.push(this.ram.read(physical, length));
    });
    if (pieces.length === 1) return pieces[0];
    const bytes = new Uint8Array(sizeBytes);
    let offset = 0;
    for (const piece of pieces) {
      bytes.set(piece, offset);
      offset += piece.length;
    }
    return bytes;
  }

  write(address: Address, bytes: Uint8Array): void {
    this.writePieces(address, bytes.length, ({ physical, length, offset }) => {
      this.ram.write(physical, bytes.subarray(offset, offset + length));
    });
  }

  fill(address: Address, value: number, sizeBytes: number): void {
    this.writePieces(address, sizeBytes, ({ physical, length }) => this.ram.fill(physical, value, length));
  }

  /** The ranges may overlap. */
  copy(to: Address, from: Address, sizeBytes: number): void {
    if (this.mmu.userMode) {
      // Bringing in a page of one range can swap out a page of the other, so no translation may be kept.
      this.write(to, this.read(from, sizeBytes, "copy"));
      return;
    }
    // All of both ranges is checked before a byte moves. A piece of the source may land in several of the target.
    const moves: { target: PhysicalAddress; source: PhysicalAddress; length: number }[] = [];
    this.eachPiece("copy", from, sizeBytes, (source) => {
      this.eachPiece("write", to + source.offset, source.length, ({ physical, length, offset }) => {
        moves.push({ target: physical, source: source.physical + offset, length });
      });
    });
    // A copy upwards starts at its end, so that it overwrites nothing that it has yet to read.
    if (to > from) moves.reverse();
    for (const { target, source, length } of moves) {
      this.ram.copy(target, source, length);
      this.observer?.copied(target, source, length);
    }
  }

  /** Traps or reports as the access would, without making it. */
  check(access: Access, address: Address, sizeBytes: number): void {
    this.eachPiece(access, address, sizeBytes, () => {});
  }

  private isInPieces(address: Address, sizeBytes: number): boolean {
    return this.mmu.contiguousBytes(address, sizeBytes) < sizeBytes;
  }

  private writePieces(address: Address, sizeBytes: number, write: (piece: Piece) => void): void {
    // A refused call must change nothing, so every piece is checked before the first is written. In user mode that
    // is left out: the process dies of its fault anyway, and the check would swap each page in a second time.
    if (this.isInPieces(address, sizeBytes) && !this.mmu.userMode) this.check("write", address, sizeBytes);
    this.eachPiece("write", address, sizeBytes, (piece) => {
      write(piece);
      this.observer?.wrote(piece.physical, piece.length);
    });
  }

  /** Visits each piece as soon as it is translated, since translating the next may swap this one out. */
  private eachPiece(access: Access, address: Address, sizeBytes: number, visit: (piece: Piece) => void): void {
    for (let offset = 0; offset < sizeBytes; ) {
      const length = this.mmu.contiguousBytes(address + offset, sizeBytes - offset);
      visit({ physical: this.admit(access, address + offset, length), length, offset });
      offset += length;
    }
  }

  /** Translates one piece, and lets the observer refuse it. */
  private admit(access: Access, address: Address, sizeBytes: number): PhysicalAddress {
    const physical = this.mmu.translate(address, sizeBytes, access === "write");
    this.observer?.accessing(access, address, physical, sizeBytes);
    return physical;
  }
}
