/* Numbers at any address, in either byte order. */
#pragma once
#include <asm/byteorder.h>

#define __kmemu_unaligned(type, pointer) (((struct __packed { type value; } *)(pointer))->value)
#define get_unaligned(pointer) __kmemu_unaligned(__typeof__(*(pointer)), pointer)
#define put_unaligned(number, pointer) ((void)(get_unaligned(pointer) = (number)))

#define __kmemu_unaligned_calls(order, type) \
	static inline type get_unaligned_##order(const void *from) { return order##_to_cpu(__kmemu_unaligned(type, from)); } \
	static inline void put_unaligned_##order(type number, void *to) { __kmemu_unaligned(type, to) = cpu_to_##order(number); }
__kmemu_unaligned_calls(le16, u16)
__kmemu_unaligned_calls(le32, u32)
__kmemu_unaligned_calls(le64, u64)
__kmemu_unaligned_calls(be16, u16)
__kmemu_unaligned_calls(be32, u32)
__kmemu_unaligned_calls(be64, u64)
