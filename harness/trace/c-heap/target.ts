// An allocator in C, as a replay target. The optimized build runs the trace. If it goes wrong, the same calls are made
// on a build without optimization, which tells the line exactly.
import type { CompiledAllocator } from "../../../c/lab/compile.js";
import { Fault } from "../../../c/lab/fault.js";
import type { Handout } from "../../../c/lab/handout.js";
import { HEAP_START } from "../../../c/lab/memory.js";
import { Provenance } from "../../../c/lab/provenance.js";
import { type Address, KiB } from "../../../hal/units.js";
import { NO_BLOCK, Stop, type UserTarget } from "../targets/target.js";
import { describeFault } from "./report.js";
import { AllocatorRun } from "./run.js";

/** An allocator in C, and the rules that it is held to. */
export interface CHeap {
  readonly name: string;
  readonly handout: Handout;
  readonly compiled: CompiledAllocator;
}

type Call = (run: AllocatorRun) => Address;

/** A longer trace is not kept for a second run. */
const MAX_KEPT_CALLS = 1_000_000;
/** Code that is not optimized takes up to this many times the instructions. */
const UNOPTIMIZED_PATIENCE = 20;
const MAX_OUTPUT_CHARACTERS = 64 * KiB;

const INEXACT = "That line is from optimized code, and may be a little off.";
const ONLY_OPTIMIZED =
  "Without optimization it does not go wrong there: look for a variable that is read before it is set.";
const NARROW =
  "If it passes the course's driver, it may need a 64-bit size_t or pointer: on the board they have 32 bits.";

export function cTarget(heap: CHeap): UserTarget {
  const run = new AllocatorRun(heap.compiled.image, heap.handout, createOutput(heap.name));
  const history: { call: Call; result: Address }[] = [];
  let calls = 0;

  function make(call: Call): Address {
    calls++;
    try {
      const result = call(run);
      if (calls <= MAX_KEPT_CALLS) history.push({ call, result });
      return result;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      if (calls > MAX_KEPT_CALLS) throw toStop(run, error, INEXACT);
      throw explain(call, error) ?? toStop(run, error, INEXACT, ONLY_OPTIMIZED);
    }
  }

  /** Undefined if the other build does not go wrong at the same call. */
  function explain(last: Call, { rule }: Fault): Stop | undefined {
    const plain = new AllocatorRun(heap.compiled.unoptimized(), heap.handout, () => {}, new Provenance());
    let isLast = false;
    try {
      plain.patience = UNOPTIMIZED_PATIENCE;
      if (!history.every(({ call, result }) => call(plain) === result)) return undefined;
      isLast = true;
      if (rule === "endless loop") plain.patience = 1;
      last(plain);
      return undefined;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return isLast ? toStop(plain, error) : undefined;
    }
  }

  function toStop(failed: AllocatorRun, fault: Fault, ...notes: string[]): Stop {
    const details = [...describeFault(failed, fault), ...notes, ...(heap.compiled.mayNeed64Bits ? [NARROW] : [])];
    return new Stop(`${fault.rule}: ${fault.message}`, true, fault.block ?? NO_BLOCK, details);
  }

  return {
    name: heap.name,
    start: HEAP_START,
    names: run.names,
    alloc: (sizeBytes) => make((each) => each.alloc(sizeBytes)),
    realloc: (address, oldSizeBytes, sizeBytes) => make((each) => each.realloc(address, oldSizeBytes, sizeBytes)),
    free(address) {
      make((each) => {
        each.free(address);
        return NO_BLOCK;
      });
    },
    peakFootprintBytes: () => run.footprintBytes,
    heldBytes: () => null,
    instructionsPerCall: () => (run.machine.instructions - run.initInstructions) / Math.max(calls, 1),
  };
}

/** What the allocator prints goes to standard error, since standard output may be JSON. */
function createOutput(name: string): (text: string) => void {
  let room = MAX_OUTPUT_CHARACTERS;
  return (text) => {
    if (room <= 0) return;
    process.stderr.write(text.slice(0, room));
    room -= text.length;
    if (room <= 0) process.stderr.write(`\nThe rest of what ${name} prints is left out.\n`);
  };
}
