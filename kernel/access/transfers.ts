import type { Memory } from "../../hal/memory.js";
import type { Mmu } from "../../hal/mmu.js";
import type { Address, PhysicalAddress } from "../../hal/units.js";
import type { Access, Observer } from "../core/observer.js";

type Visit = (physical: PhysicalAddress, sizeBytes: number, offset: number) => void;

/** The full path of a CPU access: through the MMU, past the observer, and piece by piece where pages lie apart. */
export class Transfers {
  constructor(
    private readonly ram: Memory,
    private readonly mmu: Mmu,
    private readonly observer: Observer | null,
  ) {}

  /** Reads 1, 2 or 4 bytes. */
  load(address: Address, sizeBytes: number): number {
    if (this.mmu.contiguousBytes(address, sizeBytes) < sizeBytes) {
      return this.read(address, sizeBytes).reduceRight((value, byte) => value * 256 + byte, 0);
    }
    const physical = this.admit("read", address, sizeBytes);
    const { view } = this.ram;
    if (sizeBytes === 4) return view.getUint32(physical, true);
    return sizeBytes === 2 ? view.getUint16(physical, true) : view.getUint8(physical);
  }

  /** Writes 1, 2 or 4 bytes. */
  store(address: Address, sizeBytes: number, value: number): void {
    if (this.mmu.contiguousBytes(address, sizeBytes) < sizeBytes) {
      this.write(address, Uint8Array.of(value, value >> 8, value >> 16, value >> 24).subarray(0, sizeBytes));
      return;
    }
    const physical = this.admit("write", address, sizeBytes);
    this.ram.store(physical, sizeBytes, value);
    this.observer?.wrote(physical, sizeBytes);
  }

  read(address: Address, sizeBytes: number, access: Access = "read"): Uint8Array {
    const pieces: Uint8Array[] = [];
    this.eachPiece(access, address, sizeBytes, (physical, length) => pieces.push(this.ram.read(physical, length)));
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
    this.writePieces(address, bytes.length, (physical, length, offset) => {
      this.ram.write(physical, length === bytes.length ? bytes : bytes.subarray(offset, offset + length));
    });
  }

  fill(address: Address, value: number, sizeBytes: number): void {
    this.writePieces(address, sizeBytes, (physical, length) => this.ram.fill(physical, value, length));
  }

  /** The ranges may overlap. */
  copy(to: Address, from: Address, sizeBytes: number): void {
    if (this.mmu.userMode) {
      // Bringing in a page of one range can swap out a page of the other, so no translation may be kept.
      this.write(to, this.read(from, sizeBytes, "copy"));
      return;
    }
    const moves: [to: PhysicalAddress, from: PhysicalAddress, sizeBytes: number][] = [];
    this.eachPiece("copy", from, sizeBytes, (source, length, offset) => {
      this.eachPiece("write", to + offset, length, (target, part, within) =>
        moves.push([target, source + within, part]),
      );
    });
    for (const [target, source, length] of to > from ? moves.reverse() : moves) {
      this.ram.copy(target, source, length);
      this.observer?.copied(target, source, length);
    }
  }

  /** Traps or reports as the access would, without making it. */
  check(access: Access, address: Address, sizeBytes: number): void {
    this.eachPiece(access, address, sizeBytes, () => {});
  }

  private writePieces(address: Address, sizeBytes: number, visit: Visit): void {
    // A refused call changes nothing. A user process does not outlive its fault, and a dry run would swap twice.
    const inPieces = this.mmu.contiguousBytes(address, sizeBytes) < sizeBytes;
    if (inPieces && !this.mmu.userMode) this.check("write", address, sizeBytes);
    this.eachPiece("write", address, sizeBytes, (physical, length, offset) => {
      visit(physical, length, offset);
      this.observer?.wrote(physical, length);
    });
  }

  private eachPiece(access: Access, address: Address, sizeBytes: number, visit: Visit): void {
    for (let offset = 0; offset < sizeBytes; ) {
      const length = this.mmu.contiguousBytes(address + offset, sizeBytes - offset);
      visit(this.admit(access, address + offset, length), length, offset);
      offset += length;
    }
  }

  private admit(access: Access, address: Address, sizeBytes: number): PhysicalAddress {
    const physical = this.mmu.translate(address, sizeBytes, access === "write");
    this.observer?.accessing(access, address, physical, sizeBytes);
    return physical;
  }
}
