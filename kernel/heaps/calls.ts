import type { Machine } from "../../boards/machine.js";
import { hex, hexRange } from "../../hal/format.js";
import { type Address, NULL, type Range, WORD_BYTES } from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import { InputError } from "../core/errors.js";
import type { Gate } from "../core/gate.js";
import { GFP_KERNEL, GFP_NOWAIT } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import type { Memlist } from "../xinu/memlist.js";
import { Backing } from "./backing.js";
import { formatHeap } from "./format.js";
import type { Heap, HeapAccess } from "./heap.js";
import type { Host } from "./host.js";
import { DESIGNS } from "./kinds/designs.js";
import type { HeapOptions, HeapSettings } from "./options.js";
import { publicHeap } from "./public-heap.js";
import { toHeapSettings } from "./settings.js";

/** A heap on a kernel's memory. Its reads and writes are the kernel's own, checks included. */
export interface KernelHeap extends Heap {
  /** Frees every block at once, and gives the heap's memory back. The heap must not be used again. */
  destroy(): void;
}

/** The textbook heaps. */
export interface HeapCalls {
  /**
   * Makes a heap on pages or, where the zones cannot serve, on Xinu's heap. With `start`, it manages low memory
   * that you own instead. Returns `null` if there is no room. It may sleep; the heap's own calls never do.
   */
  createHeap(options: HeapOptions): KernelHeap | null;
}

/** What heaps need of the kernel that they live in. */
interface HeapGround {
  readonly gate: Gate;
  readonly machine: Pick<Machine, "ram" | "map">;
  readonly pages: PageAllocator;
  readonly memlist: Memlist;
  readonly transfers: Transfers;
}

/** `live` is kept up to date with the heaps that exist. */
export function heapCalls(core: HeapGround, kernelAccess: HeapAccess, live: Set<Heap>): HeapCalls {
  const { gate, machine } = core;
  const { observer, raise } = gate;

  function settingsOf(options: HeapOptions): HeapSettings {
    if (options?.start === NULL) raise("null-dereference", "createHeap: start is NULL; did its allocation fail?");
    try {
      return toHeapSettings(options);
    } catch (error) {
      if (error instanceof InputError) raise("bad-argument", `createHeap: ${error.message}`);
      throw error;
    }
  }

  function requireOwned(region: Range): void {
    const { start, end } = region;
    if (end > machine.map.lowMemoryEnd) {
      raise("bad-argument", `createHeap: ${hexRange(region)} is not all in low memory`, start);
    }
    core.transfers.check("write", start, end - start);
  }

  function open(settings: HeapSettings, backing: Backing, start: Address, beside: Address): KernelHeap {
    const { read8, read16, read32, write8, write16, write32, readBytes, writeBytes } = kernelAccess;
    const owner = { label: `the ${settings.kind} heap at ${hex(start)}` };
    const host: Host = {
      ram: machine.ram,
      access: { read8, read16, read32, write8, write16, write32, readBytes, writeBytes },
      raise,
      observer,
      owner,
      enter(call) {
        gate.enter();
        if (live.has(heap)) return;
        raise(call === "destroy" ? "double-free" : "use-after-free", `${call}: ${owner.label} has been destroyed`);
      },
      injectsFault: (call) => gate.injectsFault(call),
      // GFP_NOWAIT runs no shrinker, so nothing can destroy or re-enter the heap meanwhile.
      takeHandleTable: (sizeBytes) => backing.take(sizeBytes, WORD_BYTES, GFP_NOWAIT),
    };
    const allocations = formatHeap(settings, host, start, beside);
    const heap: KernelHeap = {
      ...publicHeap(allocations, settings, start),
      destroy() {
        host.enter("destroy");
        const payloads = observer === null ? [] : allocations.ledger.payloads();
        for (const payload of payloads) allocations.checkUnmapped("destroy", payload);
        for (const payload of payloads) observer?.freed(payload);
        observer?.released(owner);
        backing.releaseAll();
        live.delete(heap);
        allocations.arena.trace.emit?.({ type: "destroyed" });
      },
    };
    live.add(heap);
    observer?.acquired(owner);
    return heap;
  }

  /** Returns null if there is no room. Taking memory can run shrinkers, which may throw, or free any block. */
  function build(settings: HeapSettings, backing: Backing, lent: Range | null): KernelHeap | null {
    const start = lent?.start ?? backing.take(settings.size, settings.align, GFP_KERNEL);
    if (start === NULL) return null;
    const besideBytes = DESIGNS[settings.kind].besideBytes(settings);
    const beside = backing.take(besideBytes, WORD_BYTES, GFP_KERNEL);
    if (beside === NULL) return null;
    if (lent !== null) {
      // Even without the checker, tables that were given a part of the region show that it was free.
      if (beside < lent.end && lent.start < beside + besideBytes) {
        raise("use-after-free", `createHeap: ${hexRange(lent)} has been freed, so it cannot hold a heap`, start);
      }
      requireOwned(lent);
      if (observer !== null) backing.onRelease(observer.lent(lent));
    }
    return open(settings, backing, start, beside);
  }

  return {
    createHeap(options) {
      gate.enterReclaiming("createHeap");
      const settings = settingsOf(options);
      const lent = options.start === undefined ? null : { start: options.start, end: options.start + settings.size };
      if (lent !== null) requireOwned(lent);
      if (gate.injectsFault("createHeap")) return null;

      const backing = new Backing(core.pages, core.memlist);
      let heap: KernelHeap | null = null;
      try {
        heap = build(settings, backing, lent);
      } finally {
        if (heap === null) backing.releaseAll();
      }
      if (heap === null) {
        gate.log.print(
          `createHeap: neither the zones nor Xinu's heap has room for ${settings.size} bytes and their tables`,
        );
      }
      return heap;
    },
  };
}
