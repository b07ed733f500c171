/* Queues of elements, or of records that each start with their length. One reader and one writer need no lock. */
#pragma once
#include <linux/slab.h>
#include <linux/uaccess.h>

/* `in` and `out` count elements for ever, and are masked when they are used. */
struct __kfifo {
	unsigned int in, out, mask, esize;
	void *data;
};

/*
 * A fifo's type tells what its elements are, and how many bytes a record's length takes: 0 if it holds no records.
 * One with no elements of its own is given its buffer later.
 */
#define __kmemu_fifo(element, count, length_bytes) \
	{ \
		struct __kfifo kfifo; \
		u8 __length[0][length_bytes]; \
		__typeof__(element) buf[count]; \
	}
#define __kmemu_fifo_inline(element, count, length_bytes) \
	struct __kmemu_fifo(element, (count) + __kmemu_fifo_check(count), length_bytes)
#define __kmemu_fifo_check(count) \
	0 * sizeof(struct { _Static_assert((count) > 1 && __builtin_popcount(count) == 1, "a kfifo holds 2, 4, 8 ... elements"); })

#define STRUCT_KFIFO(type, size) __kmemu_fifo_inline(type, size, 0)
#define STRUCT_KFIFO_REC_1(size) __kmemu_fifo_inline(u8, size, 1)
#define STRUCT_KFIFO_REC_2(size) __kmemu_fifo_inline(u8, size, 2)
#define STRUCT_KFIFO_PTR(type) struct __kmemu_fifo(type, 0, 0)
struct kfifo __kmemu_fifo(u8, 0, 0);
struct kfifo_rec_ptr_1 __kmemu_fifo(u8, 0, 1);
struct kfifo_rec_ptr_2 __kmemu_fifo(u8, 0, 2);

#define __kmemu_fifo_start(fifo) \
	{ 0, 0, sizeof((fifo).buf) ? sizeof((fifo).buf) / sizeof(*(fifo).buf) - 1 : 0, sizeof(*(fifo).buf), \
	  sizeof((fifo).buf) ? (fifo).buf : NULL }
#define DECLARE_KFIFO(fifo, type, size) STRUCT_KFIFO(type, size) fifo
#define DECLARE_KFIFO_PTR(fifo, type) STRUCT_KFIFO_PTR(type) fifo
#define DEFINE_KFIFO(fifo, type, size) DECLARE_KFIFO(fifo, type, size) = { .kfifo = __kmemu_fifo_start(fifo) }
#define INIT_KFIFO(fifo) ((void)((fifo).kfifo = (struct __kfifo)__kmemu_fifo_start(fifo)))

static inline int __kmemu_fifo_init(struct __kfifo *fifo, void *data, unsigned int count, unsigned int esize)
{
	bool is_usable = data && count >= 2;

	*fifo = (struct __kfifo){ 0, 0, is_usable ? rounddown_pow_of_two(count) - 1 : 0, esize, data };
	return is_usable ? 0 : -EINVAL;
}

static inline int __kmemu_fifo_alloc(struct __kfifo *fifo, unsigned int count, unsigned int esize, gfp_t gfp)
{
	if (count < 2)
		return __kmemu_fifo_init(fifo, NULL, 0, esize);
	count = roundup_pow_of_two(count);
	return __kmemu_fifo_init(fifo, kmalloc_array(count, esize, gfp), count, esize) ? -ENOMEM : 0;
}

static inline void __kmemu_fifo_free(struct __kfifo *fifo)
{
	kfree(fifo->data);
	*fifo = (struct __kfifo){};
}

static inline unsigned int __kmemu_fifo_len(const struct __kfifo *fifo) { return fifo->in - fifo->out; }

/* From here on, `header` is how many bytes a record's length takes. */

/* The most elements that one more put could take. */
static inline unsigned int __kmemu_fifo_room(const struct __kfifo *fifo, unsigned int header)
{
	unsigned int room = fifo->mask + 1 - __kmemu_fifo_len(fifo);

	if (!header)
		return room;
	return room > header ? min(room - header, (1U << 8 * header) - 1) : 0;
}

