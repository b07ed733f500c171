/* A CRC of any width, a bit at a time, lowest bit first. */
#pragma once
#include <linux/types.h>

static inline u32 __kmemu_crc(u32 crc, const u8 *bytes, size_t size, u32 polynomial)
{
	for (size_t at = 0; at < size; at++) {
		crc ^= bytes[at];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (-(crc & 1) & polynomial);
	}
	return crc;
}
