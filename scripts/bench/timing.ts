import { Bench } from "tinybench";

/** The median time of `work`, in nanoseconds for each of the `count` things that it does. */
export function nanosecondsEach(count: number, work: () => unknown): number {
  const bench = new Bench({ time: 300, iterations: 5, warmupTime: 200, warmupIterations: 3, throws: true });
  const [{ result }] = bench.add("work", () => void work()).runSync();
  if (result === undefined) throw new Error("the benchmark gave no result");
  return ((result.latency.p50 as number) * 1e6) / count;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
