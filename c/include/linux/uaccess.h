/* Reaching the memory of the process that made the system call. */
#pragma once
#include <linux/kernel.h>
#include <linux/overflow.h>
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
#define _copy_to_user copy_to_user
#define _copy_from_user copy_from_user

/* Where the caller may not sleep, these stop at a page that is not in RAM. So does any copy under pagefault_disable. */
unsigned long __copy_to_user_inatomic(void __user *to, const void *from, unsigned long size);
unsigned long __copy_from_user_inatomic(void *to, const void __user *from, unsigned long size);
#define raw_copy_to_user __copy_to_user_inatomic
#define raw_copy_from_user __copy_from_user_inatomic
void pagefault_disable(void);
void pagefault_enable(void);
bool pagefault_disabled(void);

#define __kmemu_without_faults(copy) ({ \
	unsigned long __missed; \
	pagefault_disable(); \
	__missed = (copy); \
	pagefault_enable(); \
	__missed ? -EFAULT : 0L; \
})
#define copy_to_user_nofault(to, from, size) __kmemu_without_faults(copy_to_user(to, from, size))
#define copy_from_user_nofault(to, from, size) __kmemu_without_faults(copy_from_user(to, from, size))

#define user_access_begin access_ok
#define user_access_end() ((void)0)
#define unsafe_get_user(variable, from, label) do { if (get_user(variable, from)) goto label; } while (0)
#define unsafe_put_user(value, to, label) do { if (put_user(value, to)) goto label; } while (0)
#define unsafe_copy_to_user(to, from, size, label) do { if (copy_to_user(to, from, size)) goto label; } while (0)

#define u64_to_user_ptr(address) ((void __user *)(uintptr_t)(address))

/* Gives 1 if all the bytes are 0, 0 if not, or -EFAULT. */
static inline int check_zeroed_user(const void __user *from, size_t size)
{
	for (size_t index = 0; index < size; index++) {
		char byte;

		if (get_user(byte, (const char __user *)from + index))
			return -EFAULT;
		if (byte)
			return 0;
	}
	return 1;
}

/* For a struct that may grow. What the process lacks is zeroed, and what the kernel lacks must be zero: else -E2BIG. */
static inline int copy_struct_from_user(void *to, size_t our_size, const void __user *from, size_t its_size)
{
	size_t common = min(our_size, its_size);
	int is_rest_zero = check_zeroed_user((const char __user *)from + common, its_size - common);

	if (is_rest_zero != 1)
		return is_rest_zero == 0 ? -E2BIG : -EFAULT;
	memset((char *)to + common, 0, our_size - common);
	return copy_from_user(to, from, common) ? -EFAULT : 0;
}

long strncpy_from_user(char *to, const char __user *from, long max_bytes);
long strnlen_user(const char __user *text, long max_bytes);

/* These fail with an error pointer, never NULL. */
void *memdup_user(const void __user *from, size_t size);
void *memdup_user_nul(const void __user *from, size_t size);
#define vmemdup_user memdup_user
#define memdup_array_user(from, count, size) memdup_user(from, array_size(count, size))
char *strndup_user(const char __user *text, long max_bytes);

ssize_t simple_read_from_buffer(void __user *to, size_t count, loff_t *position, const void *from, size_t available);
ssize_t simple_write_to_buffer(void *to, size_t available, loff_t *position, const void __user *from, size_t count);
