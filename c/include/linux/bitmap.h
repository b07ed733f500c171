/* Sets of bits, in arrays of longs. */
#pragma once
#include <linux/bitops.h>
#include <linux/string.h>

static inline size_t bitmap_size(unsigned int bits) { return BITS_TO_LONGS(bits) * sizeof(long); }

static inline void bitmap_zero(unsigned long *map, unsigned int bits) { memset(map, 0, bitmap_size(bits)); }
static inline void bitmap_fill(unsigned long *map, unsigned int bits) { memset(map, 0xff, bitmap_size(bits)); }

static inline void bitmap_copy(unsigned long *to, const unsigned long *from, unsigned int bits)
{
	memmove(to, from, bitmap_size(bits));
}

static inline void bitmap_set(unsigned long *map, unsigned int start, unsigned int count)
{
	for (unsigned int n = start; n < start + count; n++)
		__set_bit(n, map);
}

static inline void bitmap_clear(unsigned long *map, unsigned int start, unsigned int count)
{
	for (unsigned int n = start; n < start + count; n++)
		__clear_bit(n, map);
}

static inline bool bitmap_empty(const unsigned long *map, unsigned int bits) { return find_first_bit(map, bits) == bits; }
static inline bool bitmap_full(const unsigned long *map, unsigned int bits) { return find_first_zero_bit(map, bits) == bits; }

static inline unsigned int bitmap_weight(const unsigned long *map, unsigned int bits)
{
	unsigned int count = 0;

	for (unsigned int n = 0; n < bits; n++)
		count += test_bit(n, map);
	return count;
}

/* Each gives whether the result has a bit set. */
#define __kmemu_combine_bitmaps(name, operator) \
	static inline bool name(unsigned long *to, const unsigned long *a, const unsigned long *b, unsigned int bits) \
	{ \
		for (unsigned int i = 0; i < BITS_TO_LONGS(bits); i++) \
			to[i] = a[i] operator b[i]; \
		return !bitmap_empty(to, bits); \
	}
__kmemu_combine_bitmaps(bitmap_and, &)
__kmemu_combine_bitmaps(bitmap_andnot, & ~)
__kmemu_combine_bitmaps(bitmap_or, |)
__kmemu_combine_bitmaps(bitmap_xor, ^)

static inline void bitmap_complement(unsigned long *to, const unsigned long *from, unsigned int bits)
{
	for (unsigned int i = 0; i < BITS_TO_LONGS(bits); i++)
		to[i] = ~from[i];
}

/* Whether some bit has the first value in `a`, and the second in `b`. */
static inline bool __kmemu_some_bit(const unsigned long *a, bool in_a, const unsigned long *b, bool in_b, unsigned int bits)
{
	for (unsigned int n = 0; n < bits; n++)
		if (test_bit(n, a) == in_a && test_bit(n, b) == in_b)
			return true;
	return false;
}

#define bitmap_intersects(a, b, bits) __kmemu_some_bit(a, true, b, true, bits)
#define bitmap_subset(a, b, bits) (!__kmemu_some_bit(a, true, b, false, bits))

static inline bool bitmap_equal(const unsigned long *a, const unsigned long *b, unsigned int bits)
{
	return bitmap_subset(a, b, bits) && bitmap_subset(b, a, bits);
}

/* The first run of `count` clear bits whose start has no bit of `align_mask`; or more than `size` if there is none. */
static inline unsigned long bitmap_find_next_zero_area(unsigned long *map, unsigned long size, unsigned long from,
						       unsigned int count, unsigned long align_mask)
{
	for (unsigned long start = from; start + count <= size; start++)
		if (!(start & align_mask) && find_next_bit(map, start + count, start) == start + count)
			return start;
	return size + 1;
}
