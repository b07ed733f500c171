/* Finds an element of a sorted array. */
#pragma once
#include <linux/sort.h>

static inline void *bsearch(const void *key, const void *array, size_t count, size_t size, cmp_func_t compare)
{
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		char *element = (char *)array + middle * size;
		int order = compare(key, element);

		if (order == 0)
			return element;
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return NULL;
}
