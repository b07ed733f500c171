/* Units of time. */
#pragma once
#include <linux/stddef.h>
#include <linux/types.h>

#define MSEC_PER_SEC 1000L
#define USEC_PER_MSEC 1000L
#define NSEC_PER_USEC 1000L
#define USEC_PER_SEC (USEC_PER_MSEC * MSEC_PER_SEC)
#define NSEC_PER_MSEC (NSEC_PER_USEC * USEC_PER_MSEC)
#define NSEC_PER_SEC (NSEC_PER_MSEC * MSEC_PER_SEC)

struct timespec64 {
	time64_t tv_sec;
	long tv_nsec;
};

static inline s64 timespec64_to_ns(const struct timespec64 *time) { return time->tv_sec * NSEC_PER_SEC + time->tv_nsec; }

static inline struct timespec64 ns_to_timespec64(s64 ns)
{
	long rest = (ns % NSEC_PER_SEC + NSEC_PER_SEC) % NSEC_PER_SEC;
	return (struct timespec64){ (ns - rest) / NSEC_PER_SEC, rest };
}

#define CLOCK_REALTIME 0
#define CLOCK_MONOTONIC 1
#define CLOCK_BOOTTIME 7

static inline struct timespec64 timespec64_add(struct timespec64 a, struct timespec64 b) { return ns_to_timespec64(timespec64_to_ns(&a) + timespec64_to_ns(&b)); }
static inline struct timespec64 timespec64_sub(struct timespec64 a, struct timespec64 b) { return ns_to_timespec64(timespec64_to_ns(&a) - timespec64_to_ns(&b)); }

static inline int timespec64_compare(const struct timespec64 *a, const struct timespec64 *b)
{
	return (timespec64_to_ns(a) > timespec64_to_ns(b)) - (timespec64_to_ns(a) < timespec64_to_ns(b));
}
