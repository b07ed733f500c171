/* CRC-32. As in Linux, the caller inverts it before and after. */
#pragma once
#include <kmemu/crc.h>
#include <linux/bitrev.h>

static inline u32 crc32_le(u32 crc, const void *bytes, size_t size) { return __kmemu_crc(crc, bytes, size, 0xedb88320); }
static inline u32 crc32(u32 crc, const void *bytes, size_t size) { return crc32_le(crc, bytes, size); }
static inline u32 crc32c(u32 crc, const void *bytes, size_t size) { return __kmemu_crc(crc, bytes, size, 0x82f63b78); }

static inline u32 crc32_be(u32 crc, const void *bytes, size_t size)
{
	for (const u8 *byte = bytes; size--; byte++)
		crc = bitrev32(crc32_le(bitrev32(crc), &(u8){ bitrev8(*byte) }, 1));
	return crc;
}
