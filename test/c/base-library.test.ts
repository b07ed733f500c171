import { describe, expect, test } from "vitest";
import { expectAllToHold, logOf } from "./base-support.js";
import { expectBugAndCleanTwin, moduleSource } from "./support.js";

const IS = "#define IS(a, b) (strcmp(a, b) == 0)";
const SLAB = "#include <linux/slab.h>";

describe("strings", () => {
  test("they are copied, compared and searched", () => {
    expectAllToHold(
      String.raw`
      char a[8], line[] = " a b \n", list[] = "x,,y", *rest = list;
      const char *text = "hello";
      strscpy(a, "abc") == 3 && strscpy(a, "12345678", 8) == -E2BIG && IS(a, "1234567") && strscpy(a, "", 0) == -E2BIG
      strscpy_pad(a, "ab", 8) == 2 && !memchr_inv(a + 2, 0, 6)
      strlcat(a, "cdefghij", 8) == 10 && IS(a, "abcdefg") && strlcpy(a, "xyz", 3) == 3
      IS(strncat(strcat(a, "1"), "234", 2), "xy123") && strncpy(a, "q", 7) == a && a[6] == 0
      IS(memmove(strcpy(a, "abcd") + 1, a, 5), "abcd") && memcmp("ab", "ac", 2) < 0
      strcmp("a", "\xff") < 0 && !strncmp("abc", "abd", 2) && !strcasecmp("aB", "Ab") && strncasecmp("b", "A", 1) > 0
      strchr(text, 'l') == text + 2 && strrchr(text, 'l') == text + 3 && strchr(text, 0) == text + 5 && !strchr(text, 'z')
      !strnchr(text, 2, 'l') && strchrnul(text, 'z') == text + 5 && memchr(text, 'o', 5) == text + 4
      strstr(text, "lo") == text + 3 && !strnstr(text, "lo", 4) && strpbrk(text, "ol") == text + 2 && !strpbrk(text, "z")
      strspn(text, "eh") == 2 && strcspn(text, "o") == 4 && strnlen(text, 3) == 3
      IS(strim(line), "a b") && sysfs_streq("on\n", "on") && !sysfs_streq("on", "o") && IS(kbasename("/a/b"), "b")
      IS(strsep(&rest, ","), "x") && IS(strsep(&rest, ","), "") && IS(strsep(&rest, ","), "y") && !strsep(&rest, ",")
      snprintf(a, 4, "%d", 123456) == 6 && IS(a, "123") && scnprintf(a, 4, "%d", 123456) == 3
      snprintf(NULL, 0, "%s", text) == 5 && scnprintf(a, 0, "x") == 0 && sprintf(a, "%c%c", 'a', 0) == 2
      rest = kasprintf(GFP_KERNEL, "%s-%d", text, 1);
      IS(rest, "hello-1")
      kfree(rest);`,
      `${IS}\n${SLAB}`,
    );
  });

  test("numbers are read from them", () => {
    expectAllToHold(
      String.raw`
      int i, n; u8 byte; u64 wide; bool on; char word[8], *end, c;
      !kstrtoint("-0x10\n", 0, &i) && i == -16 && !kstrtoint("010", 0, &i) && i == 8 && !kstrtoint("+11", 2, &i) && i == 3
      kstrtoint("1 ", 10, &i) == -EINVAL && kstrtoint("", 10, &i) == -EINVAL && kstrtoint("2147483648", 10, &i) == -ERANGE && i == 3
      kstrtou8("256", 10, &byte) == -ERANGE && kstrtou8("-1", 10, &byte) == -EINVAL && !kstrtou8("ff", 16, &byte) && byte == 255
      !kstrtou64("18446744073709551615", 10, &wide) && wide == U64_MAX
      !kstrtobool("On", &on) && on && !kstrtobool("n", &on) && !on && kstrtobool("o", &on) == -EINVAL
      kstrtoint_from_user(NULL, 2, 10, &i) == -EFAULT && kstrtobool_from_user(NULL, 0, &on) == -EINVAL
      simple_strtol("-12k", &end, 10) == -12 && *end == 'k' && simple_strtoull("0x100000000", NULL, 0) == 1ULL << 32
      sscanf(" 12: abc ff!", "%d:%2s%*c %llx%n%c", &i, word, &wide, &n, &c) == 4 && i == 12 && IS(word, "ab") && wide == 255 && n == 11
      sscanf("key=7", "%7[^=]=%hhu", word, &byte) == 2 && IS(word, "key") && byte == 7 && sscanf("x", "%d", &i) == 0`,
      IS,
    );
  });

  test("bytes that decide nothing need not be written, and a struct may be assigned to itself", () => {
    expectAllToHold(
      `
      struct { char text[40]; } *a = kmalloc(40, GFP_KERNEL), *b = kmalloc(40, GFP_KERNEL);
      memcpy(a->text, "ab\\n", 3);
      *b = *a;
      *b = *b;
      strchr(b->text, '\\n') == b->text + 2 && strncmp(b->text, "abcdefgh", 8) < 0 && memchr(b, 'b', 40)
      kfree(a); kfree(b);`,
      SLAB,
    );
  });

  test.each([
    ["out-of-bounds", 'strcpy(p, WRONG ? "12345678" : "1234567");'],
    ["out-of-bounds", 'sprintf(local, "%d", WRONG ? 12345678 : 1234567);'],
    ["out-of-bounds", "memset(local, 0, 8 + WRONG);"],
    ["out-of-bounds", 'memcpy(p, "12345678", 8); p[7] *= WRONG; strlen(p);'],
    ["out-of-bounds", "set_bit(63 + WRONG, (unsigned long *)p);"],
    ["out-of-bounds", 'sscanf(WRONG ? "12345678" : "1", "%s", local);'],
    ["uninitialized-read", 'memset(p, 0, !WRONG); printk("%s", p);'],
    ["use-after-free", '*p = 0; if (WRONG) kfree(p); printk("%s", p);'],
    ["bad-argument", "memset(p, 0, 8); memcpy(p, p + 4 - WRONG, 4);"],
    ["bad-argument", 'snprintf(p, 0 - WRONG, "x");'],
    ["bad-argument", "div_u64(1, 1 - WRONG);"],
  ])("%s is reported in %s", (kind, statement) => {
    const body = `char local[8], *p = kmalloc(8, GFP_KERNEL);\n${statement} // fault\nkfree(p);`;
    expect(expectBugAndCleanTwin(kind, moduleSource(body, SLAB)).kind).toBe(kind);
  });
});

