import { boards, defineBoard, InputError, KiB, MiB } from "kmemu";
import { expect, test } from "vitest";
import { start } from "../support.js";

test.each(Object.values(boards))("$name survives a trip through JSON, and boots", (board) => {
  const copy = defineBoard(JSON.parse(JSON.stringify(board)));
  expect(copy).toEqual(board);
  const k = start({ board: copy });
  k.verify();
  expect(k.dmesg()).toContain(`booting ${board.name}`);
});

test.each([
  [{ xinuHeap: { start: 512 * KiB, end: 1 * MiB } }, /xinuHeap .* overlaps image .*start xinuHeap at 0x100000/],
  [{ bounce: { start: 1 * MiB + 1, end: 2 * MiB } }, /bounce\.start .* not aligned .* 1048576 or 1052672/],
  [{ image: { start: 0, end: 128 * KiB } }, /do not fit the image .* raise image\.end to 0x61000/],
  [{ ram: 2048 * MiB }, /ram is 0x80000000; lower it/],
  [{ ram: "16M" }, /ram is "16M"/],
  [{ ram: 8 * MiB }, /zones\.NORMAL .* the end of ram/],
  [{ zones: { DMA: 8 * MiB, NORMAL: 4 * MiB } }, /zones\.NORMAL .* raise it above 0x800000/],
  [{ zones: { Normal: 4 * MiB } }, /unknown field "Normal"; use DMA, NORMAL, HIGHMEM/],
  [{ zones: { DMA: 4 * MiB, HIGHMEM: 16 * MiB } }, /xinuHeap reaches into HIGHMEM/],
  [{ maxOrder: undefined }, /maxOrder is missing/],
  [{ cacheLine: 48 }, /cacheLine .* power of two/],
  [{ reserved: [{ start: 2 * MiB, end: 2 * MiB }] }, /reserved\[0\] is empty/],
  [{ reserved: [{ start: 2 * MiB, end: 3 * MiB, kind: "flash" }] }, /reserved\[0\]\.kind/],
  [{ image: { start: 2 * MiB, end: 3 * MiB }, bounce: { start: 0, end: 1 * MiB } }, /bounce includes page 0/],
  [{ xinuheap: {} }, /unknown field "xinuheap"/],
])("a board with %j is refused with the field and the cure", (change, message) => {
  const define = () => defineBoard({ ...boards.xinu16, ...change });
  expect(define).toThrow(InputError);
  expect(define).toThrow(message);
});

test("the end that the error proposes for the image is enough", () => {
  expect(start({ board: { ...boards.xinu16, image: { start: 0, end: 0x61000 } } }).end).toBe(0x61000);
});
