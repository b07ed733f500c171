/* Counters and exchanges that no interrupt or other task can come inside. */
#pragma once
#include <kmemu/atomic.h>
#include <linux/bitops.h>
#include <linux/compiler.h>

typedef struct {
	long counter;
} atomic_long_t;

#define ATOMIC64_INIT(value) { (value) }
#define ATOMIC_LONG_INIT(value) { (value) }

static inline int atomic_read(const atomic_t *v) { return READ_ONCE(v->counter); }
static inline void atomic_set(atomic_t *v, int n) { WRITE_ONCE(v->counter, n); }
__kmemu_atomic_family(atomic, int)

static inline long atomic_long_read(const atomic_long_t *v) { return READ_ONCE(v->counter); }
static inline void atomic_long_set(atomic_long_t *v, long n) { WRITE_ONCE(v->counter, n); }
__kmemu_atomic_family(atomic_long, long)

static inline s64 atomic64_read(const atomic64_t *v) { return __kmemu_atomic((void *)&v->counter, 8, __KMEMU_OR, 0); }
static inline void atomic64_set(atomic64_t *v, s64 n) { __kmemu_store64(&v->counter, n); }
__kmemu_atomic_family(atomic64, s64)

/* For a value of a word or less, which may be a pointer. */
#define xchg(place, value) \
	((__typeof__(*(place)))(unsigned long)__kmemu_atomic(place, sizeof(*(place)), __KMEMU_SWAP, (unsigned long)(value)))
#define cmpxchg(place, expected, value) \
	((__typeof__(*(place)))(unsigned long)__kmemu_cmpxchg(place, sizeof(*(place)), (unsigned long)(expected), \
							      (unsigned long)(value)))
#define cmpxchg64(place, expected, value) ((__typeof__(*(place)))__kmemu_cmpxchg(place, 8, expected, value))
#define try_cmpxchg(place, expected, value) ({ \
	__typeof__(expected) __expected = (expected); \
	__typeof__(*__expected) __wanted = *__expected; \
	*__expected = cmpxchg(place, __wanted, value); \
	*__expected == __wanted; \
})
