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
