/* The board is little-endian. */
#pragma once
#include <linux/swab.h>

#define __LITTLE_ENDIAN 1234
#define __LITTLE_ENDIAN_BITFIELD

#define cpu_to_le16(n) ((u16)(n))
#define cpu_to_le32(n) ((u32)(n))
#define cpu_to_le64(n) ((u64)(n))
#define le16_to_cpu cpu_to_le16
#define le32_to_cpu cpu_to_le32
#define le64_to_cpu cpu_to_le64

#define cpu_to_be16 swab16
#define cpu_to_be32 swab32
#define cpu_to_be64 swab64
#define be16_to_cpu swab16
#define be32_to_cpu swab32
#define be64_to_cpu swab64

#define le16_to_cpup(pointer) le16_to_cpu(*(pointer))
#define le32_to_cpup(pointer) le32_to_cpu(*(pointer))
#define le64_to_cpup(pointer) le64_to_cpu(*(pointer))
#define be16_to_cpup(pointer) be16_to_cpu(*(pointer))
#define be32_to_cpup(pointer) be32_to_cpu(*(pointer))
#define be64_to_cpup(pointer) be64_to_cpu(*(pointer))

#define htons swab16
#define ntohs swab16
#define htonl swab32
#define ntohl swab32
