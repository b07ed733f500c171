// The general containers and helpers of the kernel's headers.
import { describe, expect, test } from "vitest";
import { expectAllToHold } from "./base-support.js";
import { including } from "./header-support.js";
import { compileText, expectBugAndCleanTwin, moduleSource, runModule } from "./support.js";

const linux = (names) => including(names.split(" ").map((name) => `linux/${name}.h`));

describe("containers", () => {
  test("a kfifo keeps elements or records in order, across the end of its ring", () => {
    expectAllToHold(
      `struct kfifo bytes; char text[9] = ""; int n;
      kfifo_alloc(&bytes, 5, GFP_KERNEL) == 0 && kfifo_size(&bytes) == 8
      kfifo_in(&bytes, "abcdef", 6) == 6 && kfifo_out(&bytes, text, 4) == 4
      kfifo_in(&bytes, "ghijklm", 7) == 6 && kfifo_is_full(&bytes) && !kfifo_put(&bytes, 'x')
      kfifo_out_spinlocked(&bytes, text, 9, &lock) == 8 && !strcmp(text, "efghijkl") && kfifo_is_empty(&bytes)
      kfifo_free(&bytes);
      kfifo_put(&numbers, 7) && kfifo_put(&numbers, 8) && kfifo_avail(&numbers) == 2
      kfifo_peek(&numbers, &n) && n == 7 && (kfifo_skip(&numbers), kfifo_get(&numbers, &n)) && n == 8
      STRUCT_KFIFO_REC_1(8) records; INIT_KFIFO(records);
      kfifo_in(&records, "abc", 3) == 3 && kfifo_in(&records, "defg", 4) == 0 && kfifo_in(&records, "de", 2) == 2
      kfifo_peek_len(&records) == 3 && kfifo_out(&records, text, 1) == 1 && kfifo_out(&records, text, 9) == 2 && *text == 'd'
      CIRC_CNT(1, 6, 8) == 3 && CIRC_SPACE(1, 6, 8) == 4 && CIRC_CNT_TO_END(1, 6, 8) == 2
      CIRC_SPACE_TO_END(6, 0, 8) == 1 && CIRC_SPACE_TO_END(6, 3, 8) == 2`,
      `${linux("kfifo circ_buf")}static DEFINE_KFIFO(numbers, int, 4); static DEFINE_SPINLOCK(lock);`,
    );
  });

  test("a red-black tree stays ordered and balanced through random additions and removals", () => {
    expectAllToHold(
      "churn()",
      `${linux("rbtree random")}
      static struct item { struct rb_node node; bool is_in; } items[40];
      static struct rb_root root = RB_ROOT;
      static bool less(struct rb_node *a, const struct rb_node *b) { return a < b; }
      static int height(struct rb_node *n) {
        if (!n) return 0;
        int left = height(n->rb_left);
        BUG_ON(left != height(n->rb_right) || (n->__is_red && n->__parent->__is_red));
        return left + !n->__is_red;
      }
      static bool churn(void) {
        int count = 0;
        for (int turn = 0; turn < 400; turn++) {
          struct item *item = &items[get_random_u32_below(40)];
          if ((item->is_in = !item->is_in)) rb_add(&item->node, &root, less), count++;
          else rb_erase(&item->node, &root), count--;
          height(root.rb_node);
        }
        struct rb_node *at = rb_first(&root);
        for (int i = 0; i < 40; i++) if (items[i].is_in) { BUG_ON(at != &items[i].node); at = rb_next(at); }
        struct item *each, *ahead;
        rbtree_postorder_for_each_entry_safe(each, ahead, &root, node) count--;
        return !at && !count;
      }`,
    );
  });

  test("hash tables, llists, sorted lists, ids and xarrays find what was put in", () => {
    expectAllToHold(
      `static struct item items[5] = { { 3 }, { 1 }, { 4 }, { 1 }, { 5 } }; struct item *it; int i, sum = 0; unsigned long index; u32 id;
      DEFINE_HASHTABLE(table, 2); LLIST_HEAD(stack); LIST_HEAD(list); DEFINE_IDA(ida); DEFINE_IDR(idr); DEFINE_XARRAY_ALLOC1(xa);
      hash_empty(table)
      for (it = items; it < items + 5; it++) hash_add(table, &it->hash, it->key), llist_add(&it->link, &stack), list_add_tail_rcu(&it->list, &list);
      hash_del(&items[0].hash); hash_for_each(table, i, it, hash) sum += it->key;
      hash_for_each_possible(table, it, hash, 4) if (it->key == 4) break;
      sum == 11 && it == &items[2] && llist_del_first(&stack) == &items[4].link
      struct hlist_node *ahead; hash_for_each_safe(table, i, ahead, it, hash) hash_del(&it->hash), sum -= it->key;
      sum == 0 && hash_empty(table) && !it
      sum = 0; llist_for_each_entry(it, llist_reverse_order(llist_del_all(&stack)), link) sum = 10 * sum + it->key;
      sum == 3141 && llist_empty(&stack)
      sum = 0; list_sort(NULL, &list, by_key); list_for_each_entry_rcu(it, &list, list) sum = 10 * sum + (it - items);
      sum == 13024
      ida_alloc(&ida, GFP_KERNEL) == 0 && ida_alloc_max(&ida, 1, GFP_KERNEL) == 1 && ida_alloc_max(&ida, 1, GFP_KERNEL) == -ENOSPC
      (ida_free(&ida, 0), ida_alloc(&ida, GFP_KERNEL)) == 0
      idr_alloc(&idr, items, 7, 0, GFP_KERNEL) == 7 && idr_replace(&idr, &sum, 7) == items && idr_remove(&idr, 7) == &sum && idr_is_empty(&idr)
      !xa_store(&xa, 900, items, GFP_KERNEL) && xa_insert(&xa, 900, items, GFP_KERNEL) == -EBUSY
      xa_alloc(&xa, &id, items, xa_limit_32b, GFP_KERNEL) == 0 && id == 1
      sum = 0; xa_for_each(&xa, index, it) sum = 1000 * sum + index;
      sum == 1900`,
      `${linux("hashtable llist list_sort idr")}
      struct item { int key; struct hlist_node hash; struct llist_node link; struct list_head list; };
      static int by_key(void *unused, const struct list_head *a, const struct list_head *b) {
        return list_entry(a, struct item, list)->key - list_entry(b, struct item, list)->key;
      }`,
    );
  });

  test("an xarray can be changed under its lock, which is let go for a call that may sleep", () => {
    expectAllToHold(
      `struct xarray xa; DEFINE_XARRAY_FLAGS(soft, XA_FLAGS_LOCK_BH); DEFINE_XARRAY(plain); int a, b; unsigned long flags; u32 id;
      xa_init_flags(&xa, XA_FLAGS_ALLOC | XA_FLAGS_LOCK_IRQ); xa_lock_irq(&xa);
      !__xa_store(&xa, 0, &a, GFP_KERNEL) && __xa_store(&xa, 0, &b, GFP_KERNEL) == &a && irqs_disabled() && !xa_trylock(&xa)
      __xa_insert(&xa, 0, &a, GFP_KERNEL) == -EBUSY && !__xa_alloc(&xa, &id, &a, xa_limit_32b, GFP_KERNEL) && id == 1
      xa_unlock_irq(&xa); xa_lock_irqsave(&xa, flags);
      !__xa_insert(&xa, 2, &a, GFP_ATOMIC) && __xa_erase(&xa, 0) == &b
      xa_unlock_irqrestore(&xa, flags);
      !xa_store_irq(&xa, 7, &b, GFP_KERNEL) && xa_erase_irq(&xa, 7) == &b && !irqs_disabled()
      !xa_insert_bh(&soft, 3, &a, GFP_KERNEL) && xa_erase_bh(&soft, 3) == &a && !in_atomic()
      xa_lock(&plain); __xa_store(&plain, 1, &a, GFP_KERNEL); xa_unlock(&plain);
      xa_load(&plain, 1) == &a`,
      linux("xarray interrupt"),
    );
  });

  test("to sleep for an xarray's memory with interrupts off needs XA_FLAGS_LOCK_IRQ", () => {
    const body = `DEFINE_XARRAY_FLAGS(xa, WRONG ? 0 : XA_FLAGS_LOCK_IRQ);
      xa_store_irq(&xa, 1, &xa, GFP_KERNEL); // fault`;
    expectBugAndCleanTwin("sleep-in-atomic", moduleSource(body, linux("xarray")));
  });

  test("a node that has left an RCU list still leads a reader on", () => {
    expectAllToHold(
      `LIST_HEAD(list); struct list_head a, b, c; HLIST_HEAD(bucket); struct hlist_node x, y, *at, *ahead;
      list_add_rcu(&b, &list); list_add_rcu(&a, &list); list_replace_rcu(&a, &c);
      list.next == &c && b.prev == &c && a.next == &b && (list_del_rcu(&c), c.next == &b) && list_is_singular(&list)
      hlist_add_head_rcu(&y, &bucket); hlist_add_head_rcu(&x, &bucket); hlist_del_init_rcu(&x);
      bucket.first == &y && x.next == &y && hlist_unhashed(&x)
      hlist_add_head(&x, &bucket); hlist_for_each_safe(at, ahead, &bucket) hlist_del(at);
      hlist_empty(&bucket)`,
    );
  });

  test.each(["llist_for_each_entry_safe(it, ahead, stack.first, link)", "llist_for_each_entry(it, stack.first, link)"])(
    "%s keeps each entry's block, so that a stale entry is reported",
    (walk) => {
      const body = `LLIST_HEAD(stack); struct item *it, *ahead, *last = NULL, *only = kzalloc(sizeof(*only), GFP_KERNEL);
        llist_add(&only->link, &stack);
        ${walk} last = it;
        kfree(only);
        if (WRONG) return last->key; // fault`;
      const before = `${linux("llist")}struct item { int key; struct llist_node link; };`;
      expectBugAndCleanTwin("use-after-free", moduleSource(body, before));
    },
  );
});

