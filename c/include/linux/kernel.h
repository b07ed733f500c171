/* What nearly all kernel code needs. */
#pragma once
#include <asm/barrier.h>
#include <asm/byteorder.h>
#include <asm/page.h>
#include <linux/align.h>
#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/bug.h>
#include <linux/container_of.h>
#include <linux/err.h>
#include <linux/kstrtox.h>
#include <linux/limits.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/preempt.h>
#include <linux/printk.h>
#include <linux/sprintf.h>
#include <linux/string.h>
#include <linux/types.h>

/* It does not compile for a pointer. */
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)) + BUILD_BUG_ON_ZERO(__same_type(array, &*(array))))

#define lower_16_bits(n) ((u16)(n))
#define upper_16_bits(n) ((u16)((u32)(n) >> 16))
#define lower_32_bits(n) ((u32)(n))
#define upper_32_bits(n) ((u32)((u64)(n) >> 32))

#define _RET_IP_ ((unsigned long)__builtin_return_address(0))
