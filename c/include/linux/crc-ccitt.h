/* CRC-16, with the polynomial 0x1021. */
#pragma once
#include <kmemu/crc.h>

static inline u16 crc_ccitt(u16 crc, const u8 *bytes, size_t size) { return __kmemu_crc(crc, bytes, size, 0x8408); }
