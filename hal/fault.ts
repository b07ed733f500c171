/** An operation that the hardware refuses. */
export interface Fault {
  readonly kind:
    | "null-dereference"
    | "page-fault"
    | "protection-fault"
    | "dma-unreachable"
    | "deadlock"
    | "bad-argument";
  readonly summary: string;
  readonly address?: number;
}

/** Where the hardware sends its faults. The faulting operation never resumes. */
export type Trap = (fault: Fault) => never;

/** True for a whole number that is not negative: what an address, a size or a count must be. */
export function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0;
}
