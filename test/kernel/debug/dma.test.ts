import {
  addDisk,
  DMA_BIDIRECTIONAL as BOTH,
  DMA_BIT_MASK,
  DMA_FROM_DEVICE as FROM,
  GFP_DMA,
  GFP_KERNEL,
  KiB,
  PAGE_SIZE,
  DMA_TO_DEVICE as TO,
} from "kmemu";
import { ACCESSES, addWideDevice, bugs, forEach, map, SOURCES } from "./cases.js";

/** Runs the cases with and without bounce buffers. Each gets a device and a zeroed 64-byte buffer. */
function dmaBugs(kind, cases, options = {}) {
  for (const bounceAll of [false, true]) {
    const toCase = (body) => (k, bug) => {
      const p = k.kzalloc(64, GFP_KERNEL);
      body(k, bug, addWideDevice(k), p);
      k.kfree(p);
    };
    const table = forEach(cases, (title) => `${title}${bounceAll ? ", when bounced," : ""}`, toCase);
    bugs(kind, table, { bounceAll, ...options });
  }
}

function mapAndUnmap(k, dev, p, sizeBytes) {
  const dma = k.dma_map_single(dev, p, sizeBytes, FROM); // !
  k.dma_mapping_error(dev, dma);
  k.dma_unmap_single(dev, dma, sizeBytes, FROM);
}

function halves(p) {
  return [p, p + 32].map((address) => ({ address, length: 32 }));
}

dmaBugs("dma-bad-memory", {
  "mapping the stack": (k, bug, dev, p) => k.alloca(64, (local) => mapAndUnmap(k, dev, bug ? local : p, 64)),
  "mapping kernel text": (k, bug, dev, p) => mapAndUnmap(k, dev, bug ? k.etext - 64 : p, 64),
  "mapping more than the block holds": (k, bug, dev, p) => mapAndUnmap(k, dev, p + 8, bug ? 57 : 56),
  "mapping a vmalloc address"(k, bug, dev) {
    const area = k.vmalloc(64);
    mapAndUnmap(k, dev, bug ? area : k.page_address(k.vmalloc_to_page(area)), 64);
    k.vfree(area);
  },
  "mapping two pages of a vmalloc block as one"(k, bug, dev) {
    const area = k.vmalloc(8 * PAGE_SIZE);
    mapAndUnmap(k, dev, k.page_address(k.vmalloc_to_page(area + 4 * PAGE_SIZE)), (bug ? 2 : 1) * PAGE_SIZE);
    k.vfree(area);
  },
  "a list's entry that runs on from a vmalloc block's last page"(k, bug, dev) {
    const area = k.vmalloc(5000);
    const list = [{ page: k.vmalloc_to_page(area + PAGE_SIZE), length: PAGE_SIZE + (bug ? 1 : 0) }];
    k.dma_unmap_sg(dev, list, k.dma_map_sg(dev, list, 1, FROM), FROM); // !
    k.vfree(area);
  },
  "a second mapping through which a device may write the same bytes"(k, bug, dev, p) {
    const first = map(k, dev, p, 40, BOTH);
    mapAndUnmap(k, dev, p + (bug ? 39 : 40), 8);
    k.dma_unmap_single(dev, first, 40, BOTH);
  },
  "a list whose entries overlap, for a device that writes"(k, bug, dev, p) {
    const list = [p + (bug ? 31 : 32), p].map((address) => ({ address, length: 32 }));
    k.dma_unmap_sg(dev, list, k.dma_map_sg(dev, list, 2, FROM), FROM); // !
  },
  "mapping freed memory"(k, bug, dev, p) {
    const stale = k.kmalloc(64, GFP_KERNEL);
    k.kfree(stale);
    mapAndUnmap(k, dev, bug ? stale : p, 64);
  },
});

dmaBugs("dma-unchecked", {
  "one test for two mappings of a buffer"(k, bug, dev, p) {
    const first = k.dma_map_single(dev, p, 64, TO);
    if (!bug) k.dma_mapping_error(dev, first);
    for (const dma of [first, map(k, dev, p, 64, TO)]) k.dma_unmap_single(dev, dma, 64, TO); // !
  },
  "an unchecked mapping that is unmapped"(k, bug, dev, p) {
    const dma = k.dma_map_single(dev, p, 64, TO);
    if (!bug) k.dma_mapping_error(dev, dma);
    k.dma_unmap_single(dev, dma, 64, TO); // !
  },
  "an unchecked mapping that the device uses"(k, bug, dev, p) {
    const dma = k.dma_map_page(dev, k.virt_to_page(p), p % PAGE_SIZE, 64, TO);
    if (!bug) k.dma_mapping_error(dev, dma);
    dev.dmaRead(dma, 64); // !
    k.dma_unmap_page(dev, dma, 64, TO);
  },
});

