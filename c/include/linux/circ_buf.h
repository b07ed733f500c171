/* How full a ring is, whose size is a power of 2 and which keeps one slot empty. */
#pragma once
#include <linux/minmax.h>

struct circ_buf {
	char *buf;
	int head;
	int tail;
};

#define CIRC_CNT(head, tail, size) (((head) - (tail)) & ((size) - 1))
#define CIRC_SPACE(head, tail, size) (((tail) - (head) - 1) & ((size) - 1))
#define CIRC_CNT_TO_END(head, tail, size) __kmemu_ring_run(tail, head, size)
#define CIRC_SPACE_TO_END(head, tail, size) __kmemu_ring_run(head, (tail) - 1, size)

static inline int __kmemu_ring_run(int from, int to, int size) { return min(CIRC_CNT(to, from, size), size - from); }
