// Locks between CPUs. Each is two words of RAM:
//
//   | holder: 0 if free, else 1 + the CPU's number | how many times it has been taken |
//
// A board with one CPU has no `Locks` at all.

import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import type { WordIndex } from "../../hal/units.js";
import type { Raise } from "./reports.js";

export const LOCK_WORDS = 2;

const SPINS_BEFORE_SLEEP = 200;
const SLEEP_MS = 0.25;
/** A lock is held for microseconds. One that is not let go in this long has lost its holder. */
const PATIENCE_MS = 3000;

export class Locks {
  constructor(
    private readonly ram: Memory,
    private readonly cpu: number,
    private readonly raise: Raise,
  ) {}

  acquire(lock: WordIndex, name: string): void {
    if (this.ram.compareExchange(lock, 0, this.cpu + 1) !== 0) this.contend(lock, name);
    this.ram.addToWord(lock + 1, 1);
  }

  tryAcquire(lock: WordIndex): boolean {
    if (this.ram.compareExchange(lock, 0, this.cpu + 1) !== 0) return false;
    this.ram.addToWord(lock + 1, 1);
    return true;
  }

  release(lock: WordIndex): void {
    this.ram.atomicStore(lock, 0);
  }

  private contend(lock: WordIndex, name: string): void {
    const { words } = this.ram;
    let turn = words[lock + 1];
    let waitedMs = 0;
    for (let spins = 0; ; spins++) {
      const holder = this.ram.atomicLoad(lock);
      if (holder === 0 && this.ram.compareExchange(lock, 0, this.cpu + 1) === 0) return;
      if (holder === 0 || spins < SPINS_BEFORE_SLEEP) continue;
      // Nobody wakes a sleeper: that keeps `release` to a single store.
      if (this.ram.sleepWhile(lock, holder, SLEEP_MS)) waitedMs += SLEEP_MS;
      if (words[lock + 1] !== turn) waitedMs = 0;
      turn = words[lock + 1];
      if (waitedMs < PATIENCE_MS) continue;
      const held = `CPU ${holder - 1} has held the ${name} lock at ${hex(lock * 4)} for ${PATIENCE_MS / 1000} seconds`;
      this.raise("deadlock", `${held}, and CPU ${this.cpu} needs it: its thread has died, or never unlocks`);
    }
  }
}
