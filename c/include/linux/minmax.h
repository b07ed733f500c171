/* The lesser and the greater of values. Each argument is evaluated once. */
#pragma once
#include <linux/types.h>

#define __kmemu_pick_named(a, order, b, left, right) \
	({ \
		__auto_type left = (a); \
		__auto_type right = (b); \
		left order right ? left : right; \
	})
/* Of two constants it makes a constant, which can be the size of an array. */
#define __kmemu_pick(a, order, b) \
	__builtin_choose_expr(__builtin_constant_p((a) order (b)), (a) order (b) ? (a) : (b), \
		__kmemu_pick_named(a, order, b, __UNIQUE_ID(left), __UNIQUE_ID(right)))

#define min(a, b) __kmemu_pick(a, <, b)
#define max(a, b) __kmemu_pick(a, >, b)
#define min3(a, b, c) min(min(a, b), c)
#define max3(a, b, c) max(max(a, b), c)
#define min_t(type, a, b) ((type)min((type)(a), (type)(b)))
#define max_t(type, a, b) ((type)max((type)(a), (type)(b)))
#define clamp(value, low, high) min(max(value, low), high)
#define clamp_t(type, value, low, high) min_t(type, max_t(type, value, low), high)
#define clamp_val(value, low, high) clamp_t(__typeof__(value), value, low, high)

#define min_not_zero(a, b) \
	({ \
		__auto_type __one = (a); \
		__auto_type __other = (b); \
		__one && __other ? min(__one, __other) : __one + __other; \
	})

#define swap(a, b) \
	do { \
		__auto_type __was_first = (a); \
		(a) = (b); \
		(b) = __was_first; \
	} while (0)
