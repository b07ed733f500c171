import { GFP_KERNEL } from "../../../kernel/index.js";
import type { Line } from "../input/line.js";
import { highHalf, type Ledger } from "./ledger.js";

/** Enters in a ledger the calls of a program, which names its blocks by address. Address 0 is NULL. */
export class ProgramHeap {
  constructor(private readonly ledger: Ledger) {}

  isLive(address: number): boolean {
    return this.ledger.isLive(highHalf(address), address | 0);
  }

  /** A call that failed allocates nothing. */
  malloc(line: Line, address: number, sizeBytes: number): void {
    checkAddress(line, address);
    if (address !== 0) this.ledger.alloc(line, highHalf(address), address | 0, sizeBytes, GFP_KERNEL);
  }

  /** A result of NULL is a failure, which leaves the block as it was, unless the call asked for 0 bytes. */
  realloc(line: Line, old: number, address: number, sizeBytes: number): void {
    checkAddress(line, address);
    if (address === 0) {
      if (sizeBytes === 0) this.free(line, old);
    } else if (this.isLive(old)) {
      this.ledger.rename(line, highHalf(old), old | 0, highHalf(address), address | 0);
      this.ledger.realloc(line, highHalf(address), address | 0, sizeBytes, GFP_KERNEL);
    } else {
      this.malloc(line, address, sizeBytes);
    }
  }

  free(line: Line, address: number): void {
    if (address !== 0) this.ledger.free(line, highHalf(address), address | 0);
  }
}

function checkAddress(line: Line, address: number): void {
  if (!Number.isSafeInteger(address)) throw line.error("the address is 2^53 or more; record without memory tagging");
}
