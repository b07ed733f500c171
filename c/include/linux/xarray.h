/* Sparse arrays of pointers. The kernel keeps the entries: see c/bindings/library/xarrays.ts. */
#pragma once
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/spinlock.h>

struct xarray {
	unsigned int __table; /* 0 until something is stored */
	unsigned int xa_flags;
	spinlock_t xa_lock;
};

struct xa_limit {
	u32 max, min;
};

#define XA_FLAGS_LOCK_IRQ 1
#define XA_FLAGS_LOCK_BH 2
#define XA_FLAGS_ALLOC 4
#define XA_FLAGS_ALLOC1 12 /* it never gives out 0 */
#define XA_LIMIT(lowest, highest) (struct xa_limit){ highest, lowest }
#define xa_limit_16b XA_LIMIT(0, U16_MAX)
#define xa_limit_31b XA_LIMIT(0, S32_MAX)
#define xa_limit_32b XA_LIMIT(0, U32_MAX)

#define XARRAY_INIT(name, flags) { 0, flags, __SPIN_LOCK_UNLOCKED(name) }
#define DEFINE_XARRAY_FLAGS(name, flags) struct xarray name = XARRAY_INIT(name, flags)
#define DEFINE_XARRAY(name) DEFINE_XARRAY_FLAGS(name, 0)
#define DEFINE_XARRAY_ALLOC(name) DEFINE_XARRAY_FLAGS(name, XA_FLAGS_ALLOC)
#define DEFINE_XARRAY_ALLOC1(name) DEFINE_XARRAY_FLAGS(name, XA_FLAGS_ALLOC1)
#define xa_init_flags(array, flags) ((void)(*(array) = (struct xarray)XARRAY_INIT(array, flags)))
#define xa_init(array) xa_init_flags(array, 0)

#define __kmemu_xa_locking(call, array, ...) call(&(array)->xa_lock, ##__VA_ARGS__)
#define xa_lock(array) __kmemu_xa_locking(spin_lock, array)
#define xa_lock_bh(array) __kmemu_xa_locking(spin_lock_bh, array)
#define xa_lock_irq(array) __kmemu_xa_locking(spin_lock_irq, array)
#define xa_lock_irqsave(array, flags) __kmemu_xa_locking(spin_lock_irqsave, array, flags)
#define xa_trylock(array) __kmemu_xa_locking(spin_trylock, array)
#define xa_unlock(array) __kmemu_xa_locking(spin_unlock, array)
#define xa_unlock_bh(array) __kmemu_xa_locking(spin_unlock_bh, array)
#define xa_unlock_irq(array) __kmemu_xa_locking(spin_unlock_irq, array)
#define xa_unlock_irqrestore(array, flags) __kmemu_xa_locking(spin_unlock_irqrestore, array, flags)

static inline void *xa_mk_value(unsigned long value) { return (void *)(2 * value + 1); }
static inline unsigned long xa_to_value(const void *entry) { return (unsigned long)entry / 2; }
static inline bool xa_is_value(const void *entry) { return (unsigned long)entry % 2; }
static inline bool xa_is_err(const void *entry) { return IS_ERR(entry) && !xa_is_value(entry); }
static inline int xa_err(const void *entry) { return xa_is_err(entry) ? PTR_ERR(entry) : 0; }

void *xa_load(struct xarray *array, unsigned long index);
void *xa_store(struct xarray *array, unsigned long index, void *entry, gfp_t gfp);
void *xa_erase(struct xarray *array, unsigned long index);
bool xa_empty(const struct xarray *array);
void xa_destroy(struct xarray *array);
/* Takes the lowest free index of a range. Gives it, or -ENOMEM, or `if_full`. */
s64 __kmemu_xa_claim(struct xarray *array, const char *call, void *entry, u32 lowest, u32 highest, gfp_t gfp, int if_full);
/* The lowest index in use from `lowest` on, or -1. */
s64 __kmemu_xa_next(const struct xarray *array, u64 lowest);

static inline int xa_insert(struct xarray *array, unsigned long index, void *entry, gfp_t gfp)
{
	return min(__kmemu_xa_claim(array, __func__, entry, index, index, gfp, -EBUSY), 0LL);
}

