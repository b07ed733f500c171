// Calls that look harmless, and that Linux refuses or warns about.
import { __GFP_HIGHMEM, __GFP_ZERO, GFP_KERNEL, NULL, PAGE_SIZE, PROT_READ, PROT_WRITE } from "kmemu";
import { inHandler } from "../locks/support.js";
import { addWideDevice, bugs } from "./cases.js";

bugs("bad-argument", {
  "a kmalloc of several pages from high memory"(k, bug) {
    k.kfree(k.kmalloc(4 * PAGE_SIZE, GFP_KERNEL | (bug ? __GFP_HIGHMEM : 0))); // !
  },
  "kmem_cache_zalloc from a cache with a constructor"(k, bug) {
    const cache = k.kmem_cache_create("node", 64, 0, 0, (object) => k.write32(object, 1));
    k.kmem_cache_free(cache, (bug ? k.kmem_cache_zalloc : k.kmem_cache_alloc)(cache, GFP_KERNEL)); // !
    k.kmem_cache_destroy(cache);
  },
  "asking a mempool for a zeroed element"(k, bug) {
    const pool = k.mempool_create_kmalloc_pool(1, 8);
    k.mempool_free(k.mempool_alloc(pool, GFP_KERNEL | (bug ? __GFP_ZERO : 0)), pool); // !
    k.mempool_destroy(pool);
  },
});

bugs("invalid-free", {
  "kmem_cache_free of NULL"(k, bug) {
    const cache = k.kmem_cache_create("node", 8, 0, 0);
    k.kmem_cache_free(cache, bug ? NULL : k.kmem_cache_alloc(cache, GFP_KERNEL)); // !
    k.kmem_cache_destroy(cache);
  },
  "free_irq of a line that was never requested"(k, bug) {
    if (!bug) k.request_irq(3, () => {}, "card");
    k.free_irq(3); // !
  },
  "a second free_irq"(k, bug) {
    k.request_irq(3, () => {}, "card");
    if (bug) k.free_irq(3);
    k.free_irq(3); // !
  },
});

bugs("sleep-in-atomic", {
  "free_irq in a handler"(k, bug) {
    const dev = addWideDevice(k);
    k.request_irq(dev.irq, () => {}, "card");
    const release = () => k.free_irq(dev.irq); // !
    if (bug) inHandler(k, release);
    else release();
  },
});

bugs("leak", {
  "a process's page that is never unpinned"(k, bug) {
    const space = k.createAddressSpace("app");
    const user = k.mmap(space, PAGE_SIZE, PROT_READ | PROT_WRITE);
    const pin = () => k.pin_user_pages(user, 1, true); // !
    const pages = k.runIn(space, () => k.syscall(pin));
    if (!bug) k.unpin_user_pages(pages);
    k.destroySpace(space);
  },
});
