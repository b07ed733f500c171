/* Sorts an array in place. Equal elements may change their order. */
#pragma once
#include <linux/minmax.h>

typedef int (*cmp_func_t)(const void *a, const void *b);
typedef void (*swap_func_t)(void *a, void *b, int size);

static inline void __kmemu_swap_bytes(void *a, void *b, int size)
{
	/* A copy of whole elements keeps what the checker knows of the pointers in them. */
	char held[size];

	__builtin_memcpy(held, a, size);
	__builtin_memcpy(a, b, size);
	__builtin_memcpy(b, held, size);
}

/* Shell's sort: insertion, over gaps that shrink to 1. `exchange` may be NULL. */
static inline void sort(void *array, size_t count, size_t size, cmp_func_t compare, swap_func_t exchange)
{
	char *first = array;
	size_t gap = count;

	if (!exchange)
		exchange = __kmemu_swap_bytes;
	while (gap > 1) {
		gap = gap / 3 + 1;
		for (size_t next = gap; next < count; next++) {
			for (size_t at = next; at >= gap; at -= gap) {
				char *low = first + (at - gap) * size, *high = first + at * size;

				if (compare(low, high) <= 0)
					break;
				exchange(low, high, size);
			}
		}
	}
}
