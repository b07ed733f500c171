/* Bob Jenkins's lookup3 hash. */
#pragma once
#include <linux/kernel.h>

#define JHASH_INITVAL 0xdeadbeef
#define jhash_size(bits) (1U << (bits))
#define jhash_mask(bits) (jhash_size(bits) - 1)

/* Adds the bytes into three words, which are mixed before each further 12 bytes, and once more to close. The tables hold rotations. */
static inline u32 __kmemu_jhash(const u8 *bytes, u32 length, u32 start)
{
	static const u8 mixing[] = { 4, 6, 8, 16, 19, 4 }, closing[] = { 14, 11, 25, 16, 4, 14, 24 };
	u32 word[3] = { start, start, start };

	if (!length)
		return start;
	for (u32 at = 0; at < length; at++) {
		for (int step = 0; at && at % 12 == 0 && step < 6; step++) {
			u32 *last = &word[(step + 2) % 3];

			word[step % 3] = (word[step % 3] - *last) ^ rol32(*last, mixing[step]);
			*last += word[(step + 1) % 3];
		}
		word[at % 12 / 4] += (u32)bytes[at] << at % 4 * 8;
	}
	for (int step = 0; step < 7; step++) {
		u32 before = word[(step + 1) % 3], *next = &word[(step + 2) % 3];

		*next = (*next ^ before) - rol32(before, closing[step]);
	}
	return word[2];
}

static inline u32 jhash(const void *key, u32 length, u32 seed) { return __kmemu_jhash(key, length, JHASH_INITVAL + length + seed); }
static inline u32 jhash2(const u32 *words, u32 count, u32 seed) { return jhash(words, 4 * count, seed); }
static inline u32 jhash_1word(u32 a, u32 seed) { return jhash2(&a, 1, seed); }
static inline u32 jhash_2words(u32 a, u32 b, u32 seed) { return jhash2((u32[]){ a, b }, 2, seed); }
static inline u32 jhash_3words(u32 a, u32 b, u32 c, u32 seed) { return jhash2((u32[]){ a, b, c }, 3, seed); }
