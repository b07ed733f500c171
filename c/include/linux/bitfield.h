/* A field of a register, given by its mask. */
#pragma once
#include <linux/types.h>

#define __kmemu_field_shift(mask) __builtin_ctzll(mask)
#define FIELD_MAX(mask) ((mask) >> __kmemu_field_shift(mask))
#define FIELD_FIT(mask, value) ((u64)(value) <= FIELD_MAX(mask))
#define FIELD_GET(mask, word) ((__typeof__(mask))((word) & (mask)) >> __kmemu_field_shift(mask))
#define FIELD_PREP(mask, value) ((__typeof__(mask))(value) << __kmemu_field_shift(mask) & (mask))
