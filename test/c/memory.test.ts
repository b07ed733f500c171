import { sweep } from "kmemu/harness";
import { describe, expect, it } from "vitest";
import { expectChecksPass, expectChecksPassed, memorySource } from "./memory-support.js";
import { compileText, expectBugAndCleanTwin, loading, runLogged, runModule } from "./support.js";

describe("memory, from C", () => {
  it.each([true, false])("resizes and duplicates blocks (debug: %s)", (debug) => {
    expectChecksPass(
      `
  char *p = kzalloc(10, GFP_KERNEL), *text = kstrdup("hello", GFP_KERNEL), *part = kstrndup(text, 3, GFP_KERNEL);
  char *ended = kmemdup_nul(text, 4, GFP_KERNEL), *copy = kmemdup(text, 6, GFP_KERNEL);
  CHECK(p[9] == 0 && ksize(p) == 16 && p[15] == 0);
  CHECK(!strcmp(part, "hel") && !strcmp(ended, "hell") && !strcmp(copy, "hello") && !kstrdup(NULL, GFP_KERNEL));
  CHECK(kmalloc(0, GFP_KERNEL) == ZERO_SIZE_PTR);
  CHECK(!kmalloc_array(0x10000, 0x10001, GFP_KERNEL | __GFP_NOWARN));
  CHECK(!krealloc_array(p, 0x10000, 0x10001, GFP_KERNEL | __GFP_NOWARN));
  p[3] = 7;
  p = krealloc(p, 300, GFP_KERNEL);
  p = kvrealloc(p, 300, 9000, GFP_KERNEL);
  p = kvrealloc(p, 20000, GFP_KERNEL);
  CHECK(p[3] == 7);
  kvfree(p);
  p = vzalloc(5000);
  p[4999] = 8;
  p = kvrealloc(p, 9000, GFP_KERNEL);
  CHECK(p[4999] == 8);
  kvfree(p);
  kvfree(kvrealloc(NULL, 8, GFP_KERNEL));
  kfree(text); kfree(part); kfree(ended); kfree_sensitive(copy); kfree(NULL);`,
      "",
      { debug },
    );
  });

  it.each([
    ["GFP_KERNEL | __GFP_NOFAIL", 0],
    ["GFP_KERNEL", 7],
  ])("with %s, a sweep fails %i of these allocations", (flags, expected) => {
    const source = memorySource(`
  struct kmem_cache *cache = kmem_cache_create("items", 8, 0, 0, NULL);
  struct device *dev = kmemu_find_device("card");
  gfp_t gfp = ${flags};
  void *p;
  if (!cache) return -ENOMEM;
  if ((p = kzalloc(8, gfp))) kfree(p); else BUG();
  if ((p = krealloc(NULL, 8, gfp))) kfree(p); else BUG();
  if ((p = kstrdup("text", gfp))) kfree(p); else BUG();
  if ((p = kvmalloc(9000, gfp))) kvfree(p); else BUG();
  if ((p = alloc_page(gfp))) __free_page(p); else BUG();
  if ((p = kmem_cache_alloc(cache, gfp))) kmem_cache_free(cache, p); else BUG();
  if ((p = devm_kzalloc(dev, 8, gfp))) devm_kfree(dev, p); else BUG();
  kmem_cache_destroy(cache);`);
    const module = compileText(source);
    const scenario = (k) => {
      k.addDevice({ name: "card" });
      return loading(module)(k);
    };
    expect(sweep(scenario, { failures: true }).findings).toHaveLength(expected);
  });

  it("names a page by pointer, frame and address alike", () => {
    expectChecksPass(`
  struct page *page = alloc_pages(GFP_KERNEL | __GFP_ZERO, 1), *swapped[] = { page + 1, page };
  char *low = page_address(page), *mapped, word[3];
  CHECK(page_to_pfn(page + 1) == page_to_pfn(page) + 1 && pfn_to_page(PHYS_PFN(__pa(low))) == page);
  CHECK(virt_to_page(low + PAGE_SIZE) - page == 1 && virt_to_page((unsigned long)low) == page);
  CHECK(__va(page_to_phys(page)) == low && __pa(low) == (unsigned long)low - PAGE_OFFSET);
  CHECK(PAGE_ALIGN(1) == 4096 && PAGE_ALIGN(0x100000001ULL) == 0x100001000ULL && PFN_UP(4097) == 2);
  CHECK(virt_addr_valid(low) && !virt_addr_valid(high_memory) && !PageHighMem(page) && get_order(4097) == 1);
  split_page(page, 1);
  memcpy_to_page(page + 1, 5, "ab", 3);
  memcpy_from_page(word, page + 1, 5, 3);
  mapped = vmap(swapped, 2, VM_MAP, PAGE_KERNEL);
  CHECK(!strcmp(word, "ab") && mapped[6] == 'b' && is_vmalloc_addr(mapped) && vmalloc_to_page(mapped) == page + 1);
  CHECK(((char *)page_address(page))[PAGE_SIZE + 5] == 'a' && low[PAGE_SIZE + 5] == 'a');
  vunmap(mapped);
  get_page(page);
  CHECK(page_count(page) == 2);
  put_page(page);
  __free_page(page);
  __free_page(page + 1);`);
  });

  it("reaches any object of a slab through the slab's page", () => {
    expectChecksPass(`
  char *blocks[8];
  for (int i = 0; i < 8; i++) blocks[i] = kzalloc(200, GFP_KERNEL);
  for (int i = 0; i < 8; i++) {
    ((char *)page_address(virt_to_page(blocks[i])))[offset_in_page(blocks[i])] = 1;
    CHECK(*blocks[i] == 1);
    kfree(blocks[i]);
  }`);
  });

  it("runs a cache's constructor, and gives each cache a pointer of its own", () => {
    expectChecksPass(
      `
  struct kmem_cache *plain = KMEM_CACHE(thing, SLAB_POISON | SLAB_RED_ZONE | SLAB_HWCACHE_ALIGN);
  struct kmem_cache *made = kmem_cache_create("made", sizeof(struct thing), 0, 0, construct);
  struct thing *thing = kmem_cache_alloc(made, GFP_KERNEL);
  CHECK(plain != made && !IS_ERR_OR_NULL(plain) && kmem_cache_size(plain) == 20 && thing->state == 42);
  kmem_cache_free(made, thing);
  CHECK(kmem_cache_shrink(plain) == 0);
  kmem_cache_destroy(made); kmem_cache_destroy(plain); kmem_cache_destroy(NULL);`,
      `struct thing { int state; char rest[16]; };
static void construct(void *object) { ((struct thing *)object)->state = 42; }`,
    );
  });

  it("waits in mempool_alloc only if the flags allow it", () => {
    expectChecksPass(
      `
  mempool_t inner;
  void *first;
  pool = mempool_create(1, take, give, &left);
  CHECK(pool->min_nr == 1 && pool->curr_nr == 1 && pool->pool_data == &left);
  first = held = mempool_alloc(pool, GFP_KERNEL);
  CHECK(pool->curr_nr == 0 && !mempool_alloc(pool, GFP_ATOMIC));
  schedule_delayed_work(&later, 5);
  CHECK((first = mempool_alloc(pool, GFP_KERNEL)) == held);
  cancel_delayed_work_sync(&later);
  mempool_free(first, pool);
  CHECK(pool->curr_nr == 1);
  mempool_destroy(pool);
  CHECK(left == 1);
  CHECK(mempool_init(&inner, 2, mempool_kmalloc, mempool_kfree, (void *)64) == 0 && inner.curr_nr == 2);
  mempool_exit(&inner);
  mempool_exit(&inner);`,
      `#include <linux/workqueue.h>
static mempool_t *pool;
static void *held;
static int left = 1;
static void *take(gfp_t gfp, void *data) { return *(int *)data ? (--*(int *)data, kmalloc(8, gfp)) : NULL; }
static void give(void *element, void *data) { ++*(int *)data; kfree(element); }
static void give_back(struct work_struct *work) { mempool_free(held, pool); }
static DECLARE_DELAYED_WORK(later, give_back);`,
    );
  });

  it.each([
    ["register_shrinker(s = &own)", "unregister_shrinker(s)"],
    ['register_shrinker(s = &own, "hoard-%d", 1)', "unregister_shrinker(s)"],
    ['s = shrinker_alloc(0, "hoard"); *s = own; shrinker_register(s)', "shrinker_free(s)"],
  ])("asks a shrinker for memory after %s", (register, unregister) => {
    expectChecksPass(
      `
  unsigned long block;
  while (hoarded < 1024 && (hoard[hoarded] = __get_free_pages(GFP_KERNEL | __GFP_NOWARN, MAX_ORDER))) hoarded++;
  ${register};
  block = __get_free_pages(GFP_KERNEL, MAX_ORDER);
  CHECK(block && scans == 1);
  ${unregister};
  free_pages(block, MAX_ORDER);
  while (hoarded) free_pages(hoard[--hoarded], MAX_ORDER);`,
      `static unsigned long hoard[1024];
static int hoarded, scans;
static struct shrinker *s;
static unsigned long count(struct shrinker *self, struct shrink_control *sc) { return hoarded ?: SHRINK_EMPTY; }
static unsigned long scan(struct shrinker *self, struct shrink_control *sc) {
  CHECK(self == s && sc->gfp_mask == GFP_KERNEL && sc->nr_to_scan > 0);
  scans++;
  free_pages(hoard[--hoarded], MAX_ORDER);
  return 1;
}
static struct shrinker own = { .count_objects = count, .scan_objects = scan, .seeks = DEFAULT_SEEKS };`,
    );
  });

  it("lets a kref's release function sleep", () => {
    expectChecksPass(
      `
  struct thing *thing = kmalloc(sizeof(*thing), GFP_KERNEL);
  kref_init(&thing->ref);
  kref_get(&thing->ref);
  CHECK(kref_read(&thing->ref) == 2 && kref_put(&thing->ref, release) == 0);
  CHECK(kref_put(&thing->ref, release) == 1);`,
      `struct thing { int x; struct kref ref; };
static void release(struct kref *ref) { msleep(1); kfree(container_of(ref, struct thing, ref)); }`,
    );
  });

  it("copies to and from a process, and gives -EFAULT for what is not its own", () => {
    const module = compileText(
      memorySource(
        `
  char __user *text = (char __user *)0x40000000, *bad = text + PAGE_SIZE, *copy;
  u64 wide; s8 narrow; char buffer[8]; loff_t position = 1; struct page *page;
  CHECK(access_ok(text, 8) && !access_ok(buffer, 8) && !access_ok(text, -1));
  CHECK(!put_user(0x1122334455667788, (u64 __user *)text) && !get_user(wide, (const u64 __user *)text));
  CHECK(wide == 0x1122334455667788 && !get_user(narrow, (s8 __user *)text) && narrow == -120);
  CHECK(get_user(narrow, bad) == -EFAULT && narrow == 0 && put_user('x', bad) == -EFAULT);
  CHECK(copy_to_user(bad - 2, "abcde", 5) == 3 && copy_from_user(buffer, bad - 1, 4) == 3 && !strcmp(buffer, "b"));
  CHECK(simple_read_from_buffer(text, 99, &position, "hello", 6) == 5 && position == 6);
  CHECK(simple_read_from_buffer(text, 99, &position, "hello", 6) == 0);
  CHECK(simple_write_to_buffer(buffer, 8, &position, text, 99) == 2 && buffer[7] == 'l');
  CHECK(strncpy_from_user(buffer, text, 8) == 4 && strncpy_from_user(buffer, text, 2) == 2);
  CHECK(strnlen_user(text, 9) == 5 && strnlen_user(text, 4) > 4 && strnlen_user(bad, 4) == 0);
  CHECK(PTR_ERR(memdup_user(bad, 4)) == -EFAULT && PTR_ERR(strndup_user(text, 4)) == -EINVAL);
  CHECK(!strcmp(copy = strndup_user(text, 5), "ello")); kfree(copy);
  CHECK(!strcmp(copy = memdup_user_nul(text, 2), "el")); kfree(copy);
  CHECK(pin_user_pages((unsigned long)text, 1, FOLL_WRITE, &page) == 1);
  CHECK(*(copy = kmap_local_page(page)) == 'e'); kunmap_local(copy);
  unpin_user_pages(&page, 1);`,
      ),
    );
    const result = runLogged(function* (k) {
      const space = k.createAddressSpace("app");
      k.mmap(space, 4096, 3, 0x40000000);
      const pid = k.spawn(space, () => k.syscall(() => loading(module)(k)));
      k.resume(pid);
      yield* k.join(pid);
    });
    expectChecksPassed(result);
  });
});

