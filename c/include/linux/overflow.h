/* Arithmetic that notices when a result does not fit. A size that does not becomes SIZE_MAX. */
#pragma once
#include <linux/limits.h>

#define check_add_overflow __builtin_add_overflow
#define check_sub_overflow __builtin_sub_overflow
#define check_mul_overflow __builtin_mul_overflow

#define __kmemu_saturate(wide) ((size_t)((wide) > SIZE_MAX ? SIZE_MAX : (wide)))
static inline size_t size_add(size_t a, size_t b) { return __kmemu_saturate((u64)a + b); }
static inline size_t size_mul(size_t a, size_t b) { return __kmemu_saturate((u64)a * b); }
static inline size_t size_sub(size_t a, size_t b) { return a == SIZE_MAX || b == SIZE_MAX || b > a ? SIZE_MAX : a - b; }

#define array_size(a, b) size_mul(a, b)
#define array3_size(a, b, c) size_mul(size_mul(a, b), c)
#define flex_array_size(pointer, member, count) size_mul(count, sizeof((pointer)->member[0]))
#define struct_size(pointer, member, count) size_add(sizeof(*(pointer)), flex_array_size(pointer, member, count))
#define struct_size_t(type, member, count) struct_size((type *)NULL, member, count)

#define type_max(type) ((__typeof__(type))(~0ULL >> (64 - 8 * sizeof(type) + is_signed_type(__typeof__(type)))))
#define type_min(type) ((__typeof__(type))~(u64)type_max(type))
#define overflows_type(value, type) __builtin_add_overflow(value, 0, &(__typeof__(type)){ 0 })
#define check_shl_overflow(value, shift, result) \
	({ \
		__auto_type __shifted = (value); \
		u64 __places = (shift); \
		bool __is_wide = __places >= 8 * sizeof(*(result)); \
		__builtin_mul_overflow((u64)__shifted, 1ULL << (__is_wide ? 0 : __places), result) || __is_wide || __shifted < 0; \
	})