/* Copies elements between the ring, from `position` on, and a buffer. Gives false if a user's memory is not there. */
static inline bool __kmemu_fifo_copy(const struct __kfifo *fifo, unsigned int position, void *buffer, unsigned int count,
				     bool is_put, bool is_user)
{
	while (count) {
		unsigned int index = position & fifo->mask, run = min(count, fifo->mask + 1 - index);
		void *slot = fifo->data + index * fifo->esize;
		size_t bytes = run * fifo->esize;

		if (!is_user)
			memcpy(is_put ? slot : buffer, is_put ? buffer : slot, bytes);
		else if (is_put ? copy_from_user(slot, buffer, bytes) : copy_to_user(buffer, slot, bytes))
			return false;
		position += run;
		buffer += bytes;
		count -= run;
	}
	smp_wmb();
	return true;
}

/* The most elements that one get could give. */
static inline unsigned int __kmemu_fifo_next(const struct __kfifo *fifo, unsigned int header)
{
	unsigned int length = 0;

	if (!header || !__kmemu_fifo_len(fifo))
		return __kmemu_fifo_len(fifo);
	__kmemu_fifo_copy(fifo, fifo->out, &length, header, false, false);
	return length;
}

/* These two give a count of elements, or -EFAULT. A record goes in whole or not at all, and leaves whole. */
static inline int __kmemu_fifo_put(struct __kfifo *fifo, unsigned int header, const void *from, unsigned int count, bool is_user)
{
	unsigned int taken = min(count, __kmemu_fifo_room(fifo, header));

	if (header && (taken < count || __kmemu_fifo_len(fifo) + header > fifo->mask + 1))
		return 0;
	__kmemu_fifo_copy(fifo, fifo->in, &count, header, true, false);
	if (!__kmemu_fifo_copy(fifo, fifo->in + header, (void *)from, taken, true, is_user))
		return -EFAULT;
	fifo->in += header + taken;
	return taken;
}

static inline int __kmemu_fifo_get(struct __kfifo *fifo, unsigned int header, void *to, unsigned int count, bool is_user, bool peeks)
{
	unsigned int next;

	if (!__kmemu_fifo_len(fifo))
		return 0;
	next = __kmemu_fifo_next(fifo, header);
	count = min(count, next);
	if (!__kmemu_fifo_copy(fifo, fifo->out + header, to, count, false, is_user))
		return -EFAULT;
	if (!peeks)
		fifo->out += header ? header + next : count;
	return count;
}

static inline void __kmemu_fifo_skip(struct __kfifo *fifo, unsigned int header)
{
	fifo->out += header ? header + __kmemu_fifo_next(fifo, header) : 1;
}

static inline int __kmemu_fifo_copied(int result, unsigned int esize, unsigned int *bytes)
{
	*bytes = max(result, 0) * esize;
	return min(result, 0);
}

#define __kmemu_fifo_of(fifo) &(fifo)->kfifo, kfifo_recsize(fifo)
#define __kmemu_fifo_esize(fifo) sizeof(*(fifo)->buf)

#define kfifo_alloc(fifo, count, gfp) __kmemu_fifo_alloc(&(fifo)->kfifo, count, __kmemu_fifo_esize(fifo), gfp)
#define kfifo_init(fifo, buffer, bytes) \
	__kmemu_fifo_init(&(fifo)->kfifo, buffer, (bytes) / __kmemu_fifo_esize(fifo), __kmemu_fifo_esize(fifo))
#define kfifo_free(fifo) (sizeof((fifo)->buf) ? (void)0 : __kmemu_fifo_free(&(fifo)->kfifo))

