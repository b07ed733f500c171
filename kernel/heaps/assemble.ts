import { type Address, NULL } from "../../hal/units.js";
import { PARTS } from "../core/parts.js";
import { Allocations } from "./blocks/allocations.js";
import { collect } from "./blocks/collect.js";
import { compact } from "./blocks/compact.js";
import { Handles } from "./blocks/handles.js";
import { allBlocks, freeBlocks, measure } from "./blocks/survey.js";
import { verifyHeap } from "./blocks/verify.js";
import type { Heap } from "./heap.js";
import { type Host, refuseArgument, requireCount } from "./host.js";
import { DESIGNS } from "./kinds/designs.js";
import type { HeapSettings } from "./options.js";
import { Arena } from "./parts/arena.js";

/** What lies behind a heap's public calls. */
export interface HeapParts {
  readonly [PARTS]: { readonly allocations: Allocations; readonly settings: HeapSettings };
}

/** Sets up an empty heap at `start`. `beside` is a multiple of 4, with room for the design's `besideBytes`. */
export function formatHeap(settings: HeapSettings, host: Host, start: Address, beside: Address): Allocations {
  const design = DESIGNS[settings.kind];
  const region = { start, end: start + settings.size };
  const arena = new Arena(host.ram, region, beside, settings.align, design.shape(settings), host.raise);
  return new Allocations(arena, design.create(arena, settings), host);
}

/** The public calls of a heap. */
export function publicHeap(allocations: Allocations, settings: HeapSettings, start: Address): Heap & HeapParts {
  const { kind, size, align } = settings;
  const { host } = allocations;
  const { raise } = host;
  const handles = new Handles(allocations, settings.maxHandles);

  /** Enters a call that takes a size or an address. */
  function enter(call: string, name: string, value: number): void {
    host.enter(call);
    requireCount(raise, call, name, value);
  }

  /** A call that needs nothing checked but that the heap may be used. */
  function entering<Args extends unknown[], Result>(call: string, body: (...args: Args) => Result): typeof body {
    return (...args: Args): Result => {
      host.enter(call);
      return body(...args);
    };
  }

  function toRoots(roots: Iterable<Address>): Address[] {
    const isIterable = typeof roots === "object" && roots !== null && Symbol.iterator in roots;
    if (!isIterable) refuseArgument(raise, "collect", "roots", "a list of addresses", roots);
    const addresses = [...roots];
    for (const root of addresses) requireCount(raise, "collect", "each root", root);
    return addresses;
  }

  return {
    kind,
    start,
    size,
    align,
    alloc(sizeBytes) {
      enter("alloc", "size", sizeBytes);
      return host.injectsFault("alloc") ? NULL : allocations.allocate(sizeBytes, false);
    },
    realloc(address, sizeBytes) {
      enter("realloc", "address", address);
      requireCount(raise, "realloc", "size", sizeBytes);
      if (address === NULL) return host.injectsFault("realloc") ? NULL : allocations.allocate(sizeBytes, false);
      allocations.requirePlain("realloc", address, "use-after-free");
      if (sizeBytes > 0) return allocations.resize("realloc", address, sizeBytes, true);
      allocations.release("realloc", address);
      return NULL;
    },
    free(address) {
      enter("free", "address", address);
      if (address === NULL) return;
      allocations.requirePlain("free", address, "double-free");
      allocations.release("free", address);
    },
    allocHandle(sizeBytes) {
      enter("allocHandle", "size", sizeBytes);
      return host.injectsFault("allocHandle") ? NULL : handles.allocate(sizeBytes);
    },
    reallocHandle(handle, sizeBytes) {
      enter("reallocHandle", "size", sizeBytes);
      if (sizeBytes === 0) refuseArgument(raise, "reallocHandle", "size", "1 or more", sizeBytes);
      return handles.resize("reallocHandle", handle, sizeBytes);
    },
    freeHandle(handle) {
      host.enter("freeHandle");
      if (handle !== NULL) handles.release("freeHandle", handle);
    },
    deref: entering("deref", (handle) => handles.resolve("deref", handle)),
    pin: entering("pin", (handle) => handles.changePins("pin", handle, 1)),
    unpin: entering("unpin", (handle) => void handles.changePins("unpin", handle, -1)),
    compact: entering("compact", () => {
      verifyHeap(allocations, handles);
      return compact(allocations, handles);
    }),
    collect: entering("collect", (roots) => {
      const given = toRoots(roots);
      verifyHeap(allocations, handles);
      return collect(allocations, [...given, ...handles.byPayload().keys()]);
    }),
    freeBlocks: entering("freeBlocks", () => freeBlocks(allocations)),
    blocks: entering("blocks", () => allBlocks(allocations, handles)),
    stats: entering("stats", () => measure(allocations, handles, { kind, start })),
    verify: entering("verify", () => verifyHeap(allocations, handles)),
    ...host.access,
    [PARTS]: { allocations, settings },
  };
}
