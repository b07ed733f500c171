import type { Address, Range } from "../../hal/units.js";
import type { Observer } from "../core/observer.js";
import type { Block } from "./block.js";
import type { BlockTable } from "./block-table.js";

interface Loan extends Range {
  readonly lender: Block;
}

/**
 * Tells the checker about heaps inside their callers' blocks. The checker knows one block at a byte, so a block is
 * set aside while any heap lies in it. Then it cannot be freed, and of a heap's bytes only its live blocks are open.
 */
export class Loans {
  private readonly loans = new Set<Loan>();

  constructor(
    private readonly blocks: BlockTable,
    private readonly checker: Pick<Observer, "allocated" | "freed">,
  ) {}

  /** Lends a range that its caller may write. Returns what ends the loan. */
  lend(range: Range): () => void {
    const found = this.blocks.liveAt(range.start);
    const live = found?.state === "live" && found.holds(range.start) ? found : undefined;
    const lender = live ?? [...this.loans].findLast((loan) => loan.lender.holds(range.start))?.lender;
    // The kernel's data is in no block, and is open to all.
    if (lender === undefined) return () => {};
    if (lender === live) this.setAside(lender);
    const standIn = this.cover(range);
    this.checker.freed(range.start);
    this.blocks.forget(standIn);

    const loan = { ...range, lender };
    this.loans.add(loan);
    return () => this.end(loan);
  }

  /** The block at `address`, if it is set aside for a heap. */
  lenderAt(address: Address): Block | undefined {
    if (this.loans.size === 0) return undefined;
    return [...this.loans].find(({ lender }) => lender.address === address)?.lender;
  }

  private end(loan: Loan): void {
    this.loans.delete(loan);
    const isStillLending = [...this.loans].some(({ lender }) => lender === loan.lender);
    if (isStillLending) this.setAside(this.cover(loan));
    else this.blocks.add(loan.lender, "kept");
  }

  /** Makes a range one live block. */
  private cover({ start, end }: Range): Block {
    this.checker.allocated("heap", start, end - start, "unwritten");
    return this.blocks.startingAt(start) as Block;
  }

  /** Drops the record of a block, and leaves its bytes open. */
  private setAside(block: Block): void {
    const { blocks } = this;
    blocks.forget(block);
    blocks.held--;
    block.state = "freed";
  }
}