static inline int xa_alloc(struct xarray *array, u32 *id, void *entry, struct xa_limit limit, gfp_t gfp)
{
	u32 lowest = max(limit.min, (array->xa_flags & XA_FLAGS_ALLOC1) == XA_FLAGS_ALLOC1);
	s64 index = __kmemu_xa_claim(array, __func__, entry, lowest, limit.max, gfp, -EBUSY);

	if (index >= 0)
		*id = index;
	return min(index, 0LL);
}

/*
 * For a call that is made under the array's lock, and adds an index. If `gfp` lets it sleep for memory, the lock is let go
 * for a moment, in the way that the array's flags name. Gives the flags with which to go on under the lock.
 */
static inline gfp_t __kmemu_xa_pause(struct xarray *array, gfp_t gfp)
{
	if (!gfpflags_allow_blocking(gfp))
		return gfp;
	if (array->xa_flags & XA_FLAGS_LOCK_IRQ) {
		xa_unlock_irq(array);
		might_sleep();
		xa_lock_irq(array);
	} else if (array->xa_flags & XA_FLAGS_LOCK_BH) {
		xa_unlock_bh(array);
		might_sleep();
		xa_lock_bh(array);
	} else {
		xa_unlock(array);
		might_sleep();
		xa_lock(array);
	}
	return gfp & ~__GFP_DIRECT_RECLAIM;
}

static inline bool __kmemu_xa_has(const struct xarray *array, unsigned long index) { return __kmemu_xa_next(array, index) == index; }

/* The caller of these holds the lock. */
#define __xa_erase xa_erase

static inline void *__xa_store(struct xarray *array, unsigned long index, void *entry, gfp_t gfp)
{
	bool is_new = entry && !__kmemu_xa_has(array, index);

	return xa_store(array, index, entry, is_new ? __kmemu_xa_pause(array, gfp) : GFP_NOWAIT);
}

static inline int __xa_insert(struct xarray *array, unsigned long index, void *entry, gfp_t gfp)
{
	return __kmemu_xa_has(array, index) ? -EBUSY : xa_insert(array, index, entry, __kmemu_xa_pause(array, gfp));
}

static inline int __xa_alloc(struct xarray *array, u32 *id, void *entry, struct xa_limit limit, gfp_t gfp)
{
	return xa_alloc(array, id, entry, limit, __kmemu_xa_pause(array, gfp));
}

/* These take the lock themselves. They are functions, so that their arguments are worked out before that. */
#define __kmemu_xa_locked(way, type, name, parameters, ...) \
	static inline type name##_##way parameters \
	{ \
		xa_lock_##way(array); \
		type outcome = __##name(array, __VA_ARGS__); \
		xa_unlock_##way(array); \
		return outcome; \
	}
#define __kmemu_xa_bh_and_irq(...) __kmemu_xa_locked(bh, __VA_ARGS__) __kmemu_xa_locked(irq, __VA_ARGS__)
__kmemu_xa_bh_and_irq(void *, xa_erase, (struct xarray *array, unsigned long index), index)
__kmemu_xa_bh_and_irq(void *, xa_store, (struct xarray *array, unsigned long index, void *entry, gfp_t gfp), index, entry, gfp)
__kmemu_xa_bh_and_irq(int, xa_insert, (struct xarray *array, unsigned long index, void *entry, gfp_t gfp), index, entry, gfp)
__kmemu_xa_bh_and_irq(int, xa_alloc, (struct xarray *array, u32 *id, void *entry, struct xa_limit limit, gfp_t gfp), id, entry, limit, gfp)

static inline void *__kmemu_xa_find(struct xarray *array, u64 lowest, unsigned long highest, unsigned long *found)
{
	for (s64 index; (index = __kmemu_xa_next(array, lowest)) >= 0 && index <= highest; lowest = index + 1) {
		if (xa_load(array, index))
			return xa_load(array, *found = index);
	}
	return NULL;
}

#define xa_for_each_range(array, index, entry, first, last) \
	for (entry = __kmemu_xa_find(array, first, last, &(index)); entry; entry = __kmemu_xa_find(array, (index) + 1ULL, last, &(index)))
#define xa_for_each_start(array, index, entry, first) xa_for_each_range(array, index, entry, first, ULONG_MAX)
#define xa_for_each(array, index, entry) xa_for_each_start(array, index, entry, 0)
