const TLB_ENTRIES = 16;
/** What `lookup` returns on a miss. A cached entry is never zero, because it is present. */
export const TLB_MISS = 0;

/**
 * A fully associative cache of page table entries, replaced in turn. It does not watch the
 * tables: an entry that changes in RAM stays as it was here until it is flushed.
 */
export class Tlb {
  hits = 0;
  misses = 0;
  flushes = 0;
  /** Changes whenever an address may have come to mean something else. A translation can be kept until it does. */
  epoch = 0;
  private readonly pageNumbers: number[] = new Array(TLB_ENTRIES).fill(-1);
  private readonly entries: number[] = new Array(TLB_ENTRIES).fill(TLB_MISS);
  private victim = 0;

  /** Does not count as a hit or a miss. */
  lookup(pageNumber: number): number {
    const index = this.pageNumbers.indexOf(pageNumber);
    return index === -1 ? TLB_MISS : this.entries[index];
  }

  /** The entries that are in use, in the order of their slots. */
  contents(): [pageNumber: number, entry: number][] {
    const slots = this.pageNumbers.map((pageNumber, index): [number, number] => [pageNumber, this.entries[index]]);
    return slots.filter(([pageNumber]) => pageNumber !== -1);
  }

  insert(pageNumber: number, entry: number): void {
    let index = this.pageNumbers.indexOf(pageNumber);
    if (index === -1) {
      index = this.victim;
      this.victim = (this.victim + 1) % TLB_ENTRIES;
    }
    this.pageNumbers[index] = pageNumber;
    this.entries[index] = entry;
  }

  flushPage(pageNumber: number): void {
    const index = this.pageNumbers.indexOf(pageNumber);
    if (index !== -1) this.pageNumbers[index] = -1;
    this.epoch++;
  }

  flush(): void {
    this.pageNumbers.fill(-1);
    this.flushes++;
    this.epoch++;
  }
}
