/* Random numbers. They come from the run's seed, so a run can be repeated. */
#pragma once
#include <linux/types.h>

void get_random_bytes(void *to, size_t size);
u32 get_random_u32(void);

static inline u8 get_random_u8(void) { return get_random_u32(); }
static inline u16 get_random_u16(void) { return get_random_u32(); }
static inline u64 get_random_u64(void) { return (u64)get_random_u32() << 32 | get_random_u32(); }
static inline unsigned long get_random_long(void) { return get_random_u32(); }
static inline u32 get_random_u32_below(u32 limit) { return (u64)get_random_u32() * limit >> 32; }

static inline u32 get_random_u32_inclusive(u32 low, u32 high)
{
	return low + (get_random_u32() * ((u64)high - low + 1) >> 32);
}

/* Older names. */
#define get_random_int get_random_u32
#define prandom_u32 get_random_u32
#define prandom_u32_max get_random_u32_below
