/* Numbers from text. A base of 0 is taken from the prefix. Each kstrto gives 0, -EINVAL or -ERANGE. */
#pragma once
#include <linux/errno.h>
#include <linux/types.h>

int kstrtou8(const char *text, unsigned int base, u8 *result) __must_check;
int kstrtos8(const char *text, unsigned int base, s8 *result) __must_check;
int kstrtou16(const char *text, unsigned int base, u16 *result) __must_check;
int kstrtos16(const char *text, unsigned int base, s16 *result) __must_check;
int kstrtouint(const char *text, unsigned int base, unsigned int *result) __must_check;
int kstrtoint(const char *text, unsigned int base, int *result) __must_check;
int kstrtoul(const char *text, unsigned int base, unsigned long *result) __must_check;
int kstrtol(const char *text, unsigned int base, long *result) __must_check;
int kstrtoull(const char *text, unsigned int base, unsigned long long *result) __must_check;
int kstrtoll(const char *text, unsigned int base, long long *result) __must_check;
int kstrtobool(const char *text, bool *result) __must_check;

#define kstrtou32 kstrtouint
#define kstrtos32 kstrtoint
#define kstrtou64 kstrtoull
#define kstrtos64 kstrtoll

/* The same, of `size` bytes in a user's memory. They can also give -EFAULT, and need <linux/uaccess.h>. */
#define __kmemu_parse_from_user(parse, from, size, ...) \
	({ \
		char __digits[72] = ""; \
		size_t __size = (size); \
		copy_from_user(__digits, from, __size < sizeof(__digits) ? __size : sizeof(__digits) - 1) ? \
			-EFAULT : parse(__digits, __VA_ARGS__); \
	})
#define kstrtou8_from_user(...) __kmemu_parse_from_user(kstrtou8, __VA_ARGS__)
#define kstrtos8_from_user(...) __kmemu_parse_from_user(kstrtos8, __VA_ARGS__)
#define kstrtou16_from_user(...) __kmemu_parse_from_user(kstrtou16, __VA_ARGS__)
#define kstrtos16_from_user(...) __kmemu_parse_from_user(kstrtos16, __VA_ARGS__)
#define kstrtou32_from_user(...) __kmemu_parse_from_user(kstrtou32, __VA_ARGS__)
#define kstrtos32_from_user(...) __kmemu_parse_from_user(kstrtos32, __VA_ARGS__)
#define kstrtou64_from_user(...) __kmemu_parse_from_user(kstrtou64, __VA_ARGS__)
#define kstrtos64_from_user(...) __kmemu_parse_from_user(kstrtos64, __VA_ARGS__)
#define kstrtouint_from_user(...) __kmemu_parse_from_user(kstrtouint, __VA_ARGS__)
#define kstrtoint_from_user(...) __kmemu_parse_from_user(kstrtoint, __VA_ARGS__)
#define kstrtoul_from_user(...) __kmemu_parse_from_user(kstrtoul, __VA_ARGS__)
#define kstrtol_from_user(...) __kmemu_parse_from_user(kstrtol, __VA_ARGS__)
#define kstrtoull_from_user(...) __kmemu_parse_from_user(kstrtoull, __VA_ARGS__)
#define kstrtoll_from_user(...) __kmemu_parse_from_user(kstrtoll, __VA_ARGS__)
#define kstrtobool_from_user(...) __kmemu_parse_from_user(kstrtobool, __VA_ARGS__)

/* These stop at the first character that is no digit, and do not notice an overflow. */
unsigned long simple_strtoul(const char *text, char **end, unsigned int base);
long simple_strtol(const char *text, char **end, unsigned int base);
unsigned long long simple_strtoull(const char *text, char **end, unsigned int base);
long long simple_strtoll(const char *text, char **end, unsigned int base);
