import { __GFP_NOWARN, boot, GFP_KERNEL, KernelBug, NULL } from "kmemu";
import { expect, onTestFinished } from "vitest";

export const ALLOCATORS = ["slub", "slab", "slob"] as const;

/** A kernel that is shut down after the test, so that its RAM is reused. */
export function start(options = {}) {
  const k = boot(options);
  onTestFinished(() => k.shutdown());
  return k;
}

/** The report that `action` throws. */
export function bugOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof KernelBug) return error.report;
    throw error;
  }
  throw new Error("expected a KernelBug");
}

export const kindOf = (action) => bugOf(action).kind;

/** Calls `take` until it gives NULL, and returns all that it gave. */
export function takeAll(take) {
  const taken = [];
  for (let item = take(); item !== NULL; item = take()) taken.push(item);
  return taken;
}

/** Takes every page that `gfp` can have. Returns a function that frees them. */
export function exhaust(k, gfp = GFP_KERNEL) {
  const pages = takeAll(() => k.alloc_pages(gfp | __GFP_NOWARN, 0));
  return () => {
    for (const page of pages) k.__free_pages(page, 0);
  };
}

/** Every page is back, the structures are sound, and shutdown finds nothing. */
export function expectAllBack(k) {
  k.reclaim();
  k.verify();
  expect(k.inspect.pages().used).toBe(0);
  k.shutdown();
  expect(k.reports.map(({ message }) => message)).toEqual([]);
}

/** Bytes that differ from seed to seed and from place to place. */
export function pattern(length, seed = 0) {
  const bytes = new Uint8Array(length);
  for (let index = 0; index < length; index++) bytes[index] = Math.imul(index + seed * 7919, 0x9e3779b1) >>> 24;
  return bytes;
}

export const sameBytes = (a, b) => Buffer.compare(a, b) === 0;
