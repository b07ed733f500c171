/* The types for a header that a driver shares with its programs. */
#pragma once

typedef signed char __s8;
typedef short __s16;
typedef int __s32;
typedef long long __s64;
typedef unsigned char __u8;
typedef unsigned short __u16, __le16, __be16;
typedef unsigned int __u32, __le32, __be32;
typedef unsigned long long __u64, __le64, __be64;

typedef unsigned int __kernel_size_t;
typedef int __kernel_ssize_t;
typedef int __kernel_pid_t;
typedef long __kernel_long_t, __kernel_off_t;
typedef unsigned long __kernel_ulong_t;
typedef long long __kernel_loff_t;

#define __aligned_u64 __u64 __attribute__((__aligned__(8)))