describe("the helpers in the headers", () => {
  test("arithmetic", () => {
    expectAllToHold(
      `
      volatile s64 big = -10000000000LL; u64 n = 10000000007ULL; int i = 1, j = 2; u32 left; char sized[max(2, ilog2(32))];
      BUILD_BUG_ON(sizeof(big) != 8); BUILD_BUG_ON(i == 5); static_assert(SZ_4K == PAGE_SIZE);
      big / 3 == -3333333333LL && big % 3 == -1 && (u64)big / 7 == 2635249151958507373ULL && big >> (j + 31) == -2
      do_div(n, 10) == 7 && n == 1000000000 && div_u64_rem(n, 7, &left) == 142857142 && left == 6
      min(i++, 5) == 1 && i == 2 && max3(i, 9, j) == 9 && clamp(i, 3, 4) == 3 && min_t(u8, 257, j) == 1 && sizeof(sized) == 5
      ALIGN(13, 8) == 16 && ALIGN(0x100000001ULL, 16u) == 0x100000010ULL && round_down(13, 4) == 12 && roundup(10, 3) == 12
      DIV_ROUND_UP(7, 2) == 4 && DIV_ROUND_CLOSEST(-7, 2) == -4 && abs(big) == 10000000000LL && int_sqrt(99) == 9 && int_pow(3, 5) == 243
      ilog2(n) == 29 && roundup_pow_of_two(j + 3) == 8 && roundup_pow_of_two(1) == 1 && is_power_of_2(j) && !is_power_of_2(0)
      GENMASK(31, 4) == 0xfffffff0 && GENMASK_ULL(39, 32) == 0xff00000000 && FIELD_GET(0xf0, 0x1234) == 3 && FIELD_PREP(0xf0, 5) == 0x50
      ffs(8) == 4 && fls(8) == 4 && !fls(0) && fls64(1ULL << 40) == 41 && ffz(7) == 3 && hweight64(big) == 44 && ror32(1, 1) == BIT(31)
      cpu_to_be32(0x01020304) == 0x04030201 && upper_32_bits(big) == 0xfffffffd && sign_extend32(0x80, 7) == -128
      size_mul(1 << 16, 1 << 16) == SIZE_MAX && check_mul_overflow(big, big, (s64 *)&n)
      IS_ERR(ERR_PTR(-4095)) && !IS_ERR(ERR_PTR(-4096)) && PTR_ERR_OR_ZERO(ERR_PTR(-EIO)) == -EIO && IS_ERR_OR_NULL(NULL)
      IS_ENABLED(CONFIG_MMU) && !IS_ENABLED(CONFIG_NOTHING) && LINUX_VERSION_CODE == 0x060600 && !strcmp(THIS_MODULE->name, "m")`,
      "#include <linux/bitfield.h>\n#include <linux/overflow.h>\n#include <linux/version.h>",
    );
  });

  test("IS_ENABLED holds only for an option that is 1, in #if as in C", () => {
    expectAllToHold(
      "IS_ENABLED(CONFIG_ON) && !IS_ENABLED(CONFIG_OFF) && !IS_ENABLED(CONFIG_HZ) && SEEN_BY_IF",
      `#define CONFIG_ON 1
       #define CONFIG_OFF 0
       #if IS_ENABLED(CONFIG_ON) && !IS_ENABLED(CONFIG_OFF) && !IS_ENABLED(CONFIG_NOTHING)
       #define SEEN_BY_IF 1
       #endif`,
    );
  });

  test("bitmaps, sorting and searching", () => {
    expectAllToHold(
      `
      DECLARE_BITMAP(map, 70); DECLARE_BITMAP(other, 70); int n, sum = 0, key = 7, numbers[] = { 9, 2, 7, 1, 8, 3, 3, 0 };
      bitmap_zero(map, 70); bitmap_set(map, 30, 4); set_bit(69, map); change_bit(31, map); bitmap_complement(other, map, 70);
      for_each_set_bit(n, map, 70) sum += n;
      sum == 30 + 32 + 33 + 69 && bitmap_weight(other, 70) == 66 && find_last_bit(map, 69) == 33 && !bitmap_intersects(map, other, 70)
      !test_and_set_bit(0, map) && test_and_clear_bit(0, map) && !test_bit(0, map) && find_next_zero_bit(map, 70, 32) == 34
      bitmap_find_next_zero_area(map, 70, 28, 4, 3) == 36 && bitmap_or(other, other, map, 70) && bitmap_full(other, 70)
      sort(numbers, ARRAY_SIZE(numbers), sizeof(int), compare, NULL);
      !memcmp(numbers, (int[]){ 0, 1, 2, 3, 3, 7, 8, 9 }, sizeof(numbers)) && bsearch(&key, numbers, 8, sizeof(int), compare) == numbers + 5`,
      `#include <linux/bitmap.h>\n#include <linux/bsearch.h>
       static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }`,
    );
  });

  test("lists and hlists", () => {
    const before = `${IS}
      struct item { char name; struct list_head link; struct hlist_node hash; } items[5], *at, *ahead;
      static char text[16];
      #define L(n) (&items[n].link)
      #define H(n) (&items[n].hash)
      #define SEEN(walk) ({ char *end = text; walk *end++ = at->name; *end = 0; text; })
      #define HOLDS(head, names, reversed) \\
        (IS(SEEN(list_for_each_entry(at, head, link)), names) && IS(SEEN(list_for_each_entry_reverse(at, head, link)), reversed))`;
    expectAllToHold(
      `
      LIST_HEAD(one); LIST_HEAD(two); HLIST_HEAD(bucket); HLIST_HEAD(moved); struct hlist_node *next;
      for (int i = 0; i < 5; i++) items[i].name = 'a' + i, list_add_tail(L(i), &one);
      HOLDS(&one, "abcde", "edcba") && list_count_nodes(&one) == 5 && !list_first_entry_or_null(&two, struct item, link)
      list_swap(L(0), L(1)); list_swap(L(2), L(4)); list_rotate_left(&one);
      HOLDS(&one, "aedcb", "bcdea")
      list_cut_position(&two, &one, L(4)); list_move(L(1), &two);
      HOLDS(&one, "dc", "cd") && HOLDS(&two, "bae", "eab")
      list_splice_tail_init(&two, &one); list_rotate_to_front(L(1), &one);
      HOLDS(&one, "baedc", "cdeab") && list_empty(&two)
      (at = &items[4], IS(SEEN(list_for_each_entry_continue(at, &one, link)), "dc"))
      list_for_each_entry_safe(at, ahead, &one, link) if (at->name != 'e') list_del(&at->link);
      list_is_singular(&one) && L(0)->next == LIST_POISON1
      hlist_add_head(H(0), &bucket); hlist_add_behind(H(2), H(0)); hlist_add_before(H(1), H(2)); hlist_move_list(&bucket, &moved);
      IS(SEEN(hlist_for_each_entry(at, &moved, hash)), "abc") && hlist_empty(&bucket)
      hlist_for_each_entry_safe(at, next, &moved, hash) if (at->name != 'b') hlist_del_init(&at->hash);
      hlist_is_singular_node(H(1), &moved) && hlist_unhashed(H(0))`,
      before,
    );
  });

  test.each([
    ["deleted already", "list_add(&node, &head); list_del(&node);", "list_del(&node);"],
    ["deleted already", "list_add(&node, &head); list_del(&node);", "list_move(&node, &head);"],
    ["deleted already", "hlist_add_head(&hashed, &bucket); hlist_del(&hashed);", "hlist_del(&hashed);"],
    ["on already", "list_add(&node, &head);", "list_add(&node, &head);"],
    ["on already", "list_add_tail(&node, &head);", "list_add_tail(&node, &head);"],
  ])("a report says %j after %s of %s", (says, first, second) => {
    const body = `LIST_HEAD(head); HLIST_HEAD(bucket); struct list_head node; struct hlist_node hashed;
      ${first}
      if (WRONG) ${second} // fault`;
    expect(expectBugAndCleanTwin("bad-argument", moduleSource(body)).message).toContain(says);
  });

  test("the rounding macros work each argument out once", () => {
    expectAllToHold(`
      int i = 3; static char sized[roundup_pow_of_two(5)];
      roundup(7, i++) == 9 && rounddown(7, i++) == 4 && roundup_pow_of_two(i++) == 8 && get_count_order(i++) == 3 && i == 7
      order_base_2(i - 7) == 0 && order_base_2(i - 6) == 0 && get_count_order(i - 7) == -1 && sizeof(sized) == 8`);
  });

  test("random numbers follow the seed", () => {
    const body = `u8 bytes[8]; get_random_bytes(bytes, 8); printk("%8ph %u\\n", bytes, get_random_u32());`;
    const [first, again, other] = [1, 1, 2].map((seed) => logOf(body, "#include <linux/random.h>", { seed }));
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });
});
