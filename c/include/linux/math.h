/* Division and rounding. */
#pragma once
#include <linux/align.h>
#include <linux/types.h>

#define DIV_ROUND_UP(n, divisor) (((n) + (divisor) - 1) / (divisor))
#define DIV_ROUND_UP_ULL(n, divisor) DIV_ROUND_UP((u64)(n), divisor)
#define DIV_ROUND_DOWN_ULL(n, divisor) ((u64)(n) / (divisor))
#define DIV_ROUND_CLOSEST(n, divisor) \
	({ \
		__auto_type __top = (n); \
		__auto_type __bottom = (divisor); \
		((__top < 0) == (__bottom < 0) ? __top + __bottom / 2 : __top - __bottom / 2) / __bottom; \
	})
#define DIV_ROUND_CLOSEST_ULL(n, divisor) DIV_ROUND_CLOSEST((u64)(n), divisor)
#define mult_frac(n, top, bottom) ((n) / (bottom) * (top) + (n) % (bottom) * (top) / (bottom))

/* To a power of two. */
#define round_up(n, to) ALIGN(n, to)
#define round_down(n, to) ALIGN_DOWN(n, to)
/* To any multiple. */
#define __kmemu_round_named(divide, n, to, unit) ({ __auto_type unit = (to); divide(n, unit) * unit; })
#define __kmemu_round(divide, n, to) __kmemu_round_named(divide, n, to, __UNIQUE_ID(unit))
#define __kmemu_divide(n, divisor) ((n) / (divisor))
#define roundup(n, to) __kmemu_round(DIV_ROUND_UP, n, to)
#define rounddown(n, to) __kmemu_round(__kmemu_divide, n, to)

/* An unsigned argument is taken as signed. */
#define abs(n) \
	({ \
		__auto_type __signed_n = __builtin_choose_expr(sizeof(n) == 8, (s64)(n), (int)(n)); \
		__signed_n < 0 ? -__signed_n : __signed_n; \
	})

/* Divides the variable n in place, and gives the remainder. */
#define do_div(n, divisor) \
	({ \
		u32 __divisor = (divisor); \
		u32 __remainder = (u64)(n) % __divisor; \
		(n) = (u64)(n) / __divisor; \
		__remainder; \
	})

static inline u64 int_pow(u64 base, unsigned int exponent)
{
	if (exponent == 0)
		return 1;
	return int_pow(base * base, exponent / 2) * (exponent % 2 ? base : 1);
}

static inline u32 int_sqrt64(u64 n)
{
	u32 root = 0;

	for (u32 bit = 1U << 31; bit; bit >>= 1)
		if ((u64)(root | bit) * (root | bit) <= n)
			root |= bit;
	return root;
}

static inline unsigned long int_sqrt(unsigned long n) { return int_sqrt64(n); }