dmaBugs(
  "dma-unchecked",
  {
    "a failed mapping that the device is given"(k, bug, dev, p) {
      const dma = k.dma_map_single(dev, p, 64, TO);
      if (bug || !k.dma_mapping_error(dev, dma)) dev.dmaRead(dma + 2, 8); // !
    },
    "a failed mapping that is synced"(k, bug, dev, p) {
      const dma = k.dma_map_single(dev, p, 64, TO);
      if (bug || !k.dma_mapping_error(dev, dma)) k.dma_sync_single_for_cpu(dev, dma + 2, 8, TO); // !
    },
  },
  { faults: { nth: 2 } },
);

dmaBugs(
  "dma-unchecked",
  forEach(
    {
      unmapped: (k, dev, list) => k.dma_unmap_sg(dev, list, 2, TO),
      synced: (k, dev, list) => k.dma_sync_sg_for_device(dev, list, 2, TO),
      "given to the device": (_k, dev, [, entry]) => dev.dmaRead(entry.dma_address, entry.dma_length),
    },
    (how) => `a list whose mapping failed, and that is ${how},`,
    (use) => (k, bug, dev, p) => {
      const list = halves(p);
      const count = k.dma_map_sg(dev, list, 2, TO); // !
      if (bug || count > 0) use(k, dev, list);
    },
  ),
  { faults: { nth: 2 }, site: "mapped" },
);

const WRONG = {
  "a larger size": (_k, dev, dma) => [dev, dma, 65, TO],
  "another direction": (_k, dev, dma) => [dev, dma, 64, FROM],
  "another device": (k, _dev, dma) => [addWideDevice(k, "other"), dma, 64, TO],
  "a range beyond the mapping": (_k, dev, dma) => [dev, dma + 8, 64, TO],
  "an address where nothing is mapped": (_k, dev, dma) => [dev, dma + PAGE_SIZE, 64, TO],
};

for (const call of ["dma_unmap_single", "dma_sync_single_for_cpu", "dma_sync_single_for_device"]) {
  dmaBugs(
    "dma-mismatch",
    forEach(
      WRONG,
      (what) => `${call} with ${what}`,
      (wrong) => (k, bug, dev, p) => {
        const dma = map(k, dev, p, 64, TO);
        k[call](...(bug ? wrong(k, dev, dma) : [dev, dma, 64, TO])); // !
        if (call !== "dma_unmap_single") k.dma_unmap_single(dev, dma, 64, TO);
      },
    ),
  );
}

dmaBugs("dma-mismatch", {
  "an unmap with the length that was received"(k, bug, dev, p) {
    k.dma_unmap_single(dev, map(k, dev, p, 64, FROM), bug ? 20 : 64, FROM); // !
  },
  "an unmap of a list's entry as a single mapping"(k, bug, dev, p) {
    const list = [{ address: p, length: 64 }];
    k.dma_map_sg(dev, list, 1, TO);
    if (!bug) return k.dma_unmap_sg(dev, list, 1, TO);
    k.dma_unmap_single(dev, list[0].dma_address, 64, TO); // !
  },
  "a ranged sync that runs past the mapping"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    k.dma_sync_single_range_for_cpu(dev, dma, 48, bug ? 17 : 16, FROM); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a second unmap"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, TO);
    if (bug) k.dma_unmap_single(dev, dma, 64, TO);
    k.dma_unmap_single(dev, dma, 64, TO); // !
  },
  ...forEach(
    { unmap: "dma_unmap_sg", sync: "dma_sync_sg_for_cpu" },
    (what) => `a list's ${what} with another entry count`,
    (call) => (k, bug, dev, p) => {
      const list = halves(p);
      k.dma_map_sg(dev, list, 2, TO);
      k[call](dev, list, bug ? 1 : 2, TO); // !
      if (call !== "dma_unmap_sg") k.dma_unmap_sg(dev, list, 2, TO);
    },
  ),
  "dma_free_coherent with another size"(k, bug, dev) {
    const { cpu, dma } = k.dma_alloc_coherent(dev, 200, GFP_KERNEL);
    k.dma_free_coherent(dev, bug ? 100 : 200, cpu, dma); // !
  },
});

