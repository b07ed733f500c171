/* CRC-16, with the polynomial 0x8005. */
#pragma once
#include <kmemu/crc.h>

static inline u16 crc16(u16 crc, const u8 *bytes, size_t size) { return __kmemu_crc(crc, bytes, size, 0xa001); }
