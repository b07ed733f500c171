import { KiB, MiB } from "../hal/units.js";
import type { Board } from "./board.js";
import { defineBoard } from "./define.js";

/** The built-in boards. */
export const boards: {
  /** The default: 16 MiB with a DMA zone, a normal zone and Xinu's heap. Its devices reach only ZONE_DMA. */
  readonly xinu16: Board;
  /** 16 MiB and no zones: all from the image's end to MAXADDR is Xinu's free list. */
  readonly xinuClassic: Board;
  /** A 32-bit PC with 1 GiB: DMA below 16 MiB, NORMAL below 896 MiB, HIGHMEM above. */
  readonly pc32: Board;
} = Object.freeze({
  xinu16: defineBoard({
    name: "xinu16",
    ram: 16 * MiB,
    maxOrder: 9,
    image: { start: 0, end: 1 * MiB },
    zones: { DMA: 4 * MiB, NORMAL: 12 * MiB },
    xinuHeap: { start: 12 * MiB, end: 16 * MiB },
    bounce: { start: 1 * MiB, end: 1280 * KiB },
    dmaBits: 22,
    swap: 64 * MiB,
  }),
  xinuClassic: defineBoard({
    name: "xinuClassic",
    ram: 16 * MiB,
    maxOrder: 9,
    image: { start: 0, end: 1 * MiB },
    zones: {},
    xinuHeap: { start: 1 * MiB, end: 16 * MiB },
  }),
  pc32: defineBoard({
    name: "pc32",
    ram: 1024 * MiB,
    maxOrder: 10,
    image: { start: 16 * MiB, end: 28 * MiB },
    zones: { DMA: 16 * MiB, NORMAL: 896 * MiB, HIGHMEM: 1024 * MiB },
    xinuHeap: { start: 28 * MiB, end: 44 * MiB },
    bounce: { start: 1 * MiB, end: 2 * MiB },
    reserved: [
      { start: 640 * KiB, end: 960 * KiB, kind: "hole" },
      { start: 960 * KiB, end: 1 * MiB, kind: "rom" },
    ],
    swap: 256 * MiB,
  }),
});