dmaBugs("dma-unmapped", {
  "a device that writes past the buffer"(k, bug, dev, p) {
    const dma = map(k, dev, p, 32, FROM);
    dev.dmaWrite(dma, new Uint8Array(bug ? 33 : 32)); // !
    k.dma_unmap_single(dev, dma, 32, FROM);
  },
  "a frame that runs on into the next receive buffer"(k, bug, dev) {
    const page = k.get_zeroed_page(GFP_KERNEL);
    const ring = [page, page + 2048].map((p) => map(k, dev, p, 2048, FROM));
    dev.dmaWrite(ring[0], new Uint8Array(bug ? 3000 : 2048)); // !
    for (const dma of ring) k.dma_unmap_single(dev, dma, 2048, FROM);
    k.free_pages(page, 0);
  },
  "a transfer after the unmap"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, TO);
    dev.after(10, () => dev.dmaRead(dma, 64)); // !
    if (!bug) k.udelay(20);
    k.dma_unmap_single(dev, dma, 64, TO);
    k.udelay(20);
  },
  "a transfer after dma_free_coherent"(k, bug, dev) {
    const { cpu, dma } = k.dma_alloc_coherent(dev, 64, GFP_KERNEL);
    if (bug) k.dma_free_coherent(dev, 64, cpu, dma);
    dev.dmaWrite(dma, [1]); // !
    k.dma_free_coherent(dev, 64, cpu, dma);
  },
  "a descriptor past the end of a coherent ring"(k, bug, dev) {
    const { cpu, dma } = k.dma_alloc_coherent(dev, 64, GFP_KERNEL);
    dev.dmaRead(dma + (bug ? 64 : 56), 8); // !
    k.dma_free_coherent(dev, 64, cpu, dma);
  },
  "a pointer that was never mapped"(k, bug, dev, p) {
    const dma = bug ? k.virt_to_phys(p) : map(k, dev, p, 64, TO);
    dev.dmaRead(dma, 64); // !
    k.dma_unmap_single(dev, dma, 64, TO);
  },
  "a mapping that was made for another device"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, TO);
    (bug ? addWideDevice(k, "other") : dev).dmaRead(dma, 64); // !
    k.dma_unmap_single(dev, dma, 64, TO);
  },
});

dmaBugs("dma-direction", {
  "a device that writes a DMA_TO_DEVICE buffer"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, bug ? TO : FROM);
    dev.dmaWrite(dma, [1]); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a device that reads a DMA_FROM_DEVICE buffer"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, bug ? FROM : BOTH);
    dev.dmaRead(dma + 8, 1); // !
    k.dma_unmap_single(dev, dma, 64, BOTH);
  },
});