describe("helpers", () => {
  test("checksums, hashes and arithmetic give their published values", () => {
    expectAllToHold(
      `const u8 *nine = "123456789"; u8 raw[5] = {}; char text[5] = ""; u8 small;
      ~crc32(~0, nine, 9) == 0xcbf43926 && ~crc32c(~0, nine, 9) == 0xe3069283 && ~crc32_be(~0, nine, 9) == 0xfc891918
      crc16(0, nine, 9) == 0xbb3d && crc_ccitt(0, nine, 9) == 0x2189
      jhash("Four score and seven years ago", 30, 0) == 0x17770551 && jhash("", 0, 0) == 0xdeadbeef
      gcd(12, 18) == 6 && lcm(4, 6) == 12 && bitrev8(1) == 128 && hash_32(1, 8) == 0x61
      put_unaligned_be32(0x1234abcd, raw + 1); bin2hex(text, raw + 2, 2);
      get_unaligned_le16(raw + 1) == 0x3412 && !strcmp(text, "34ab") && !hex2bin(raw, "fE", 1) && *raw == 254
      be16_encode_bits(3, 0xf0) == 0x3000 && u32_replace_bits(0xfff, 2, 0xf0) == 0xf2f
      type_max(s8) == 127 && type_min(s16) == -32768 && type_min(u8) == 0 && overflows_type(256, u8)
      !check_shl_overflow(1, 7, &small) && small == 128 && check_shl_overflow(2, 7, &small)
      timespec64_sub((struct timespec64){ 2, 0 }, (struct timespec64){ 0, 1 }).tv_nsec == 999999999
      const char *const words[] = { "on", "off" };
      sysfs_match_string(words, "off\\n") == 1 && match_string(words, 2, "off\\n") == -EINVAL
      memset(raw, 9, 5); strtomem(raw, "ab"); strtomem_pad(text, "ab", '-');
      !memcmp(raw, "ab\\t", 3) && !memcmp(text, "ab---", 5)`,
      linux("crc32 crc16 crc-ccitt jhash hash lcm unaligned bitfield"),
    );
  });

  test("per-CPU data, static keys, seqlocks and guards work as on one CPU", () => {
    expectAllToHold(
      `cpumask_t cpus; cpumask_clear(&cpus);
      cpumask_empty(&cpus) && (cpumask_set_cpu(0, &cpus), cpumask_first(&cpus)) == 0 && cpumask_weight(cpu_online_mask) == 1
      int *counter = alloc_percpu(int); this_cpu_inc(*counter);
      *per_cpu_ptr(counter, 0) == 1 && current_uid().val == 0 && !strcmp(utsname()->sysname, "Linux")
      free_percpu(counter); static DEFINE_STATIC_KEY_FALSE(key); static DEFINE_SEQLOCK(seq);
      !static_branch_unlikely(&key) && (static_branch_enable(&key), static_branch_unlikely(&key))
      unsigned int begun = read_seqbegin(&seq);
      !read_seqretry(&seq, begun) && (write_seqlock(&seq), write_sequnlock(&seq), read_seqretry(&seq, begun))
      static DEFINE_MUTEX(lock); static DEFINE_SPINLOCK(spin); bool held;
      { guard(mutex)(&lock); char *block __free(kfree) = kmalloc(8, GFP_KERNEL); lockdep_assert_held(&lock); };
      scoped_guard(spinlock_irqsave, &spin) held = irqs_disabled();
      held && !irqs_disabled() && !lockdep_is_held(&lock)
      int *kept; scoped_guard(mutex, &lock) { int *block __free(kfree) = kzalloc(4, GFP_KERNEL); kept = no_free_ptr(block); break; };
      *kept == 0 && !lockdep_is_held(&lock)
      kfree(kept);`,
      linux("utsname jump_label seqlock"),
    );
  });

  test("a walk of the tasks meets each once, with its state and its stack", () => {
    expectAllToHold(
      `struct task_struct *thread = kthread_run(idle, NULL, "idler"), *p, *t; char states[4] = "", name[KSYM_SYMBOL_LEN];
      msleep(1); for_each_process_thread(p, t) if (t == thread || t == &init_task) states[strlen(states)] = task_state_to_char(t);
      !strcmp(states, "SR") && (void *)&p > current->stack && (void *)&p - current->stack < SZ_64K
      sprint_symbol(name, (unsigned long)idle) == 4
      kthread_stop(thread);`,
      `${linux("kthread delay kallsyms")}
      static int idle(void *unused) { while (!kthread_should_stop()) schedule_timeout_interruptible(HZ); return 0; }`,
    );
  });

  test("an hrtimer repeats until it says not to, and must be cancelled before its memory goes", () => {
    expectBugAndCleanTwin(
      "use-after-free",
      moduleSource(
        `struct hrtimer *timer = kmalloc(sizeof(*timer), GFP_KERNEL);
        hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
        timer->function = tick;
        hrtimer_start(timer, ms_to_ktime(2), HRTIMER_MODE_REL);
        msleep(3);
        BUG_ON(ticks != 1);
        msleep(20);
        BUG_ON(ticks != 3 || hrtimer_active(timer));
        hrtimer_start(timer, KTIME_MAX, HRTIMER_MODE_REL);
        BUG_ON(!WRONG && hrtimer_cancel(timer) != 1);
        kfree(timer); // fault`,
        `#include <linux/delay.h>
        static int ticks;
        static enum hrtimer_restart tick(struct hrtimer *timer) {
          BUG_ON(!irqs_disabled() || hrtimer_forward_now(timer, ms_to_ktime(4)) != 1);
          return ++ticks < 3 ? HRTIMER_RESTART : HRTIMER_NORESTART;
        }`,
      ),
    );
  });

  test("RCU keeps a block for a reader, and frees it afterwards", () => {
    expectBugAndCleanTwin(
      "use-after-free",
      moduleSource(
        `struct item *a = kzalloc(sizeof(*a), GFP_KERNEL), *b = kzalloc(sizeof(*b), GFP_KERNEL);
        rcu_read_lock();
        call_rcu(&a->rcu, release);
        kfree_rcu(b, rcu);
        a->value = b->value;
        rcu_read_unlock();
        rcu_barrier();
        if (WRONG) return a->value; // fault`,
        `struct item { struct rcu_head rcu; int value; };
        static void release(struct rcu_head *head) { kfree(head); }`,
      ),
    );
  });
});

describe("a framework that is out of scope", () => {
  test.each([
    ["netdevice", "network"],
    ["blk-mq", "block"],
    ["usb", "USB"],
  ])("<linux/%s.h> is said to belong to the %s framework", (header, name) => {
    expect(() => compileText(linux(header))).toThrow(`It needs Linux's ${name} framework`);
  });

  test("<linux/dmaengine.h> may be included, and a use of it is refused by name", () => {
    const using = (body) => compileText(moduleSource(body, linux("dmaengine")));
    expect(runModule(using("")).reports).toEqual([]);
    expect(() => using("dma_cap_mask_t mask;")).toThrow("dmaengine framework");
    expect(runModule(using("dma_request_chan(0, 0);")).reports[0].message).toContain("dmaengine framework");
  });
});
