/* Masks of bits. */
#pragma once
#include <linux/types.h>

#define UL(n) (n##UL)
#define ULL(n) (n##ULL)

#define BITS_PER_BYTE 8
#define BITS_PER_TYPE(type) (BITS_PER_BYTE * sizeof(type))
#define BITS_TO_BYTES(bits) (((bits) + 7) / 8)
#define BITS_TO_LONGS(bits) (((bits) + BITS_PER_LONG - 1) / BITS_PER_LONG)

#define BIT(n) (1UL << (n))
#define BIT_ULL(n) (1ULL << (n))
#define BIT_WORD(n) ((n) / BITS_PER_LONG)
#define BIT_MASK(n) BIT((n) % BITS_PER_LONG)

/* The bits from high down to low, both included. */
#define GENMASK(high, low) ((2UL << (high)) - BIT(low))
#define GENMASK_ULL(high, low) ((2ULL << (high)) - BIT_ULL(low))