dmaBugs("dma-ownership", {
  ...forEach(
    ACCESSES,
    (access) => `${access} before the sync for the CPU`,
    ([, touch]) =>
      (k, bug, dev, p) => {
        const dma = map(k, dev, p, 64, BOTH);
        if (!bug) k.dma_sync_single_for_cpu(dev, dma, 64, BOTH);
        touch(k, p + 8);
        k.dma_unmap_single(dev, dma, 64, BOTH);
      },
  ),
  "a read beyond the part that was synced"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    k.dma_sync_single_for_cpu(dev, dma, 16, FROM);
    k.read32(p + (bug ? 13 : 12)); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a read of what the device wrote after the last sync"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    k.dma_sync_single_for_cpu(dev, dma, 64, FROM);
    dev.dmaWrite(dma + 8, [1]);
    if (!bug) k.dma_sync_single_range_for_cpu(dev, dma, 8, 1, FROM);
    k.read32(p + 6); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a write to a buffer that a second device still has"(k, bug, dev, p) {
    const lent = [dev, addWideDevice(k, "mirror")].map((each) => [each, map(k, each, p, 64, TO), 64, TO]);
    for (const mapping of bug ? lent.slice(1) : lent) k.dma_sync_single_for_cpu(...mapping);
    k.write8(p, 1); // !
    for (const mapping of lent) k.dma_unmap_single(...mapping);
  },
  "a read of an answer that the device has yet to write"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, BOTH);
    if (bug) k.read8(p); // !
    dev.dmaWrite(dma, [1]);
    k.dma_unmap_single(dev, dma, 64, BOTH);
  },
  "a poll that syncs only once"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    dev.after(500, () => dev.dmaWrite(dma, [1]));
    k.dma_sync_single_for_cpu(dev, dma, 4, FROM);
    const isDone = () => k.read32(p) !== 0; // !
    while (!isDone()) if (!bug) k.dma_sync_single_for_cpu(dev, dma, 4, FROM);
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a sync of a status word that comes before the wait"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    dev.after(50, () => dev.dmaWrite(dma, [1]));
    k.dma_sync_single_for_cpu(dev, dma, 4, FROM);
    k.udelay(100);
    if (!bug) k.dma_sync_single_for_cpu(dev, dma, 4, FROM);
    k.read32(p); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
  "a read after a sync for the CPU in the direction that brings nothing"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, BOTH);
    dev.dmaWrite(dma, [1]);
    k.dma_sync_single_for_cpu(dev, dma, 64, bug ? TO : FROM);
    k.read8(p); // !
    k.dma_unmap_single(dev, dma, 64, BOTH);
  },
  "a read of a list's entry before the unmap"(k, bug, dev, p) {
    const list = halves(p);
    k.dma_map_sg(dev, list, 2, FROM);
    if (!bug) k.dma_sync_sg_for_cpu(dev, list, 2, FROM);
    k.read8(p + 40); // !
    k.dma_unmap_sg(dev, list, 2, FROM);
  },
  "a read through the bus address"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    if (!bug) k.dma_sync_single_for_cpu(dev, dma, 64, FROM);
    k.read8(bug ? dma : p); // !
    k.dma_unmap_single(dev, dma, 64, FROM);
  },
});

dmaBugs(
  "dma-ownership",
  {
    "a write that the device reads with no sync between"(k, bug, dev, p) {
      const dma = map(k, dev, p, 64, TO);
      k.write32(p, 1);
      k.write32(p + 4, 2); // !
      k.dma_sync_single_range_for_device(dev, dma, 0, bug ? 4 : 8, TO);
      dev.dmaRead(dma, 64);
      k.dma_unmap_single(dev, dma, 64, TO);
    },
    "a write to a receive buffer that is not handed back"(k, bug, dev, p) {
      const dma = map(k, dev, p, 64, FROM);
      k.dma_sync_single_for_cpu(dev, dma, 64, FROM);
      k.memset(p, 0, 64); // !
      k.dma_sync_single_for_device(dev, dma, bug ? 16 : 64, FROM);
      dev.dmaWrite(dma, new Uint8Array(20));
      k.dma_unmap_single(dev, dma, 64, FROM);
    },
    "a write that is synced in the direction that carries nothing"(k, bug, dev, p) {
      const dma = map(k, dev, p, 64, BOTH);
      k.memcpy(p, k.etext, 8); // !
      k.dma_sync_single_for_device(dev, dma, 8, bug ? FROM : TO);
      dev.dmaRead(dma, 8);
      k.dma_unmap_single(dev, dma, 64, BOTH);
    },
    "a write that is synced for only one of two devices"(k, bug, dev, p) {
      const lent = [dev, addWideDevice(k, "mirror")].map((each) => [each, map(k, each, p, 64, TO), 64, TO]);
      k.write8(p, 1); // !
      for (const mapping of bug ? lent.slice(1) : lent) k.dma_sync_single_for_device(...mapping);
      for (const [each, dma] of lent) each.dmaRead(dma, 64);
      for (const mapping of lent) k.dma_unmap_single(...mapping);
    },
  },
  { site: "other" },
);

bugs("dma-unmapped", {
  "a device that runs past a getmem block"(k, bug) {
    const p = k.getmem(64);
    addWideDevice(k).dmaWrite(p, new Uint8Array(bug ? 65 : 64)); // !
    k.freemem(p, 64);
  },
  "a device that writes a getmem block after its unmap"(k, bug) {
    const [dev, p] = [addWideDevice(k), k.getmem(64)];
    if (bug) k.dma_unmap_single(dev, map(k, dev, p, 64, FROM), 64, FROM);
    dev.dmaWrite(p, [1]); // !
    k.freemem(p, 64);
  },
});

