import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import type { Pfn } from "../../hal/units.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import { __GFP_NORETRY, __GFP_NOWARN, __GFP_ZERO, canSleep, GFP_KERNEL, type Gfp, ZONE_BITS } from "../core/gfp.js";
import { warnOfHopeless, ZERO_SIZE_CURE } from "../core/hopeless.js";
import { ANY_SIZE, type Resource, type Tenant } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { NO_PFN, type Page } from "../page/mem-map.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { SharedFrames } from "./shared-frames.js";
import type { Area, VmallocArea } from "./vmalloc-area.js";

/** Memory that is contiguous only in the kernel's address space, so it cannot be used for DMA as a whole. */
export interface VmallocCalls {
  /** Takes whole pages between two guard pages, or returns `NULL`. May sleep. */
  vmalloc(sizeBytes: number): Address;
  /** `vmalloc`, zeroed. */
  vzalloc(sizeBytes: number): Address;
  /** Frees what `vmalloc` returned. May sleep, except in a handler, and even for `NULL`, which is ignored. */
  vfree(address: Address): void;
  /** Tries `kmalloc`; above a page, and if the flags allow sleeping, falls back to `vmalloc`. */
  kvmalloc(sizeBytes: number, gfp: Gfp): Address;
  /** `kvmalloc`, zeroed. */
  kvzalloc(sizeBytes: number, gfp: Gfp): Address;
  /** `kvmalloc` for an array. Fails if the product overflows. */
  kvmalloc_array(count: number, sizeBytes: number, gfp: Gfp): Address;
  /** `kvmalloc_array`, zeroed. */
  kvcalloc(count: number, sizeBytes: number, gfp: Gfp): Address;
  /** Frees a block from `kvmalloc`, `kmalloc` or `vmalloc`. */
  kvfree(address: Address): void;
  /** Maps the caller's own pages side by side, and, unlike Linux, holds a reference to each. Returns their address, or `NULL`. */
  vmap(pages: readonly Page[]): Address;
  /** Undoes `vmap`. */
  vunmap(address: Address): void;
  /** Whether an address is in the vmalloc area. */
  is_vmalloc_addr(address: Address): boolean;
  /** The page behind an address in the vmalloc area, or `NULL`. */
  vmalloc_to_page(address: Address): Page;
}

interface Vmap extends Resource {
  /** Tells the checker that the pages are no longer mapped. */
  readonly vacate: () => void;
}

const VMAP_TENANT: Tenant = { role: "vmap", label: "vmap still maps", cure: "Call vunmap first, then free the pages." };

