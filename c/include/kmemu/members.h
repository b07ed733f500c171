/* Sees a write past an array inside a struct, which stays within its block. Only the compiler knows that array's size. */
#pragma once
#include <linux/string.h>

void __kmemu_check_member(const char *name, size_t room, size_t size);

/* The comma turns an array into a pointer, and leaves anything else as it is. */
#define __kmemu_is_array(to) (!__builtin_types_compatible_p(__typeof__(to), __typeof__(((void)0, (to)))))
#define __kmemu_is_member(to) (__kmemu_is_array(to) && __builtin_object_size(to, 1) < __builtin_object_size(to, 0))
#define __kmemu_write(call, to, ...) \
	(__kmemu_is_member(to) ? __kmemu_member_##call(#to, __builtin_object_size(to, 1), to, __VA_ARGS__) \
			       : (call)(to, __VA_ARGS__))

#define __kmemu_member_call(result, call, source, written) \
	static inline result __kmemu_member_##call(const char *name, size_t room, void *to, source from, size_t size) \
	{ \
		__kmemu_check_member(name, room, written); \
		return call(to, from, size); \
	}
__kmemu_member_call(void *, memset, int, size)
__kmemu_member_call(void *, memcpy, const void *, size)
__kmemu_member_call(void *, memmove, const void *, size)
__kmemu_member_call(char *, strncpy, const char *, size)
__kmemu_member_call(ssize_t, sized_strscpy, const char *, size ? strnlen(from, size - 1) + 1 : 0)

static inline char *__kmemu_member_strcpy(const char *name, size_t room, char *to, const char *from)
{
	__kmemu_check_member(name, room, strlen(from) + 1);
	return strcpy(to, from);
}

#define memset(to, ...) __kmemu_write(memset, to, __VA_ARGS__)
#define memcpy(to, ...) __kmemu_write(memcpy, to, __VA_ARGS__)
#define memmove(to, ...) __kmemu_write(memmove, to, __VA_ARGS__)
#define strcpy(to, ...) __kmemu_write(strcpy, to, __VA_ARGS__)
#define strncpy(to, ...) __kmemu_write(strncpy, to, __VA_ARGS__)
#define sized_strscpy(to, ...) __kmemu_write(sized_strscpy, to, __VA_ARGS__)
