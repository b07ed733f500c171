import { type Address, NULL } from "../../hal/units.js";
import { PARTS } from "../core/parts.js";
import type { Allocations } from "./blocks/allocations.js";
import { collect } from "./blocks/collect.js";
import { compact } from "./blocks/compact.js";
import { Handles } from "./blocks/handles.js";
import { allBlocks, freeBlocks, measure } from "./blocks/survey.js";
import { verifyHeap } from "./blocks/verify.js";
import type { Heap } from "./heap.js";
import { refuseArgument, requireCount } from "./host.js";
import type { HeapSettings } from "./options.js";

/** What lies behind a heap's public calls. */
export interface HeapParts {
  readonly [PARTS]: { readonly allocations: Allocations; readonly settings: HeapSettings };
}

/** The public calls of a heap. Each checks that the heap may be used and that its arguments make sense, then acts. */
export function publicHeap(allocations: Allocations, settings: HeapSettings, start: Address): Heap & HeapParts {
  const { kind, size, align } = settings;
  const { host } = allocations;
  const { raise } = host;
  const handles = new Handles(allocations, settings.maxHandles);

  function allocate(call: string, sizeBytes: number): Address {
    if (host.injectsFault(call)) return allocations.fail("injected", sizeBytes);
    return allocations.allocate(sizeBytes, false);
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
      host.enter("alloc");
      requireCount(raise, "alloc", "size", sizeBytes);
      return allocate("alloc", sizeBytes);
    },
    realloc(address, sizeBytes) {
      host.enter("realloc");
      requireCount(raise, "realloc", "address", address);
      requireCount(raise, "realloc", "size", sizeBytes);
      if (address === NULL) return allocate("realloc", sizeBytes);
      allocations.requirePlain("realloc", address, "use-after-free");
      if (sizeBytes > 0) return allocations.resize("realloc", address, sizeBytes, true);
      allocations.release("realloc", address);
      return NULL;
    },
    free(address) {
      host.enter("free");
      requireCount(raise, "free", "address", address);
      if (address === NULL) return;
      allocations.requirePlain("free", address, "double-free");
      allocations.release("free", address);
    },
    allocHandle(sizeBytes) {
      host.enter("allocHandle");
      requireCount(raise, "allocHandle", "size", sizeBytes);
      if (host.injectsFault("allocHandle")) return allocations.fail("injected", sizeBytes);
      return handles.allocate(sizeBytes);
    },
    reallocHandle(handle, sizeBytes) {
      host.enter("reallocHandle");
      requireCount(raise, "reallocHandle", "size", sizeBytes);
      if (sizeBytes === 0) refuseArgument(raise, "reallocHandle", "size", "1 or more", sizeBytes);
      return handles.resize("reallocHandle", handle, sizeBytes);
    },
    freeHandle(handle) {
      host.enter("freeHandle");
      if (handle !== NULL) handles.release("freeHandle", handle);
    },
    deref(handle) {
      host.enter("deref");
      return handles.resolve("deref", handle);
    },
    pin(handle) {
      host.enter("pin");
      return handles.changePins("pin", handle, 1);
    },
    unpin(handle) {
      host.enter("unpin");
      handles.changePins("unpin", handle, -1);
    },
    compact() {
      host.enter("compact");
      verifyHeap(allocations, handles);
      return compact(allocations, handles);
    },
    collect(roots) {
      host.enter("collect");
      const given = toRoots(roots);
      verifyHeap(allocations, handles);
      return collect(allocations, [...given, ...handles.byPayload().keys()]);
    },
    freeBlocks() {
      host.enter("freeBlocks");
      return freeBlocks(allocations);
    },
    blocks() {
      host.enter("blocks");
      return allBlocks(allocations, handles);
    },
    stats() {
      host.enter("stats");
      return measure(allocations, handles, { kind, start });
    },
    verify() {
      host.enter("verify");
      verifyHeap(allocations, handles);
    },
    ...host.access,
    [PARTS]: { allocations, settings },
  };
}
