// A process's malloc: an explicit list with boundary tags, in the process's own memory.
//
//   | the list's head | header, payload, footer | header, ... |
//
// Its tags and links go through the MMU, so they move and are swapped out with the rest of the process.
import { hex } from "../../hal/format.js";
import type { Mmu } from "../../hal/mmu.js";
import { type Address, NULL, type Range, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import { Block } from "../../kernel/debug/block.js";
import { withSites } from "../../kernel/debug/evidence.js";
import { groupLeaks } from "../../kernel/debug/leaks.js";
import { captureSite, type Site } from "../../kernel/debug/sites.js";
import { explicit } from "../../kernel/heaps/kinds/explicit.js";
import type { HeapSettings } from "../../kernel/heaps/options.js";
import { Arena } from "../../kernel/heaps/parts/arena.js";
import type { Manager } from "../../kernel/heaps/parts/manager.js";
import { toHeapSettings } from "../../kernel/heaps/settings.js";
import type { Engine } from "../check/engine.js";
import { HeapBlocks } from "../check/values/heap-blocks.js";
import { runtimeOf } from "../run/runtime.js";

/** That of `max_align_t`. */
const ALIGNMENT = 16;

class TranslatedArena extends Arena {
  private readonly mmu: Mmu;

  constructor({ machine, gate }: MemoryCore, { start, end }: Range, settings: HeapSettings) {
    const region = { start: start + explicit.besideBytes(settings), end };
    super(machine.ram, region, start, settings.align, explicit.shape(settings), gate.raise);
    this.mmu = machine.mmu;
  }

  override word(address: Address): number {
    return super.word(this.mmu.translate(address, WORD_BYTES, false));
  }

  override setWord(address: Address, value: number): void {
    super.setWord(this.mmu.translate(address, WORD_BYTES, true), value);
  }
}

/** Make it, and use it, in the process itself. */
export class ProcessHeap {
  private readonly core: MemoryCore;
  private readonly engine: Engine;
  private readonly arena: Arena;
  private readonly manager: Manager;
  private readonly blocks: HeapBlocks;
  /** For a block that was moved up to align it, where its payload really starts. */
  private readonly paddedPayloads = new Map<Address, Address>();
  private allocations = 0;

  constructor(
    host: CodeHost,
    range: Range,
    private readonly mayFailOnPurpose: boolean,
  ) {
    const settings = toHeapSettings({ kind: "explicit", size: range.end - range.start, align: ALIGNMENT });
    this.core = host.core;
    this.engine = runtimeOf(host).engine;
    this.arena = new TranslatedArena(host.core, range, settings);
    this.manager = explicit.create(this.arena, settings);
    this.blocks = new HeapBlocks(range);
    this.engine.watchHeap(this.blocks);
  }

  /** Returns NULL if nothing fits. A size of 0 gets a block too. */
  allocate(call: string, sizeBytes: number, alignment = ALIGNMENT): Address {
    const { arena } = this;
    const paddedBytes = Math.max(sizeBytes, 1) + Math.max(alignment - ALIGNMENT, 0);
    if (paddedBytes > arena.maxRequestBytes) return NULL;
    if (this.mayFailOnPurpose && this.core.gate.injectsFault(call)) return NULL;
    const taken = this.manager.take(arena.lengthFor(paddedBytes));
    if (taken === NULL) return NULL;
    const payload = taken + arena.headerBytes;
    const address = roundUp(payload, alignment);
    if (address !== payload) this.paddedPayloads.set(address, payload);
    const serial = this.allocations++;
    this.blocks.add(new Block("malloc", address, sizeBytes, serial, undefined, undefined, null, this.site()));
    this.engine.markUnwritten(address, sizeBytes);
    return address;
  }

  /** Takes memory for the library itself, for good. Returns NULL if nothing fits. */
  reserve(sizeBytes: number): Address {
    const taken = this.manager.take(this.arena.lengthFor(sizeBytes));
    return taken === NULL ? NULL : taken + this.arena.headerBytes;
  }

  /** The live block that starts at `address`. `ifFreed` is the bug that a freed one is. */
  require(call: string, address: Address, ifFreed: "double-free" | "use-after-free"): Block {
    const live = this.blocks.live.get(address);
    if (live !== undefined) return live;
    const block = this.blocks.at(address);
    const place = block?.locate(address) ?? "no block of the program's heap";
    const finding =
      block?.address === address
        ? { kind: ifFreed, summary: `${call} of ${block.describe()}`, address }
        : { kind: "invalid-free" as const, summary: `${call} of ${hex(address)}, which is ${place}`, address };
    return this.core.gate.reports.throw(withSites(finding, { allocated: block?.allocatedAt, freed: block?.freedAt }));
  }

  release(block: Block): void {
    const payload = this.paddedPayloads.get(block.address) ?? block.address;
    this.manager.give(payload - this.arena.headerBytes);
    this.paddedPayloads.delete(block.address);
    this.blocks.live.delete(block.address);
    block.state = "freed";
    block.endings++;
    block.freedAt = this.site();
  }

  reportLeaks(when: string): void {
    const { checker, gate } = this.core;
    if (checker === null) return;
    const leaks = [...this.blocks.live.values()].map(({ noun, allocatedAt, address, sizeBytes }) => ({
      noun,
      site: allocatedAt,
      address,
      sizeBytes,
      cure: "Free each block before the program ends, on every path out.",
    }));
    for (const finding of groupLeaks(leaks, when)) gate.reports.add(finding);
  }

  private site(): Site {
    const { debug, stacks } = this.core.settings;
    return debug && stacks ? captureSite() : null;
  }
}
