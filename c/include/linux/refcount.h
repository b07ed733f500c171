/* Counts of references. To add to one that is 0, or to take one below 0, is reported. */
#pragma once
#include <linux/atomic.h>

typedef struct refcount_struct {
	atomic_t refs;
} refcount_t;

#define REFCOUNT_INIT(count) { ATOMIC_INIT(count) }

void refcount_add(int n, refcount_t *r);
bool refcount_add_not_zero(int n, refcount_t *r);
bool refcount_sub_and_test(int n, refcount_t *r);
/* Not for the last reference. */
void refcount_dec(refcount_t *r);

static inline void refcount_set(refcount_t *r, int n) { atomic_set(&r->refs, n); }
static inline unsigned int refcount_read(const refcount_t *r) { return atomic_read(&r->refs); }
static inline void refcount_inc(refcount_t *r) { refcount_add(1, r); }
static inline bool refcount_inc_not_zero(refcount_t *r) { return refcount_add_not_zero(1, r); }
static inline bool refcount_dec_and_test(refcount_t *r) { return refcount_sub_and_test(1, r); }
static inline bool refcount_dec_if_one(refcount_t *r) { return atomic_cmpxchg(&r->refs, 1, 0) == 1; }
static inline bool refcount_dec_not_one(refcount_t *r) { return atomic_add_unless(&r->refs, -1, 1); }

/* If this drops the last reference, it gives true with the lock taken. */
#define __kmemu_dec_and_lock(r, take, release) \
	(!refcount_dec_not_one(r) && (take, refcount_dec_and_test(r) || (release, false)))
#define refcount_dec_and_lock(r, lock) __kmemu_dec_and_lock(r, spin_lock(lock), spin_unlock(lock))
#define refcount_dec_and_mutex_lock(r, lock) __kmemu_dec_and_lock(r, mutex_lock(lock), mutex_unlock(lock))
