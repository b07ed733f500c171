/* The buffer of a read_iter or a write_iter. It is always one stretch of the calling process's memory. */
#pragma once
#include <linux/uaccess.h>

#define READ 0
#define WRITE 1
#define ITER_DEST READ
#define ITER_SOURCE WRITE

struct iovec {
	void __user *iov_base;
	size_t iov_len;
};

struct kvec {
	void *iov_base;
	size_t iov_len;
};

struct iov_iter {
	unsigned int data_source;
	void __user *ubuf;
	size_t iov_offset; /* how much has been used */
	size_t count;      /* how much is left */
};

static inline size_t iov_iter_count(const struct iov_iter *iter) { return iter->count; }
static inline unsigned char iov_iter_rw(const struct iov_iter *iter) { return iter->data_source; }
static inline bool iter_is_ubuf(const struct iov_iter *iter) { return true; }
static inline bool iter_is_iovec(const struct iov_iter *iter) { return false; }
#define user_backed_iter iter_is_ubuf
#define iter_iov_addr(iter) ((void __user *)((char __user *)(iter)->ubuf + (iter)->iov_offset))
#define iter_iov_len iov_iter_count
#define iov_iter_single_seg_count iov_iter_count

static inline void iov_iter_advance(struct iov_iter *iter, size_t size)
{
	size_t step = size < iter->count ? size : iter->count;

	iter->iov_offset += step;
	iter->count -= step;
}

static inline void iov_iter_revert(struct iov_iter *iter, size_t size)
{
	iter->iov_offset -= size;
	iter->count += size;
}

static inline void iov_iter_truncate(struct iov_iter *iter, u64 size) { iter->count = size < iter->count ? size : iter->count; }
static inline void iov_iter_reexpand(struct iov_iter *iter, size_t size) { iter->count = size; }

/* Each gives the number of bytes that it has moved. */
size_t copy_to_iter(const void *from, size_t size, struct iov_iter *iter);
size_t copy_from_iter(void *to, size_t size, struct iov_iter *iter);
size_t iov_iter_zero(size_t size, struct iov_iter *iter);
#define _copy_to_iter copy_to_iter
#define _copy_from_iter copy_from_iter

/* Says whether it has moved all. If not, the iterator is as it was. */
#define __kmemu_copy_all(copy, buffer, size, iter) ({ \
	size_t __wanted = (size), __moved = copy(buffer, __wanted, iter); \
	if (__moved != __wanted) \
		iov_iter_revert(iter, __moved); \
	__moved == __wanted; \
})
#define copy_to_iter_full(from, size, iter) __kmemu_copy_all(copy_to_iter, from, size, iter)
#define copy_from_iter_full(to, size, iter) __kmemu_copy_all(copy_from_iter, to, size, iter)
