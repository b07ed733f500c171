/* Numbers from text. A base of 0 is taken from the prefix. Each kstrto gives 0, -EINVAL or -ERANGE. */
#pragma once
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

/* These stop at the first character that is no digit, and do not notice an overflow. */
unsigned long simple_strtoul(const char *text, char **end, unsigned int base);
long simple_strtol(const char *text, char **end, unsigned int base);
unsigned long long simple_strtoull(const char *text, char **end, unsigned int base);
long long simple_strtoll(const char *text, char **end, unsigned int base);
