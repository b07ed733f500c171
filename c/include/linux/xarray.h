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
#define xa_lock(array) spin_lock(&(array)->xa_lock)
#define xa_unlock(array) spin_unlock(&(array)->xa_lock)

static inline void *xa_mk_value(unsigned long value) { return (void *)(2 * value + 1); }
static inline unsigned long xa_to_value(const void *entry) { return (unsigned long)entry / 2; }
static inline bool xa_is_value(const void *entry) { return (unsigned long)entry % 2; }
static inline bool xa_is_err(const void *entry) { return IS_ERR(entry) && !xa_is_value(entry); }
static inline int xa_err(const void *entry) { return xa_is_err(entry) ? PTR_ERR(entry) : 0; }

void *xa_load(struct xarray *array, unsigned long index);
void *xa_store(struct xarray *array, unsigned long index, void *entry, gfp_t gfp);
void *xa_erase(struct xarray *array, unsigned long index);
#define __xa_erase xa_erase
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
