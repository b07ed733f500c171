/** Plays one turn, and gives its figure. */
export type Turn = () => number | Promise<number>;

/** Short, so that the host's speed seldom changes between two peers' turns. turns.h has the same for C. */
export const TURN_MS = 20;
export const WARM_UP_MS = 200;

/** Does `work` again and again for `ms`, and at least once. Gives the median time in nanoseconds. */
function repeatFor(ms: number, work: () => unknown): number {
  const times: number[] = [];
  const end = performance.now() + ms;
  do {
    const start = performance.now();
    work();
    times.push(performance.now() - start);
  } while (performance.now() < end);
  return median(times) * 1e6;
}

/** Warms `work` up. Each turn then gives the nanoseconds for each of the `count` things that it does. */
export function timed(count: number, work: () => unknown): Turn {
  work();
  repeatFor(WARM_UP_MS, work);
  return () => repeatFor(TURN_MS, work) / count;
}

/** The value below which that `share` of the values lies. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)];
  return below + (sorted[Math.ceil(place)] - below) * (place % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
