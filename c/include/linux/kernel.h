/* What nearly all kernel code needs. */
#pragma once
#include <asm/barrier.h>
#include <asm/byteorder.h>
#include <asm/page.h>
#include <linux/align.h>
#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/bug.h>
#include <linux/container_of.h>
#include <linux/err.h>
#include <linux/kstrtox.h>
#include <linux/limits.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/preempt.h>
#include <linux/printk.h>
#include <linux/sprintf.h>
#include <linux/string.h>
#include <linux/types.h>

/* It does not compile for a pointer. */
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)) + BUILD_BUG_ON_ZERO(__same_type(array, &*(array))))

#define lower_16_bits(n) ((u16)(n))
#define upper_16_bits(n) ((u16)((u32)(n) >> 16))
#define lower_32_bits(n) ((u32)(n))
#define upper_32_bits(n) ((u32)((u64)(n) >> 32))

#define _RET_IP_ ((unsigned long)__builtin_return_address(0))

#define hex_asc_lo(byte) ("0123456789abcdef"[(byte) & 15])
#define hex_asc_hi(byte) hex_asc_lo((byte) >> 4)

static inline int hex_to_bin(unsigned char digit)
{
	if (digit >= '0' && digit <= '9')
		return digit - '0';
	digit |= 'a' - 'A';
	return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

static inline int hex2bin(u8 *to, const char *digits, size_t count)
{
	for (; count--; digits += 2) {
		if (hex_to_bin(digits[0]) < 0 || hex_to_bin(digits[1]) < 0)
			return -EINVAL;
		*to++ = 16 * hex_to_bin(digits[0]) + hex_to_bin(digits[1]);
	}
	return 0;
}

static inline char *bin2hex(char *to, const void *bytes, size_t count)
{
	for (const u8 *byte = bytes; count--; byte++) {
		*to++ = hex_asc_hi(*byte);
		*to++ = hex_asc_lo(*byte);
	}
	return to;
}
