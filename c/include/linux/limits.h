/* The ranges of the integer types, and a few other limits. */
#pragma once
#include <linux/types.h>

#define U8_MAX 0xff
#define S8_MAX 0x7f
#define S8_MIN (-0x80)
#define U16_MAX 0xffff
#define S16_MAX 0x7fff
#define S16_MIN (-0x8000)
#define U32_MAX 0xffffffffU
#define S32_MAX 0x7fffffff
#define S32_MIN (-S32_MAX - 1)
#define U64_MAX 0xffffffffffffffffULL
#define S64_MAX 0x7fffffffffffffffLL
#define S64_MIN (-S64_MAX - 1)

#define USHRT_MAX U16_MAX
#define SHRT_MAX S16_MAX
#define SHRT_MIN S16_MIN
#define UINT_MAX U32_MAX
#define INT_MAX S32_MAX
#define INT_MIN S32_MIN
#define ULONG_MAX 0xffffffffUL
#define LONG_MAX 0x7fffffffL
#define LONG_MIN (-LONG_MAX - 1)
#define ULLONG_MAX U64_MAX
#define LLONG_MAX S64_MAX
#define LLONG_MIN S64_MIN
#define SIZE_MAX U32_MAX
#define SSIZE_MAX S32_MAX

#define NAME_MAX 255
#define PATH_MAX 4096
#define PHYS_ADDR_MAX U32_MAX