export function vmallocCalls(
  gate: Gate,
  area: VmallocArea,
  pages: PageAllocator,
  shared: SharedFrames,
  context: Context,
  k: KmallocCalls,
): VmallocCalls {
  const { observer } = gate;
  const vmaps = new Map<Area, Vmap>();

  function allocate(call: string, sizeBytes: number, gfp: Gfp): Address {
    const made = area.allocate("vmalloc", call, sizeBytes, gfp);
    if (made === null) {
      if ((gfp & __GFP_NOWARN) === 0) warnIfHopeless(call, sizeBytes);
      return NULL;
    }
    observer?.allocated(
      "vmalloc",
      made.start,
      sizeBytes,
      (gfp & __GFP_ZERO) !== 0 ? "written" : "unwritten",
      undefined,
      area.frames(made),
    );
    return made.start;
  }

  function warnIfHopeless(call: string, sizeBytes: number): void {
    const maxBytes = area.maxPages * PAGE_SIZE;
    if (sizeBytes === 0) warnOfHopeless(gate, call, "the size is 0", ZERO_SIZE_CURE);
    else if (sizeBytes > maxBytes) {
      const cause = `it needs ${sizeBytes} bytes, and no area can have more than ${maxBytes}`;
      warnOfHopeless(gate, call, cause, "Ask for less, and bound any size that comes from outside.");
    }
  }

  function vmalloc(call: string, sizeBytes: number, gfp: Gfp): Address {
    gate.enterReclaiming(call);
    gate.requireCount(call, "size", sizeBytes);
    return gate.injectsFault(call) ? NULL : allocate(call, sizeBytes, gfp);
  }

  function kvmalloc(call: string, count: number, eachBytes: number, given: Gfp, extraFlags: Gfp): Address {
    gate.enterAllocating(call, given, "size", eachBytes);
    gate.requireCount(call, "count", count);
    const sizeBytes = Math.min(count * eachBytes, Number.MAX_SAFE_INTEGER);
    const gfp = given | extraFlags;
    if (sizeBytes <= PAGE_SIZE || !canSleep(gfp) || (gfp & ZONE_BITS) !== 0) return k.kmalloc(sizeBytes, gfp);
    if (gate.injectsFault(call, 0, gfp)) return NULL;
    return k.kmalloc(sizeBytes, gfp | __GFP_NOWARN | __GFP_NORETRY) || allocate(call, sizeBytes, gfp);
  }

  function areaAt(call: string, address: Address, kind: Area["kind"]): Area {
    const found = area.startingAt(address);
    return found?.kind === kind
      ? found
      : gate.raise("invalid-free", `${call}: ${hex(address)} is not a live ${kind} area`, address);
  }

  function vfree(call: string, address: Address): void {
    gate.enter();
    gate.requirePointer(call, address);
    if (!isDeferring()) observer?.locks.mightSleep(call);
    if (address === NULL) return;
    observer?.freeing(call, "vmalloc", address, ANY_SIZE);
    const found = areaAt(call, address, "vmalloc");
    observer?.freed(address);
    const survivors = observer === null ? [] : area.frames(found).filter(outlivesItsArea);
    area.release(found);
    for (const pfn of survivors) observer?.allocated("pages", pfn << PAGE_SHIFT, PAGE_SIZE, "written");
  }

  /** Linux leaves a `vfree` to a worker, and so allows it, in a handler and wherever timers and tasklets are disabled. */
  function isDeferring(): boolean {
    return context.inInterrupt || context.softirqsDisabled > 0;
  }

  /** Whether a frame has a reference that Linux would count too, as it does not one from `vmap`. */
  function outlivesItsArea(pfn: Pfn): boolean {
    const others = pages.references(pfn) - 1;
    if (others === 0) return false;
    return others > [...vmaps.keys()].flatMap((vmap) => area.frames(vmap)).filter((each) => each === pfn).length;
  }

  function kvfree(address: Address): void {
    if (isVmallocAddress(address)) {
      vfree("kvfree", address);
      return;
    }
    k.kfree(address);
    const reason = context.atomicReason;
    if (address === NULL || reason === null || isDeferring()) return;
    gate.reports.hazard({
      rule: "kvfree-atomic",
      kind: "sleep-in-atomic",
      summary: `kvfree was called ${reason}, and sleeps whenever its block has come from vmalloc`,
      cure: "Free the block after the locked region, or use kmalloc and kfree.",
    });
  }

  return {
    vmalloc: (sizeBytes) => vmalloc("vmalloc", sizeBytes, GFP_KERNEL),
    vzalloc: (sizeBytes) => vmalloc("vzalloc", sizeBytes, GFP_KERNEL | __GFP_ZERO),
    vfree: (address) => vfree("vfree", address),
    kvmalloc: (sizeBytes, gfp) => kvmalloc("kvmalloc", 1, sizeBytes, gfp, 0),
    kvzalloc: (sizeBytes, gfp) => kvmalloc("kvzalloc", 1, sizeBytes, gfp, __GFP_ZERO),
    kvmalloc_array: (count, sizeBytes, gfp) => kvmalloc("kvmalloc_array", count, sizeBytes, gfp, 0),
    kvcalloc: (count, sizeBytes, gfp) => kvmalloc("kvcalloc", count, sizeBytes, gfp, __GFP_ZERO),
    kvfree,
    vmap(list) {
      gate.enterReclaiming("vmap");
      if (!Array.isArray(list) || list.length === 0) gate.refuse("vmap", "pages", "an array that is not empty", list);
      const frames = list.map((page) => frameOfPage(gate, pages, "vmap", page, "bad-argument"));
      for (const pfn of frames) shared.check("vmap", pfn);
      if (gate.injectsFault("vmap")) return NULL;
      function frameAt(index: number): Pfn {
        shared.get(frames[index]);
        return frames[index];
      }
      const made = shared.holding(frames, () => area.map("vmap", "vmap", frames.length, frameAt));
      if (made === null) {
        gate.log.print(`vmap: allocation failure: no address space or page table for ${frames.length} pages`);
        return NULL;
      }
      const resource = { label: "a vmap area", vacate: shared.announce(frames, VMAP_TENANT) };
      vmaps.set(made, resource);
      observer?.acquired(resource);
      return made.start;
    },
    vunmap(address) {
      gate.enterSleeping("vunmap");
      gate.requirePointer("vunmap", address);
      if (address === NULL) return;
      const found = areaAt("vunmap", address, "vmap");
      const vmap = vmaps.get(found) as Vmap;
      vmap.vacate();
      observer?.released(vmap);
      vmaps.delete(found);
      area.release(found);
    },
    is_vmalloc_addr(address) {
      gate.enter();
      gate.requireCount("is_vmalloc_addr", "address", address);
      return isVmallocAddress(address);
    },
    vmalloc_to_page(address) {
      gate.enter();
      gate.requireCount("vmalloc_to_page", "address", address);
      const pfn = area.frameAt(address);
      return pfn === NO_PFN ? NULL : pages.map.toPage(pfn);
    },
  };
}

function isVmallocAddress(address: Address): boolean {
  return typeof address === "number" && address >= VMALLOC_START && address < VMALLOC_END;
}
