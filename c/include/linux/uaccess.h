/* Reaching the memory of the process that made the system call. */
#pragma once
#include <linux/kernel.h>
#include <linux/types.h>

int access_ok(const void __user *address, unsigned long size);

/* Each gives the number of bytes that it could not reach. */
unsigned long copy_to_user(void __user *to, const void *from, unsigned long size);
unsigned long copy_from_user(void *to, const void __user *from, unsigned long size);
unsigned long clear_user(void __user *to, unsigned long size);

int __kmemu_get_user(unsigned long long *to, const void __user *from, size_t size);
int __kmemu_put_user(void __user *to, const void *from, size_t size);

#define get_user(variable, from) ({ \
	union { unsigned long long bits; __typeof__(*(from)) value; } __got; \
	int __outcome = __kmemu_get_user(&__got.bits, from, sizeof(*(from))); \
	(variable) = __got.value; \
	__outcome; \
})

#define put_user(value, to) ({ \
	__typeof__(*(to)) __to_put = (value); \
	__kmemu_put_user(to, (const void *)&__to_put, sizeof(__to_put)); \
})

/* On Linux these leave access_ok to their caller. Here they check as the others do. */
#define __get_user get_user
#define __put_user put_user
#define __clear_user clear_user
#define __copy_to_user copy_to_user
#define __copy_from_user copy_from_user
#define raw_copy_to_user copy_to_user
#define raw_copy_from_user copy_from_user
#define __copy_to_user_inatomic copy_to_user
#define __copy_from_user_inatomic copy_from_user

long strncpy_from_user(char *to, const char __user *from, long max_bytes);
long strnlen_user(const char __user *text, long max_bytes);

/* These fail with an error pointer, never NULL. */
void *memdup_user(const void __user *from, size_t size);
void *memdup_user_nul(const void __user *from, size_t size);
char *strndup_user(const char __user *text, long max_bytes);

ssize_t simple_read_from_buffer(void __user *to, size_t count, loff_t *position, const void *from, size_t available);
ssize_t simple_write_to_buffer(void *to, size_t available, loff_t *position, const void __user *from, size_t count);
