import {
  DMA_BIDIRECTIONAL as BOTH,
  boards,
  DMA_BIT_MASK,
  DMA_FROM_DEVICE as FROM,
  GFP_ATOMIC,
  GFP_KERNEL,
  KiB,
  MiB,
  PAGE_SIZE,
  DMA_TO_DEVICE as TO,
} from "kmemu";
import { expect, test } from "vitest";
import { start } from "../../support.js";
import { addWideDevice, sourceAt } from "../debug/cases.js";

/** The body is hazardous only when `bad` is true. The line that the hazard must name ends in `// !`. */
function hazard(title, kind, body, options = {}) {
  function outcome(bad) {
    const k = start(options);
    body(k, bad, addWideDevice(k));
    expect(k.reports.map(({ message }) => message)).toEqual([]);
    return k.hazards;
  }
  test(`${title} is a hazard`, () => {
    const found = outcome(true);
    expect(found.map((each) => each.kind)).toEqual([kind]);
    expect(sourceAt(found[0].sites.at[0]), found[0].message).toMatch(/\/\/ !$/);
  });
  test(`${title} has a corrected twin with no hazard`, () => {
    expect(outcome(false).map(({ message }) => message)).toEqual([]);
  });
}

function whileMapped(k, dev, p, sizeBytes, direction, work = () => {}) {
  const dma = k.dma_map_single(dev, p, sizeBytes, direction); // !
  if (k.dma_mapping_error(dev, dma)) return;
  work(dma);
  k.dma_unmap_single(dev, dma, sizeBytes, direction);
}

hazard("a receive buffer in a line with a heap's headers", "dma-ownership", (k, bad, dev) => {
  const heap = k.createHeap({ kind: "explicit", size: 8 * KiB, align: bad ? 8 : 64 });
  whileMapped(k, dev, heap.alloc(64), 64, FROM, (dma) => dev.dmaWrite(dma, [1]));
});

hazard("a getmem block that ends inside a line, if the device writes it,", "dma-ownership", (k, bad, dev) => {
  whileMapped(k, dev, k.getmem(40), 40, bad ? BOTH : TO);
});

