/* The steps that atomic operations are made of. Nothing interrupts one, and each gives the value that was there. */
#pragma once
#include <linux/types.h>

enum { __KMEMU_ADD, __KMEMU_AND, __KMEMU_OR, __KMEMU_XOR, __KMEMU_SWAP };

u64 __kmemu_atomic(volatile void *place, unsigned int size, unsigned int operation, u64 operand);
u64 __kmemu_cmpxchg(volatile void *place, unsigned int size, u64 expected, u64 value);
void __kmemu_store64(volatile void *place, s64 value);

/* All the operations on one type, but for `read` and `set`. `name` is as in `atomic64`. */
#define __kmemu_atomic_step(name, value_t, step, operation, operand) \
	static inline value_t name##_fetch_##step(value_t n, name##_t *v) \
	{ \
		return __kmemu_atomic(&v->counter, sizeof(value_t), operation, operand); \
	} \
	static inline void name##_##step(value_t n, name##_t *v) { name##_fetch_##step(n, v); }

#define __kmemu_atomic_family(name, value_t) \
	__kmemu_atomic_step(name, value_t, add, __KMEMU_ADD, n) \
	__kmemu_atomic_step(name, value_t, sub, __KMEMU_ADD, -(u64)n) \
	__kmemu_atomic_step(name, value_t, and, __KMEMU_AND, n) \
	__kmemu_atomic_step(name, value_t, andnot, __KMEMU_AND, ~n) \
	__kmemu_atomic_step(name, value_t, or, __KMEMU_OR, n) \
	__kmemu_atomic_step(name, value_t, xor, __KMEMU_XOR, n) \
	static inline value_t name##_add_return(value_t n, name##_t *v) { return (u64)name##_fetch_add(n, v) + n; } \
	static inline value_t name##_sub_return(value_t n, name##_t *v) { return (u64)name##_fetch_sub(n, v) - n; } \
	static inline void name##_inc(name##_t *v) { name##_fetch_add(1, v); } \
	static inline void name##_dec(name##_t *v) { name##_fetch_sub(1, v); } \
	static inline value_t name##_fetch_inc(name##_t *v) { return name##_fetch_add(1, v); } \
	static inline value_t name##_fetch_dec(name##_t *v) { return name##_fetch_sub(1, v); } \
	static inline value_t name##_inc_return(name##_t *v) { return name##_add_return(1, v); } \
	static inline value_t name##_dec_return(name##_t *v) { return name##_sub_return(1, v); } \
	static inline bool name##_inc_and_test(name##_t *v) { return name##_add_return(1, v) == 0; } \
	static inline bool name##_dec_and_test(name##_t *v) { return name##_sub_return(1, v) == 0; } \
	static inline bool name##_sub_and_test(value_t n, name##_t *v) { return name##_sub_return(n, v) == 0; } \
	static inline bool name##_add_negative(value_t n, name##_t *v) { return name##_add_return(n, v) < 0; } \
	static inline value_t name##_xchg(name##_t *v, value_t n) \
	{ \
		return __kmemu_atomic(&v->counter, sizeof(value_t), __KMEMU_SWAP, n); \
	} \
	static inline value_t name##_cmpxchg(name##_t *v, value_t expected, value_t n) \
	{ \
		return __kmemu_cmpxchg(&v->counter, sizeof(value_t), expected, n); \
	} \
	static inline bool name##_try_cmpxchg(name##_t *v, value_t *expected, value_t n) \
	{ \
		value_t wanted = *expected; \
		*expected = name##_cmpxchg(v, wanted, n); \
		return *expected == wanted; \
	} \
	/* Adds `n` unless the value is from `low` to `high`. */ \
	static inline value_t __##name##_add_outside(name##_t *v, value_t n, s64 low, s64 high) \
	{ \
		for (;;) { \
			value_t seen = name##_read(v); \
			if ((seen >= low && seen <= high) || name##_cmpxchg(v, seen, (u64)seen + n) == seen) \
				return seen; \
		} \
	} \
	static inline value_t name##_fetch_add_unless(name##_t *v, value_t n, value_t unless) \
	{ \
		return __##name##_add_outside(v, n, unless, unless); \
	} \
	static inline bool name##_add_unless(name##_t *v, value_t n, value_t unless) \
	{ \
		return name##_fetch_add_unless(v, n, unless) != unless; \
	} \
	static inline bool name##_inc_not_zero(name##_t *v) { return name##_add_unless(v, 1, 0); } \
	static inline bool name##_inc_unless_negative(name##_t *v) \
	{ \
		return __##name##_add_outside(v, 1, -__LONG_LONG_MAX__ - 1, -1) >= 0; \
	} \
	static inline bool name##_dec_unless_positive(name##_t *v) \
	{ \
		return __##name##_add_outside(v, -1, 1, __LONG_LONG_MAX__) <= 0; \
	} \
	static inline value_t name##_dec_if_positive(name##_t *v) \
	{ \
		return (u64)__##name##_add_outside(v, -1, -__LONG_LONG_MAX__ - 1, 0) - 1; \
	} \
	static inline value_t name##_read_acquire(const name##_t *v) { return name##_read(v); } \
	static inline void name##_set_release(name##_t *v, value_t n) { name##_set(v, n); }
