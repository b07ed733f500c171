/** The last item that starts at or before `position`, of items in ascending order. */
export function lastAtOrBefore<T>(items: readonly T[], position: number, startOf: (item: T) => number): T | undefined {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (startOf(items[middle]) <= position) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? undefined : items[low - 1];
}
