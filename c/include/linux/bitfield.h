/* A field of a register, given by its mask. */
#pragma once
#include <asm/byteorder.h>
#include <linux/types.h>

#define __kmemu_field_shift(mask) __builtin_ctzll(mask)
#define FIELD_MAX(mask) ((mask) >> __kmemu_field_shift(mask))
#define FIELD_FIT(mask, value) ((u64)(value) <= FIELD_MAX(mask))
#define FIELD_GET(mask, word) ((__typeof__(mask))((word) & (mask)) >> __kmemu_field_shift(mask))
#define FIELD_PREP(mask, value) ((__typeof__(mask))(value) << __kmemu_field_shift(mask) & (mask))
#define FIELD_PREP_CONST FIELD_PREP

/* u32_get_bits, le16_encode_bits and their kin. `order` turns a stored word into a number, and back. */
#define __kmemu_field_calls(name, type, order) \
	static inline type name##_get_bits(type word, type mask) { return FIELD_GET(mask, order(word)); } \
	static inline type name##_encode_bits(type value, type mask) { return order(FIELD_PREP(mask, value)); } \
	static inline type name##_replace_bits(type word, type value, type mask) { return (word & ~order(mask)) | name##_encode_bits(value, mask); } \
	static inline void name##p_replace_bits(type *word, type value, type mask) { *word = name##_replace_bits(*word, value, mask); }
#define __kmemu_field_calls_of(bits) \
	__kmemu_field_calls(u##bits, u##bits, ) __kmemu_field_calls(le##bits, u##bits, ) __kmemu_field_calls(be##bits, u##bits, swab##bits)
__kmemu_field_calls(u8, u8, )
__kmemu_field_calls_of(16)
__kmemu_field_calls_of(32)
__kmemu_field_calls_of(64)
