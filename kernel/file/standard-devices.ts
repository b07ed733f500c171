// /dev/null, /dev/zero, /dev/random and /dev/urandom, which no module has to make.
import type { Address } from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import { EFAULT } from "../core/errno.js";
import { seededRandom } from "../core/random.js";
import { atOnce, type Wait } from "../task/process.js";
import type { MappingHost } from "../vm/file-area.js";
import { mapAnonymous } from "../vm/mapping-calls.js";
import { despiteSlowFaults } from "../vm/slow-fault.js";
import { deviceNumber } from "./char-devices.js";
import type { FileOperations } from "./node.js";
import type { FileTable } from "./table.js";

const MEMORY_MAJOR = 1;
const OPEN_TO_ALL = 0o666;

export function addStandardDevices(table: FileTable, host: Omit<MappingHost, "threads">, transfers: Transfers): void {
  const { mmu } = host.core.machine;
  // The bytes are the same in every run, and leave the scenario's own random numbers alone.
  const random = seededRandom(1);

  /** Fills some of the first bytes, all in one page. Gives how many, which is 0 at a bad address. */
  function fillSome(at: Address, count: number, nextByte: () => number): number {
    const length = mmu.contiguousBytes(at, count);
    if (mmu.tryTranslate(at, length, true) < 0) return 0;
    transfers.write(at, Uint8Array.from({ length }, nextByte));
    return length;
  }

  function* fill(buffer: Address, count: number, nextByte: () => number): Wait<number> {
    for (let done = 0; done < count; ) {
      const attempt = (): number => mmu.inMode(true, () => fillSome(buffer + done, count - done, nextByte));
      const filled = yield* despiteSlowFaults(host.scheduler, attempt);
      if (filled === 0) return done === 0 ? -EFAULT : done;
      done += filled;
    }
    return count;
  }

  function add(name: string, minor: number, own: FileOperations): void {
    const open = (): Wait<FileOperations> =>
      atOnce({ write: (_buffer, count) => atOnce(count), llseek: () => atOnce(0), ...own });
    table.addStandard(`/dev/${name}`, deviceNumber(MEMORY_MAJOR, minor), { mode: OPEN_TO_ALL, open });
  }

  const noise: FileOperations = { read: (buffer, count) => fill(buffer, count, () => random() * 256) };
  add("null", 3, { read: () => atOnce(0) });
  add("zero", 5, {
    read: (buffer, count) => fill(buffer, count, () => 0),
    mmap: (request) => mapAnonymous(host, request),
  });
  add("random", 8, noise);
  add("urandom", 9, noise);
}
