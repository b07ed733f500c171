import type { Range } from "../../hal/units.js";
import type { Block } from "./block.js";
import type { Checker } from "./checker.js";

interface Loan extends Range {
  readonly lender: Block;
}

/**
 * Tells the checker about heaps inside their callers' blocks. The checker knows one block at a byte, so a block is
 * set aside while any heap lies in it. Then it cannot be freed, and of a heap's bytes only its live blocks are open.
 */
export class Loans {
  private readonly loans = new Set<Loan>();

  constructor(private readonly checker: Checker) {}

  /** Lends a range that its caller may write. Returns what ends the loan. */
  lend(range: Range): () => void {
    const found = this.checker.blocks.liveAt(range.start);
    const live = found?.state === "live" && found.holds(range.start) ? found : undefined;
    const lender = live ?? [...this.loans].findLast((loan) => loan.lender.holds(range.start))?.lender;
    // The kernel's data is in no block, and is open to all.
    if (lender === undefined) return () => {};
    if (lender === live) this.setAside(lender);
    const standIn = this.cover(range);
    this.checker.freed(range.start);
    this.checker.blocks.forget(standIn);

    const loan = { ...range, lender };
    this.loans.add(loan);
    return () => this.end(loan);
  }

  private end(loan: Loan): void {
    this.loans.delete(loan);
    const isStillLending = [...this.loans].some(({ lender }) => lender === loan.lender);
    if (isStillLending) this.setAside(this.cover(loan));
    else this.checker.blocks.add(loan.lender, "kept");
  }

  /** Makes a range one live block. */
  private cover({ start, end }: Range): Block {
    this.checker.allocated("heap", start, end - start, "unwritten");
    return this.checker.blocks.startingAt(start) as Block;
  }

  /** Drops the record of a block, and leaves its bytes open. */
  private setAside(block: Block): void {
    const { blocks } = this.checker;
    blocks.forget(block);
    blocks.held--;
    block.state = "freed";
  }
}
