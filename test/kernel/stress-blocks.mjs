// Blocks for the stress test. Each is stamped with what it is, and claimed in a table that all threads share.
export const KINDS = ["kmalloc", "cache", "pages", "getmem"];

export function stressBlocks(k, cache, { claims }) {
  /** Marks the first and the last 8 bytes as taken or not, and fails if they were so already. */
  function claim(address, size, from, to) {
    for (const unit of [address >> 3, (address + size - 8) >> 3]) {
      if (Atomics.compareExchange(claims, unit, from, to) !== from)
        throw new Error(`the block at ${address} was given out twice`);
    }
  }

  return {
    take(kind, size, gfp) {
      let address;
      if (kind === "kmalloc") address = k.kmalloc(size, gfp);
      else if (kind === "cache") address = k.kmem_cache_alloc(cache, gfp);
      else address = kind === "pages" ? k.__get_free_pages(gfp, k.get_order(size)) : k.getmem(size);
      if (address <= 0) return address;
      claim(address, size, 0, 1);
      k.write32(address, size * 4 + KINDS.indexOf(kind));
      for (const offset of [4, (size >> 1) & ~3, size - 4]) k.write32(address + offset, address ^ size);
      return address;
    },
    free(address) {
      const kind = KINDS[k.read32(address) & 3];
      const size = k.read32(address) >> 2;
      for (const offset of [4, (size >> 1) & ~3, size - 4]) {
        if (k.read32(address + offset) !== (address ^ size)) throw new Error(`the block at ${address} was overwritten`);
      }
      claim(address, size, 1, 0);
      if (kind === "kmalloc") k.kfree(address);
      else if (kind === "cache") k.kmem_cache_free(cache, address);
      else if (kind === "pages") k.free_pages(address, k.get_order(size));
      else if (k.freemem(address, size) < 0) throw new Error(`freemem refused ${address}`);
    },
  };
}