describe("bugs with memory, in C", () => {
  it("reports an overrun from page_address into a live neighbour", () => {
    const source = memorySource(`
  struct page *a = alloc_page(GFP_KERNEL), *b = alloc_page(GFP_KERNEL);
  ((char *)page_address(a))[WRONG * (b - a) * PAGE_SIZE] = 1; // fault
  __free_page(a); __free_page(b);`);
    expectBugAndCleanTwin("out-of-bounds", source);
  });

  it("reports the free of a stale pointer whose memory is another block's by now", () => {
    const source = memorySource(`
  char *stale = kmalloc(4096, GFP_KERNEL), *fresh;
  kfree(stale);
  while ((fresh = kmalloc(4096, GFP_KERNEL)) != stale) kfree(fresh);
  kfree(WRONG ? stale : fresh); // fault`);
    expectBugAndCleanTwin("double-free", source);
  });

  const CACHE = 'struct kmem_cache *cache = kmem_cache_create("c", 16, 0, 0, NULL);';
  it.each([
    ["double-free", "a second kfree", "char *p = kmalloc(8, GFP_KERNEL); kfree(p);", "if (WRONG) kfree(p);", ""],
    ["invalid-free", "a free from the middle", "char *p = kmalloc(8, GFP_KERNEL);", "kfree(p + WRONG);", ""],
    ["invalid-free", "kfree of a vmalloc block", "char *p = vmalloc(8);", "WRONG ? kfree(p) : vfree(p);", ""],
    ["wrong-size-free", "the wrong order", "long p = __get_free_pages(GFP_KERNEL, 1);", "free_pages(p, !WRONG);", ""],
    ["leak", "a lost block", "", "char *p = kmalloc(8, GFP_KERNEL);", "if (!WRONG) kfree(p);"],
    ["leak", "a lost cache", "", CACHE, "if (!WRONG) kmem_cache_destroy(cache);"],
    [
      "out-of-bounds",
      "a long kmemdup",
      "char *p = kzalloc(8, GFP_KERNEL);",
      "kfree(kmemdup(p, 8 + WRONG, GFP_KERNEL));",
      "kfree(p);",
    ],
    [
      "null-dereference",
      "a NULL cache",
      CACHE,
      "kmem_cache_shrink(WRONG ? NULL : cache);",
      "kmem_cache_destroy(cache);",
    ],
    [
      "bad-argument",
      "a made-up cache",
      CACHE,
      "kmem_cache_shrink((void *)cache + WRONG);",
      "kmem_cache_destroy(cache);",
    ],
    [
      "use-after-free",
      "a destroyed cache",
      `${CACHE} kmem_cache_destroy(cache);`,
      "if (WRONG) kmem_cache_alloc(cache, GFP_KERNEL);",
      "",
    ],
    [
      "double-free",
      "a second destroy",
      `${CACHE} kmem_cache_destroy(cache);`,
      "if (WRONG) kmem_cache_destroy(cache);",
      "",
    ],
    ["invalid-free", "kfree of a cache", CACHE, "WRONG ? kfree(cache) : kmem_cache_destroy(cache);", ""],
    [
      "cache-busy",
      "a cache with an object out",
      `${CACHE} void *p = kmem_cache_alloc(cache, GFP_KERNEL); if (!WRONG) kmem_cache_free(cache, p);`,
      "kmem_cache_destroy(cache);",
      "",
    ],
    [
      "wrong-cache",
      "another cache's object",
      `${CACHE} struct kmem_cache *other = kmem_cache_create("d", 16, 0, 0, NULL); void *p = kmem_cache_alloc(cache, GFP_KERNEL);`,
      "kmem_cache_free(WRONG ? other : cache, p);",
      "kmem_cache_destroy(cache); kmem_cache_destroy(other);",
    ],
    [
      "sleep-in-atomic",
      "GFP_KERNEL under kmap_atomic",
      "struct page *page = alloc_page(GFP_KERNEL); void *p = kmap_atomic(page);",
      "kfree(kmalloc(8, WRONG ? GFP_KERNEL : GFP_ATOMIC));",
      "kunmap_atomic(p); __free_page(page);",
    ],
    [
      "use-after-free",
      "a destroyed mempool",
      "mempool_t *pool = mempool_create_page_pool(1, 0); mempool_free(mempool_alloc(pool, GFP_KERNEL), pool); mempool_destroy(pool);",
      "if (WRONG) mempool_alloc(pool, GFP_KERNEL);",
      "",
    ],
    [
      "use-after-free",
      "the free of a registered shrinker",
      'struct shrinker *s = shrinker_alloc(0, "s"); s->count_objects = s->scan_objects = (void *)start; shrinker_register(s);',
      "WRONG ? kfree(s) : shrinker_free(s);",
      "",
    ],
    [
      "uninitialized-read",
      "a copy of unwritten bytes to a process",
      "char *p = WRONG ? kmalloc(8, GFP_KERNEL) : kzalloc(8, GFP_KERNEL);",
      "copy_to_user(NULL, p, 8);",
      "kfree(p);",
    ],
  ])("reports %s for %s", (kind, _what, before, fault, after) => {
    expectBugAndCleanTwin(kind, memorySource(`${before}\n${fault} // fault\n${after}`));
  });

  it("makes a failure under SLAB_PANIC a report", () => {
    const source = memorySource('kmem_cache_create("huge", 1 << 30, 0, SLAB_PANIC, NULL);');
    expect(runModule(compileText(source)).reports[0].summary).toContain("SLAB_PANIC");
  });
});