dmaBugs("uninitialized-read", {
  "a device that fetches a descriptor of which nothing was written"(k, bug, dev) {
    const pool = k.dma_pool_create("descriptors", dev, 16, 16, 0);
    const { cpu, dma } = k.dma_pool_alloc(pool, GFP_KERNEL);
    if (!bug) k.memset(cpu, 1, 12);
    dev.dmaRead(dma, 16); // !
    k.dma_pool_free(pool, cpu, dma);
    k.dma_pool_destroy(pool);
  },
  "sending a frame's unwritten padding"(k, bug, dev) {
    const frame = k.memset(k.kmalloc(60, GFP_KERNEL), 1, bug ? 42 : 60);
    const dma = map(k, dev, frame, 60, TO);
    dev.dmaRead(dma, 60); // !
    k.dma_unmap_single(dev, dma, 60, TO);
    k.kfree(frame);
  },
  "a read past what a short transfer wrote"(k, bug, dev) {
    const reply = k.kmalloc(8, GFP_KERNEL);
    const dma = map(k, dev, reply, 8, FROM);
    dev.dmaWrite(dma, [1, 2]);
    k.dma_unmap_single(dev, dma, 8, FROM);
    k.read16(reply + (bug ? 1 : 0)); // !
    k.kfree(reply);
  },
});

const MAPPABLE = Object.entries(SOURCES).filter(([name]) => !/vmalloc|stack/.test(name));

dmaBugs("dma-freed-while-mapped", {
  ...forEach(
    Object.fromEntries(MAPPABLE),
    (name) => `a ${name} freed before its unmap`,
    (open) => (k, bug, dev) => {
      const { take, give, close } = open(k);
      const p = take();
      const dma = map(k, dev, p + 8, 16, FROM);
      if (!bug) k.dma_unmap_single(dev, dma, 16, FROM);
      give(p);
      close();
    },
  ),
  "vfree with one of its pages mapped"(k, bug, dev) {
    const area = k.vmalloc(2 * PAGE_SIZE);
    const list = [{ page: k.vmalloc_to_page(area + PAGE_SIZE), length: PAGE_SIZE }];
    k.dma_map_sg(dev, list, 1, FROM);
    if (!bug) k.dma_unmap_sg(dev, list, 1, FROM);
    k.vfree(area); // !
  },
  "a vunmap that drops a mapped page's last reference"(k, bug, dev) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    const alias = k.vmap([page]);
    const dma = map(k, dev, k.page_address(page), 64, FROM);
    k.put_page(page);
    if (!bug) k.dma_unmap_single(dev, dma, 64, FROM);
    k.vunmap(alias); // !
  },
  "a krealloc that shrinks a mapped buffer"(k, bug, dev, p) {
    const dma = map(k, dev, p, 64, FROM);
    if (!bug) k.dma_unmap_single(dev, dma, 64, FROM);
    k.krealloc(p, 40, GFP_KERNEL); // !
  },
});

dmaBugs("leak", {
  "a mapping left at module unload"(k, bug, dev, p) {
    const list = halves(p);
    const init = () => k.dma_map_sg(dev, list, 2, TO); // !
    const unmap = () => k.dma_unmap_sg(dev, list, 2, TO);
    k.run(k.loadModule({ name: "demo", init, exit: () => bug || unmap() }));
    k.run(k.unloadModule("demo"));
    if (bug) unmap();
  },
});

bugs("dma-unreachable", {
  "a driver that claims more address lines than its device has"(k, bug) {
    const dev = k.addDevice({ name: "isa" });
    k.dma_set_mask(dev, DMA_BIT_MASK(bug ? 32 : 22));
    const p = k.kzalloc(64, GFP_KERNEL);
    const dma = map(k, dev, p, 64, TO);
    dev.dmaRead(dma, 64); // !
    k.dma_unmap_single(dev, dma, 64, TO);
    k.kfree(p);
  },
  "a transfer across the disk's 64 KiB boundary"(k, bug) {
    const { dev } = addDisk(k);
    const { cpu, dma } = k.dma_alloc_coherent(dev, 128 * KiB, GFP_KERNEL | GFP_DMA);
    dev.dmaRead(dma + 64 * KiB - (bug ? 256 : 512), 512); // !
    k.dma_free_coherent(dev, 128 * KiB, cpu, dma);
  },
});
