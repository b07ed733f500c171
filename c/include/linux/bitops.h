/* Single bits in arrays of longs, and counting the bits of a word. */
#pragma once
#include <linux/bits.h>

/* Atomic: no interrupt comes between the read and the write. Each gives what the bit was. */
bool test_and_set_bit(unsigned long n, volatile unsigned long *words);
bool test_and_clear_bit(unsigned long n, volatile unsigned long *words);
bool test_and_change_bit(unsigned long n, volatile unsigned long *words);
void set_bit(unsigned long n, volatile unsigned long *words);
void clear_bit(unsigned long n, volatile unsigned long *words);
void change_bit(unsigned long n, volatile unsigned long *words);
#define test_and_set_bit_lock test_and_set_bit
#define clear_bit_unlock clear_bit
#define assign_bit(n, words, value) ((value) ? set_bit(n, words) : clear_bit(n, words))

static inline bool test_bit(unsigned long n, const volatile unsigned long *words)
{
	return (words[BIT_WORD(n)] & BIT_MASK(n)) != 0;
}

/* Not atomic. */
static inline void __set_bit(unsigned long n, volatile unsigned long *words) { words[BIT_WORD(n)] |= BIT_MASK(n); }
static inline void __clear_bit(unsigned long n, volatile unsigned long *words) { words[BIT_WORD(n)] &= ~BIT_MASK(n); }
static inline void __change_bit(unsigned long n, volatile unsigned long *words) { words[BIT_WORD(n)] ^= BIT_MASK(n); }
#define __assign_bit(n, words, value) ((value) ? __set_bit(n, words) : __clear_bit(n, words))

#define __kmemu_test_and(change) \
	static inline bool __test_and_##change(unsigned long n, volatile unsigned long *words) \
	{ \
		bool was = test_bit(n, words); \
		__##change(n, words); \
		return was; \
	}
__kmemu_test_and(set_bit)
__kmemu_test_and(clear_bit)
__kmemu_test_and(change_bit)

/* The lowest and the highest bit that is set, counted from 1; or 0 if none is. */
static inline int ffs(int word) { return word ? __builtin_ctz(word) + 1 : 0; }
static inline int fls(unsigned int word) { return word ? 32 - __builtin_clz(word) : 0; }
static inline int fls64(u64 word) { return word ? 64 - __builtin_clzll(word) : 0; }
static inline unsigned int fls_long(unsigned long word) { return fls(word); }

/* The same, counted from 0. There must be such a bit. */
static inline unsigned long __ffs(unsigned long word) { return __builtin_ctz(word); }
static inline unsigned long __ffs64(u64 word) { return __builtin_ctzll(word); }
static inline unsigned long __fls(unsigned long word) { return 31 - __builtin_clz(word); }
static inline unsigned long ffz(unsigned long word) { return __ffs(~word); }

#define hweight8(word) __builtin_popcount((u8)(word))
#define hweight16(word) __builtin_popcount((u16)(word))
#define hweight32(word) __builtin_popcount((u32)(word))
#define hweight64(word) __builtin_popcountll((u64)(word))
#define hweight_long(word) hweight32(word)

#define rol8 __builtin_rotateleft8
#define rol16 __builtin_rotateleft16
#define rol32 __builtin_rotateleft32
#define rol64 __builtin_rotateleft64
#define ror8 __builtin_rotateright8
#define ror16 __builtin_rotateright16
#define ror32 __builtin_rotateright32
#define ror64 __builtin_rotateright64

static inline s32 sign_extend32(u32 word, int sign) { return (s32)(word << (31 - sign)) >> (31 - sign); }
static inline s64 sign_extend64(u64 word, int sign) { return (s64)(word << (63 - sign)) >> (63 - sign); }

/* Every search gives `size` if it finds nothing. */
static inline unsigned long __kmemu_find_bit(const unsigned long *words, unsigned long size, unsigned long from, bool value)
{
	for (unsigned long n = from; n < size; n++)
		if (test_bit(n, words) == value)
			return n;
	return size;
}

#define find_next_bit(words, size, from) __kmemu_find_bit(words, size, from, true)
#define find_next_zero_bit(words, size, from) __kmemu_find_bit(words, size, from, false)
#define find_first_bit(words, size) find_next_bit(words, size, 0)
#define find_first_zero_bit(words, size) find_next_zero_bit(words, size, 0)

static inline unsigned long find_last_bit(const unsigned long *words, unsigned long size)
{
	for (unsigned long after = size; after > 0; after--)
		if (test_bit(after - 1, words))
			return after - 1;
	return size;
}

/* Visits each bit from `start` on that has this value. */
#define __kmemu_bits(n, start, words, size, value) \
	for ((n) = __kmemu_find_bit(words, size, start, value); (n) < (size); \
	     (n) = __kmemu_find_bit(words, size, (n) + 1, value))
#define for_each_set_bit(n, words, size) __kmemu_bits(n, 0, words, size, true)
#define for_each_clear_bit(n, words, size) __kmemu_bits(n, 0, words, size, false)
#define for_each_set_bit_from(n, words, size) __kmemu_bits(n, n, words, size, true)
#define for_each_clear_bit_from(n, words, size) __kmemu_bits(n, n, words, size, false)
