/* Byte order. The board is little-endian. */
#pragma once
#include <stdint.h>

#define LITTLE_ENDIAN 1234
#define BIG_ENDIAN 4321
#define BYTE_ORDER LITTLE_ENDIAN

#define htole16(value) ((uint16_t)(value))
#define le16toh(value) ((uint16_t)(value))
#define htobe16(value) __builtin_bswap16(value)
#define be16toh(value) __builtin_bswap16(value)
#define htole32(value) ((uint32_t)(value))
#define le32toh(value) ((uint32_t)(value))
#define htobe32(value) __builtin_bswap32(value)
#define be32toh(value) __builtin_bswap32(value)
#define htole64(value) ((uint64_t)(value))
#define le64toh(value) ((uint64_t)(value))
#define htobe64(value) __builtin_bswap64(value)
#define be64toh(value) __builtin_bswap64(value)
