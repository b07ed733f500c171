/* Division of 64-bit numbers. The operators / and % work on them too. */
#pragma once
#include <linux/math.h>

static inline u64 div_u64(u64 n, u32 divisor) { return n / divisor; }
static inline s64 div_s64(s64 n, s32 divisor) { return n / divisor; }
static inline u64 div64_u64(u64 n, u64 divisor) { return n / divisor; }
static inline s64 div64_s64(s64 n, s64 divisor) { return n / divisor; }

/* Each gives the quotient, and stores the remainder. */
#define __kmemu_dividing(name, wide, narrow) \
	static inline wide name(wide n, narrow divisor, narrow *remainder) \
	{ \
		wide quotient = n / divisor; \
		*remainder = n - quotient * divisor; \
		return quotient; \
	}
__kmemu_dividing(div_u64_rem, u64, u32)
__kmemu_dividing(div_s64_rem, s64, s32)
__kmemu_dividing(div64_u64_rem, u64, u64)

static inline u64 mul_u32_u32(u32 a, u32 b) { return (u64)a * b; }
static inline u64 mul_u64_u32_div(u64 n, u32 factor, u32 divisor) { return mult_frac(n, factor, divisor); }

#define div64_long(n, divisor) div_s64(n, divisor)
#define div64_ul(n, divisor) div_u64(n, divisor)
#define DIV64_U64_ROUND_UP(n, divisor) DIV_ROUND_UP_ULL(n, divisor)
#define DIV64_U64_ROUND_CLOSEST(n, divisor) DIV_ROUND_CLOSEST_ULL(n, divisor)
#define DIV_U64_ROUND_CLOSEST(n, divisor) DIV_ROUND_CLOSEST_ULL(n, divisor)
#define DIV_S64_ROUND_CLOSEST(n, divisor) DIV_ROUND_CLOSEST((s64)(n), (s32)(divisor))
