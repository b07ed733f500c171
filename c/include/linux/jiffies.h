/* Time in jiffies, each of which is a millisecond. They start at 0. */
#pragma once
#include <asm/param.h>
#include <linux/time.h>

u64 get_jiffies_64(void);
#define jiffies ((unsigned long)get_jiffies_64())
#define jiffies_64 get_jiffies_64()

#define MAX_JIFFY_OFFSET (__LONG_MAX__ / 2 - 1)

/* A time that is negative as an int stands for "for ever". */
static inline unsigned long msecs_to_jiffies(unsigned int ms) { return (int)ms < 0 ? MAX_JIFFY_OFFSET : ms; }
static inline unsigned long usecs_to_jiffies(unsigned int us) { return us / USEC_PER_MSEC + (us % USEC_PER_MSEC != 0); }
static inline unsigned long nsecs_to_jiffies(u64 ns) { return ns / NSEC_PER_MSEC; }
#define secs_to_jiffies(seconds) ((unsigned long)(seconds) * HZ)
static inline unsigned int jiffies_to_msecs(unsigned long count) { return count; }
static inline unsigned int jiffies_to_usecs(unsigned long count) { return count * USEC_PER_MSEC; }
static inline u64 jiffies_to_nsecs(unsigned long count) { return (u64)count * NSEC_PER_MSEC; }

/* These hold across a wrap. */
static inline long __kmemu_time_from(unsigned long from, unsigned long to) { return to - from; }
#define time_after(a, b) (__kmemu_time_from(a, b) < 0)
#define time_before(a, b) time_after(b, a)
#define time_after_eq(a, b) (!time_before(a, b))
#define time_before_eq(a, b) (!time_after(a, b))
#define time_in_range(a, first, last) (time_after_eq(a, first) && time_before_eq(a, last))
#define time_is_before_jiffies(a) time_before(a, jiffies)
#define time_is_after_jiffies(a) time_after(a, jiffies)
#define time_is_before_eq_jiffies(a) time_before_eq(a, jiffies)
#define time_is_after_eq_jiffies(a) time_after_eq(a, jiffies)
#define time_after64(a, b) ((s64)((u64)(a) - (u64)(b)) > 0)
#define time_before64(a, b) time_after64(b, a)
