import type { Snoop } from "../hal/bus.js";
import { Bus } from "../hal/bus.js";
import { Clock } from "../hal/clock.js";
import { Cpu } from "../hal/cpu.js";
import type { Complain, Trap } from "../hal/fault.js";
import type { InterruptTiming } from "../hal/interrupt-controller.js";
import { InterruptController } from "../hal/interrupt-controller.js";
import type { Memory } from "../hal/memory.js";
import { Mmu } from "../hal/mmu.js";
import { PhysicalMap, type SpecialRange } from "../hal/physical-map.js";
import { SwapStore } from "../hal/swap-store.js";
import type { Address } from "../hal/units.js";
import { PAGE_SIZE } from "../hal/units.js";
import { type Board, lowMemoryEnd } from "./board.js";
import { type ImageLayout, layOutImage } from "./image.js";

/** A board's hardware, as one CPU sees it. */
export interface Machine {
  readonly board: Board;
  readonly image: ImageLayout;
  readonly ram: Memory;
  readonly map: PhysicalMap;
  readonly clock: Clock;
  readonly interrupts: InterruptController;
  readonly cpu: Cpu;
  readonly mmu: Mmu;
  readonly bus: Bus;
  readonly swap: SwapStore;
}

/** Where the hardware enters the kernel. */
export interface Vectors {
  readonly trap: Trap;
  readonly complain: Complain;
  readonly interrupt: (line: number) => void;
  /** For a user page that is not present. Returns true if the access should be tried again. */
  readonly pageFault: (address: Address, isWrite: boolean) => boolean;
  /** For `Cpu.trapNextStep`. */
  readonly step: () => void;
  readonly snoop: Snoop;
}

export function assembleMachine(board: Board, ram: Memory, vectors: Vectors, timing: InterruptTiming | null): Machine {
  const { trap, complain, snoop } = vectors;
  const image = layOutImage(board);
  const special: SpecialRange[] = board.reserved.map(({ start, end, kind = "hole" }) => ({ start, end, kind }));
  special.push({ start: image.vectors.start, end: image.text.end, kind: "text" });
  special.sort((a, b) => a.start - b.start);
  const map = new PhysicalMap(board.ram, lowMemoryEnd(board), special);
  const clock = new Clock();
  const interrupts = new InterruptController(() => cpu.attend(), timing);
  const cpu: Cpu = new Cpu(clock, interrupts, trap, vectors.interrupt, vectors.step);
  const mmu = new Mmu(ram, map, image.tables.pageDirectory.start / PAGE_SIZE, trap, vectors.pageFault);
  const bus = new Bus({ ram, map, clock, interrupts, cpu, trap, complain, snoop }, 2 ** board.dmaBits - 1);
  const swap = new SwapStore(board.swap / PAGE_SIZE, ram, clock);
  return { board, image, ram, map, clock, interrupts, cpu, mmu, bus, swap };
}
