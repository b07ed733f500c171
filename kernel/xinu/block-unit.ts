// This file imports nothing, which lets the bundler put the constant's value wherever it is used.

/** Block sizes and addresses are multiples of this: the room that a free block's header needs. */
export const BLOCK_UNIT = 8;

export function isWholeUnits(bytes: number): boolean {
  return (bytes & (BLOCK_UNIT - 1)) === 0;
}

/** Right for sizes beyond 32 bits too. */
export function roundUpToUnits(bytes: number): number {
  const paddingBytes = (BLOCK_UNIT - bytes) & (BLOCK_UNIT - 1);
  return bytes + paddingBytes;
}
