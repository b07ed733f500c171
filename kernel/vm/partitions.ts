// Processes in contiguous partitions, cut from Xinu's heap by first fit.
//
//   base                                          base + size
//   | text | data | bss | heap | stack |
//
// When a program's addresses are bound decides whether it can move. Under a relocation register it
// holds only logical addresses, so moving it takes a copy and one new register value.
import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import type { MmuRegisters } from "../../hal/mmu.js";
import { NULL, type PhysicalAddress } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { ANY_SIZE } from "../core/observer.js";
import type { Memlist } from "../xinu/memlist.js";
import { type AddressSpace, resolveSpace, Space } from "./address-space.js";
import { Program, type ProgramImage, type Segments } from "./program.js";

const BINDINGS = ["absolute", "load-time", "run-time"] as const;
/** When a program's addresses are tied to memory: by the linker, by the loader, or by the MMU on each access. */
export type Binding = (typeof BINDINGS)[number];

/** A loaded program. */
export interface Partition extends AddressSpace {
  readonly binding: Binding;
  /** Where it is in RAM now. */
  readonly base: PhysicalAddress;
  readonly sizeBytes: number;
  /** In the addresses that the process itself uses. */
  readonly segments: Segments;
}

/** Contiguous partitions. */
export interface PartitionCalls {
  /** Loads a program into Xinu's heap, compacting it if need be. Returns `null`, and logs why, if there is no place. */
  loadProgram(image: ProgramImage, binding: Binding): Partition | null;
  /** Slides the unpinned run-time partitions towards `minheap`. Returns how many bytes moved. */
  compact(): number;
  /** Keeps a partition where it is, for I/O, even if its process ends. Returns its base. Calls nest. */
  pinPartition(partition: Partition): PhysicalAddress;
  /** Undoes one `pinPartition`. */
  unpinPartition(partition: Partition): void;
}

class LoadedProgram extends Space implements Partition {
  registers: MmuRegisters;
  pins = 0;

  constructor(
    name: string,
    gate: Gate,
    readonly binding: Binding,
    public base: PhysicalAddress,
    readonly sizeBytes: number,
    readonly segments: Segments,
    private readonly release: (partition: LoadedProgram) => void,
  ) {
    super(name, gate);
    this.registers = this.registersAt(base);
  }

  registersAt(base: PhysicalAddress): MmuRegisters {
    return Object.freeze({
      mode: this.binding === "run-time" ? "relocation" : "base-limit",
      base,
      limit: this.sizeBytes,
    });
  }

  destroy(): void {
    if (this.pins === 0) this.release(this);
    this.destroyed = true;
  }
}

/** `reloadRegisters` makes the MMU see a change to the running process's registers. */
export function partitionCalls(gate: Gate, ram: Memory, memlist: Memlist, reloadRegisters: () => void): PartitionCalls {
  const { observer } = gate;
  const partitions = new Set<LoadedProgram>();

  function occupy(partition: LoadedProgram): void {
    observer?.allocated("partition", partition.base, partition.sizeBytes, "written", {
      label: JSON.stringify(partition.name),
    });
  }

  function vacate(call: string, { base, sizeBytes }: LoadedProgram): void {
    observer?.freeing(call, "partition", base, ANY_SIZE);
    observer?.freed(base);
    memlist.give(base, sizeBytes);
  }

  function release(partition: LoadedProgram): void {
    vacate("the release", partition);
    partitions.delete(partition);
  }

  function compact(): number {
    const movable = [...partitions].filter(({ binding, pins }) => binding === "run-time" && pins === 0);
    let movedBytes = 0;
    for (const partition of movable.sort((a, b) => a.base - b.base)) {
      const { base, sizeBytes } = partition;
      const canDescend = memlist
        .blocks()
        .some(({ address, length }) => address < base && (length >= sizeBytes || address + length === base));
      if (!canDescend) continue;
      // The free list writes its headers into whatever it is given, so the contents wait outside.
      const contents = ram.read(base, sizeBytes);
      const arrive = observer?.displacing(base, sizeBytes);
      vacate("compaction", partition);
      partition.base = memlist.takeLow(sizeBytes);
      partition.registers = partition.registersAt(partition.base);
      ram.write(partition.base, contents);
      occupy(partition);
      arrive?.(partition.base);
      reloadRegisters();
      movedBytes += sizeBytes;
    }
    return movedBytes;
  }

  function place({ origin, sizeBytes }: Program, binding: Binding): PhysicalAddress {
    if (binding === "absolute") return memlist.takeAt(origin, sizeBytes);
    const base = memlist.takeLow(sizeBytes);
    if (base !== NULL || memlist.freeBytes < sizeBytes) return base;
    gate.log.print(`loadProgram: no hole holds ${sizeBytes} bytes; compaction moved ${compact()}`);
    return memlist.takeLow(sizeBytes);
  }

  return {
    loadProgram(image, binding) {
      const call = "loadProgram";
      gate.enterSleeping(call);
      const program = new Program(gate, call, image);
      if (!BINDINGS.includes(binding)) gate.refuse(call, "binding", `one of ${BINDINGS.join(", ")}`, binding);
      if (gate.injectsFault(call)) return null;
      const { name, sizeBytes } = program;
      const base = place(program, binding);
      if (base === NULL) {
        const cause =
          binding === "absolute"
            ? `its place, at ${hex(program.origin)}, is not free heap`
            : `${memlist.freeBytes} are free, and no hole is large enough`;
        gate.log.print(`${call}: ${name} needs ${sizeBytes} bytes, but ${cause}`);
        return null;
      }
      const seenAt = binding === "run-time" ? 0 : base;
      ram.fill(base, 0, sizeBytes);
      ram.write(base, program.relocatedTo(seenAt));
      const partition = new LoadedProgram(name, gate, binding, base, sizeBytes, program.segmentsAt(seenAt), release);
      partitions.add(partition);
      occupy(partition);
      return partition;
    },
    compact() {
      gate.enterSleeping("compact");
      return compact();
    },
    pinPartition(handle) {
      gate.enter();
      const partition = resolveSpace(gate, "pinPartition", handle, LoadedProgram, "loadProgram");
      partition.pins++;
      return partition.base;
    },
    unpinPartition(partition) {
      gate.enter();
      if (!(partition instanceof LoadedProgram && partitions.has(partition) && partition.pins > 0)) {
        return gate.raise("invalid-free", "unpinPartition: the partition is not pinned");
      }
      if (partition.pins === 1 && partition.destroyed) release(partition);
      partition.pins--;
    },
  };
}
