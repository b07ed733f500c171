import { PAGE_SIZE } from "../../hal/units.js";
import { type Amount, formatLike } from "./amount.js";

/** Writes sizes and addresses as the exercise has: in the smallest unit that it names, and in hex if it uses hex. */
export class Units {
  private unitBytes = 1;
  private sizeRadix: Amount["radix"] | undefined;
  private addressRadix: Amount["radix"] | undefined;

  noteSize({ unitBytes, radix }: Amount): void {
    if (unitBytes > 1 && (this.unitBytes === 1 || unitBytes < this.unitBytes)) this.unitBytes = unitBytes;
    if (this.sizeRadix !== 10) this.sizeRadix = radix;
  }

  noteAddress({ radix }: Amount): void {
    this.addressRadix ??= radix;
  }

  /** The same as plain data, for the viewer. */
  get style(): { unitBytes: number; suffix: string; isHex: boolean } {
    const { unitBytes } = this;
    const suffix =
      unitBytes === PAGE_SIZE ? " pages" : formatLike(unitBytes, { unitBytes, radix: 10, digits: 0 }).slice(1);
    return { unitBytes, suffix, isHex: (this.addressRadix ?? this.sizeRadix) === 16 };
  }

  size(bytes: number): string {
    return formatLike(bytes, { unitBytes: this.unitBytes, radix: this.sizeRadix ?? 10, digits: 0 });
  }

  address(address: number): string {
    const radix = this.addressRadix ?? this.sizeRadix ?? 10;
    if (radix === 10 && this.unitBytes === PAGE_SIZE && address % PAGE_SIZE === 0) return `page ${address / PAGE_SIZE}`;
    return formatLike(address, { unitBytes: this.unitBytes, radix, digits: 0 });
  }
}
