/** The other half of the block that this one was split from, in a tree whose offsets count from `origin`. */
export function buddyOf(start: number, size: number, origin: number): number {
  const isLowerHalf = ((start - origin) / size) % 2 === 0;
  return isLowerHalf ? start + size : start - size;
}