hazard("a cache's object in a line with another", "dma-ownership", (k, bad, dev) => {
  const cache = k.kmem_cache_create("requests", 16, bad ? 0 : 64, 0);
  const objects = Array.from({ length: 4 }, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
  whileMapped(k, dev, objects[1], 16, FROM);
});

hazard("a write to the field beside a mapped one", "dma-ownership", (k, bad, dev) => {
  const state = k.kzalloc(128, GFP_KERNEL);
  whileMapped(k, dev, state + (bad ? 16 : 64), 32, FROM, () => {
    k.write32(state + 4, 1); // !
  });
});

hazard("a write to a receive buffer that is synced for the CPU", "dma-direction", (k, bad, dev) => {
  const [p, direction] = [k.kzalloc(64, GFP_KERNEL), bad ? FROM : BOTH];
  whileMapped(k, dev, p, 64, direction, (dma) => {
    k.dma_sync_single_for_cpu(dev, dma, 64, direction);
    k.memcpy(p, k.etext, 8); // !
    k.dma_sync_single_for_device(dev, dma, 64, direction);
  });
});

hazard("a write that the unmap may discard", "dma-ownership", (k, bad, dev) => {
  const p = k.kzalloc(64, GFP_KERNEL);
  whileMapped(k, dev, p, 64, BOTH, (dma) => {
    k.dma_sync_single_for_cpu(dev, dma, 64, BOTH);
    k.write8(p, 1); // !
    if (!bad) k.dma_sync_single_for_device(dev, dma, 64, BOTH);
  });
});

hazard("a read of a two-way buffer, beside what the device then writes,", "dma-ownership", (k, bad, dev) => {
  const p = k.kzalloc(64, GFP_KERNEL);
  whileMapped(k, dev, p, 64, BOTH, (dma) => {
    if (bad) k.read8(p); // !
    dev.dmaWrite(dma + 1, [1]);
  });
});

hazard("a sync for the device over what it has just written", "dma-ownership", (k, bad, dev) => {
  const p = k.kzalloc(64, GFP_KERNEL);
  whileMapped(k, dev, p, 64, BOTH, (dma) => {
    dev.dmaWrite(dma, new Uint8Array(8));
    k.write32(p, 1);
    k.dma_sync_single_for_device(dev, dma, bad ? 8 : 4, BOTH); // !
  });
});

hazard("a mask that is wider than the device's", "dma-unreachable", (k, bad, dev) => {
  k.dma_set_mask_and_coherent(dev, DMA_BIT_MASK(bad ? 64 : 32)); // !
});

hazard(
  "leaving the mask of a narrow device unset",
  "dma-unreachable",
  (k, bad) => {
    const dev = k.addDevice({ name: "isa", dmaMask: DMA_BIT_MASK(24) });
    if (!bad) k.dma_set_mask(dev, DMA_BIT_MASK(24));
    whileMapped(k, dev, k.kzalloc(64, GFP_KERNEL), 64, TO);
  },
  { board: boards.pc32 },
);

for (const board of [boards.xinu16, boards.pc32]) {
  hazard(
    `bouncing more than 256 KiB at once on ${board.name}`,
    "dma-unreachable",
    (k, bad, dev) => {
      k.dma_set_mask(dev, DMA_BIT_MASK(22));
      whileMapped(k, dev, k.kzalloc(300 * KiB, GFP_KERNEL), 256 * KiB + (bad ? 1 : 0), TO);
    },
    { board },
  );
}

hazard("coherent memory that no zone has within the mask", "dma-unreachable", (k, bad, dev) => {
  k.dma_set_coherent_mask(dev, DMA_BIT_MASK(bad ? 21 : 22));
  k.dma_alloc_coherent(dev, 1 * MiB, GFP_KERNEL); // !
});

hazard("a coherent buffer beyond the largest page block", "bad-argument", (k, bad, dev) => {
  k.dma_alloc_coherent(dev, 2 * MiB + (bad ? 1 : 0), GFP_KERNEL); // !
});

hazard("holding more than 256 KiB of atomic coherent memory", "bad-argument", (k, bad, dev) => {
  for (let round = 0; round < 5; round++) {
    const { cpu, dma } = k.dma_alloc_coherent(dev, 64 * KiB, GFP_ATOMIC); // !
    if (!bad && round === 0) k.dma_free_coherent(dev, 64 * KiB, cpu, dma);
  }
});

for (const shape of [
  [0, 0, 0],
  [64, 24, 0],
  [64, 0, 96],
  [64, 0, 32],
]) {
  hazard(`a pool whose size, alignment and boundary are ${shape}`, "bad-argument", (k, bad, dev) => {
    const pool = k.dma_pool_create("p", dev, ...(bad ? shape : [64, 32, 128])); // !
    expect(pool === null).toBe(bad);
  });
}

hazard("a pool whose alignment exceeds its boundary", "bad-argument", (k, bad, dev) => {
  k.dma_pool_create("p", dev, 16, 128, bad ? 64 : 128); // !
});

hazard("mapping coherent memory", "dma-bad-memory", (k, bad, dev) => {
  whileMapped(k, dev, bad ? k.dma_alloc_coherent(dev, 64, GFP_KERNEL).cpu : k.kzalloc(64, GFP_KERNEL), 64, TO);
});

hazard("syncing coherent memory", "dma-mismatch", (k, bad, dev) => {
  const { dma } = k.dma_alloc_coherent(dev, 64, GFP_KERNEL);
  if (bad) k.dma_sync_single_for_cpu(dev, dma, 64, FROM); // !
});

hazard("one entry for two vmalloc pages that happen to adjoin", "dma-bad-memory", (k, bad, dev) => {
  const page = k.vmalloc_to_page(k.vmalloc(8 * PAGE_SIZE) + 4 * PAGE_SIZE);
  k.dma_map_sg(dev, [{ page, length: (bad ? 2 : 1) * PAGE_SIZE }], 1, FROM); // !
});
