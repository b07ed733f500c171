/* The basic types. A long and a pointer have 32 bits. */
#pragma once
#include <linux/stddef.h>

#define BITS_PER_LONG 32
#define BITS_PER_LONG_LONG 64

typedef _Bool bool;

typedef signed char s8, __s8, int8_t;
typedef short s16, __s16, int16_t;
typedef int s32, __s32, int32_t;
typedef long long s64, __s64, int64_t;
typedef unsigned char u8, __u8, uint8_t, u_int8_t, u_char, unchar;
typedef unsigned short u16, __u16, uint16_t, u_int16_t, u_short, ushort, __le16, __be16;
typedef unsigned int u32, __u32, uint32_t, u_int32_t, u_int, uint, __le32, __be32;
typedef unsigned long long u64, __u64, uint64_t, u_int64_t, __le64, __be64;
typedef unsigned long ulong, u_long, uintptr_t, kernel_ulong_t;
typedef long intptr_t;

typedef unsigned int size_t;
typedef int ssize_t;
typedef int ptrdiff_t;
typedef long off_t;
typedef long long loff_t;

typedef int pid_t, clockid_t;
typedef unsigned int uid_t, gid_t;
typedef unsigned int mode_t, fmode_t;
typedef unsigned short umode_t;
typedef u32 dev_t;
typedef u64 sector_t;
typedef s64 time64_t;

typedef unsigned int gfp_t;
typedef unsigned int slab_flags_t;
typedef unsigned long pgoff_t;
typedef u32 phys_addr_t;
typedef phys_addr_t resource_size_t;
typedef u64 dma_addr_t;

typedef struct {
	int counter;
} atomic_t;

typedef struct {
	s64 counter;
} atomic64_t;

#define ATOMIC_INIT(value) { (value) }

struct list_head {
	struct list_head *next;
	struct list_head *prev;
};

struct hlist_node {
	struct hlist_node *next;
	struct hlist_node **pprev; /* the pointer that leads to this node */
};

struct hlist_head {
	struct hlist_node *first;
};

#define DECLARE_BITMAP(name, bits) unsigned long name[((bits) + BITS_PER_LONG - 1) / BITS_PER_LONG]
#define __aligned_u64 u64 __aligned(8)
