import { createRequire } from "node:module";
import { MemPool } from "@thi.ng/malloc";
import { type BoardSpec, type BootOptions, boot, createHeap, GFP_KERNEL, type Kernel, MiB } from "kmemu";
import type { Peer } from "./workload.js";

const ARENA_BYTES = 64 * MiB;

/** Room for the largest trace with red zones, or for two copies of it. */
export const BOARD: BoardSpec = {
  name: "bench",
  ram: ARENA_BYTES,
  maxOrder: 10,
  image: { start: 0, end: 2 * MiB },
  zones: { DMA: 4 * MiB, NORMAL: 48 * MiB },
  xinuHeap: { start: 48 * MiB, end: ARENA_BYTES },
};

export function kmallocPeer(k: Pick<Kernel, "kmalloc" | "kfree">): Peer {
  return { alloc: (sizeBytes) => k.kmalloc(sizeBytes, GFP_KERNEL), free: (address) => k.kfree(address) };
}

function kernelPeer(options: BootOptions): Peer {
  return kmallocPeer(boot({ board: BOARD, ...options }));
}

/** Boots and uses many kernels of every sort, as a test suite would, so that V8 cannot specialise on one. */
export function age(): void {
  for (let count = 0; count < 300; count++) {
    const k = boot({
      allocator: (["slub", "slab", "slob"] as const)[count % 3],
      debug: count % 2 === 0,
      stacks: false,
    });
    const blocks = Array.from({ length: 500 }, (_, index) => k.kmalloc(4 + index * 20, GFP_KERNEL));
    for (const block of blocks) k.write32(block, k.read32(k.etext));
    blocks.forEach(k.kfree);
    k.shutdown();
  }
}

export const PEERS = {
  slub: () => kernelPeer({ debug: false }),
  "slub, after 300 kernels": () => {
    age();
    return kernelPeer({ debug: false });
  },
  slab: () => kernelPeer({ debug: false, allocator: "slab" }),
  slob: () => kernelPeer({ debug: false, allocator: "slob" }),
  "slub, checks on": () => kernelPeer({ stacks: false }),
  "slub, checks and stacks on": () => kernelPeer({}),
  "segregated heap": () => createHeap({ kind: "segregated", size: ARENA_BYTES }),
  "npm malloc": () => {
    const Allocator: new (buffer: Buffer) => Peer = createRequire(import.meta.url)("malloc");
    const allocator = new Allocator(Buffer.alloc(ARENA_BYTES));
    return { alloc: (sizeBytes) => allocator.alloc(sizeBytes), free: (address) => allocator.free(address) };
  },
  "@thi.ng/malloc": () => {
    const pool = new MemPool({ size: ARENA_BYTES });
    return { alloc: (sizeBytes) => pool.malloc(sizeBytes), free: (address) => pool.free(address) };
  },
} satisfies Record<string, () => Peer>;

export type PeerName = keyof typeof PEERS;
