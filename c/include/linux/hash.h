/* Multiplicative hashes of numbers and pointers. */
#pragma once
#include <linux/types.h>

#define GOLDEN_RATIO_32 0x61c88647
#define GOLDEN_RATIO_64 0x61c8864680b583ebull

static inline u32 __hash_32(u32 value) { return GOLDEN_RATIO_32 * value; }
static inline u32 hash_32(u32 value, unsigned int bits) { return (u64)__hash_32(value) << bits >> 32; }
static inline u32 hash_64(u64 value, unsigned int bits) { return hash_32(__hash_32(value >> 32) ^ value, bits); }
#define hash_long hash_32
#define hash_ptr(pointer, bits) hash_32((uintptr_t)(pointer), bits)
