import { boot, createHeap, GFP_KERNEL, KiB, MiB, record } from "kmemu";
import { expect, test } from "vitest";
import { ownersAt, seek, strips, useBrowser } from "./support.js";

const open = useBrowser();
const PROJECTOR = { viewport: { width: 1280, height: 720 } };
const hex = (address) => `0x${address.toString(16)}`;

async function expectOnFirstScreen(page, selector) {
  const { y, height } = await page.locator(selector).boundingBox();
  expect(y + height).toBeLessThanOrEqual(720);
}

test("a buddy heap's tree has its blocks for leaves, marks the buddy, and shows what merged", async () => {
  const heap = createHeap({ kind: "buddy", size: MiB, start: MiB });
  const recording = record(heap);
  const blocks = [100, 200, 60].map((size) => heap.alloc(size * KiB));
  const leaves = heap
    .blocks()
    .map(({ address, state }) => `${state === "free" ? "free" : "in use"} at ${hex(address)}`);
  heap.free(blocks[2]);
  const page = await open(recording, PROJECTOR);
  await seek(page, 3);
  expect((await page.locator(".leaf").allTextContents()).sort()).toEqual(leaves.sort());
  expect(await page.textContent(".node.buddy")).toBe("free at 0x130000");
  await expectOnFirstScreen(page, ".pairing");

  const [{ canvas, pointAt, start, end, folds }] = await strips(page, "#heap-0");
  expect([start, end, folds]).toEqual([MiB, 2 * MiB, undefined]);
  const points = [90, 110].map((offset) => pointAt(MiB + offset * KiB, MiB + 128 * KiB));
  // Waste has a colour that is no owner's.
  expect(await ownersAt(canvas, points, ["heap", "free"])).toEqual(["heap", undefined]);

  await seek(page, 4);
  expect(await page.locator(".node.merged").allTextContents()).toEqual(["merged at 0x120000", "merged at 0x130000"]);
});

test("a slab's free list is in the order that kmalloc then follows, on the first screen", async () => {
  const k = boot({ debug: false });
  const recording = record(k);
  const objects = Array.from({ length: 6 }, () => k.kmalloc(150, GFP_KERNEL));
  for (const index of [1, 4]) k.kfree(objects[index]);
  const next = Array.from({ length: 3 }, () => hex(k.kmalloc(150, GFP_KERNEL)));
  k.getmem(100);
  const page = await open(recording, PROJECTOR);
  await seek(page, 8);
  expect(await page.textContent(".free-list")).toBe(`Free list: ${next.join(" → ")} → …`);
  await expectOnFirstScreen(page, ".slab");
  await expectOnFirstScreen(page, ".node.chosen");
  await seek(page, 12);
  await expectOnFirstScreen(page, "#xinu");
});

test("a tiny share stays at the foot of its chart", async () => {
  const k = boot();
  const recording = record(k);
  const block = k.getmem(80);
  k.getmem(8);
  k.freemem(block, 80);
  const page = await open(recording);
  expect(await page.textContent(".percent")).toMatch(/peak 0\.00\d+%/);
  expect(await page.locator(".percent .line").evaluate((line) => line.getBBox().height)).toBeLessThan(1);
});
