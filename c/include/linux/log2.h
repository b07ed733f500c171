/* Powers of two. Of a constant, each of these gives a constant. */
#pragma once
#include <linux/bitops.h>

#define ilog2(n) (__builtin_constant_p(n) ? 63 - __builtin_clzll((u64)(n) | 1) : fls64(n) - 1)
static inline int __kmemu_count_order(u64 n) { return n ? fls64(n - 1) : -1; }
static inline int __kmemu_order(u64 n) { return n ? fls64(n - 1) : 0; }
#define order_base_2(n) (__builtin_constant_p(n) ? ((n) > 1 ? ilog2((n) - 1) + 1 : 0) : __kmemu_order(n))
#define rounddown_pow_of_two(n) (1UL << ilog2(n))
#define roundup_pow_of_two(n) (1UL << order_base_2(n))
#define is_power_of_2(n) (hweight_long(n) == 1)
#define get_count_order(n) (__builtin_constant_p(n) ? ((n) ? order_base_2(n) : -1) : __kmemu_count_order(n))
#define get_count_order_long get_count_order