#define kfifo_initialized(fifo) ((fifo)->kfifo.mask)
#define kfifo_esize(fifo) ((fifo)->kfifo.esize)
#define kfifo_recsize(fifo) sizeof(*(fifo)->__length)
#define kfifo_size(fifo) ((fifo)->kfifo.mask + 1)
#define kfifo_len(fifo) __kmemu_fifo_len(&(fifo)->kfifo)
#define kfifo_avail(fifo) __kmemu_fifo_room(__kmemu_fifo_of(fifo))
#define kfifo_peek_len(fifo) (__kmemu_fifo_next(__kmemu_fifo_of(fifo)) * __kmemu_fifo_esize(fifo))
#define kfifo_is_empty(fifo) (kfifo_len(fifo) == 0)
#define kfifo_is_full(fifo) (kfifo_len(fifo) >= kfifo_size(fifo))
#define kfifo_reset(fifo) ({ struct __kfifo *__ring = &(fifo)->kfifo; (void)(__ring->in = __ring->out = 0); })
#define kfifo_reset_out(fifo) ({ struct __kfifo *__ring = &(fifo)->kfifo; (void)(__ring->out = __ring->in); })
#define kfifo_skip(fifo) __kmemu_fifo_skip(__kmemu_fifo_of(fifo))
#define kfifo_skip_count(fifo, count) ((void)((fifo)->kfifo.out += (count)))

#define kfifo_in(fifo, from, count) ((unsigned int)__kmemu_fifo_put(__kmemu_fifo_of(fifo), from, count, false))
#define kfifo_out(fifo, to, count) ((unsigned int)__kmemu_fifo_get(__kmemu_fifo_of(fifo), to, count, false, false))
#define kfifo_out_peek(fifo, to, count) ((unsigned int)__kmemu_fifo_get(__kmemu_fifo_of(fifo), to, count, false, true))
#define kfifo_put(fifo, value) ({ __typeof__(*(fifo)->buf) __element = (value); kfifo_in(fifo, &__element, 1); })
#define kfifo_get(fifo, to) kfifo_out(fifo, to, 1)
#define kfifo_peek(fifo, to) kfifo_out_peek(fifo, to, 1)
#define kfifo_from_user(fifo, from, bytes, copied) \
	__kmemu_fifo_copied(__kmemu_fifo_put(__kmemu_fifo_of(fifo), from, (bytes) / __kmemu_fifo_esize(fifo), true), \
			    __kmemu_fifo_esize(fifo), copied)
#define kfifo_to_user(fifo, to, bytes, copied) \
	__kmemu_fifo_copied(__kmemu_fifo_get(__kmemu_fifo_of(fifo), to, (bytes) / __kmemu_fifo_esize(fifo), true, false), \
			    __kmemu_fifo_esize(fifo), copied)

#define __kmemu_under_irqsave(lock, value) \
	({ \
		unsigned long __mask = _spin_lock_irqsave(lock), __result = (value); \
		spin_unlock_irqrestore(lock, __mask); \
		(unsigned int)__result; \
	})
#define __kmemu_under_lock(lock, value) ({ spin_lock(lock); unsigned int __result = (value); spin_unlock(lock); __result; })
#define kfifo_in_spinlocked(fifo, from, count, lock) __kmemu_under_irqsave(lock, kfifo_in(fifo, from, count))
#define kfifo_out_spinlocked(fifo, to, count, lock) __kmemu_under_irqsave(lock, kfifo_out(fifo, to, count))
#define kfifo_is_empty_spinlocked(fifo, lock) __kmemu_under_irqsave(lock, kfifo_is_empty(fifo))
#define kfifo_in_spinlocked_noirqsave(fifo, from, count, lock) __kmemu_under_lock(lock, kfifo_in(fifo, from, count))
#define kfifo_out_spinlocked_noirqsave(fifo, to, count, lock) __kmemu_under_lock(lock, kfifo_out(fifo, to, count))
#define kfifo_is_empty_spinlocked_noirqsave(fifo, lock) __kmemu_under_lock(lock, kfifo_is_empty(fifo))
#define kfifo_in_locked kfifo_in_spinlocked
#define kfifo_out_locked kfifo_out_spinlocked
