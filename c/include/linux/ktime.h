/* Time in nanoseconds. The board's clock moves in microseconds, and by the calendar it boots at the start of 1970. */
#pragma once
#include <linux/jiffies.h>

typedef s64 ktime_t;
#define KTIME_MAX __LONG_LONG_MAX__

ktime_t ktime_get(void);
#define ktime_get_real ktime_get
#define ktime_get_raw ktime_get
#define ktime_get_boottime ktime_get
static inline u64 ktime_get_ns(void) { return ktime_get(); }
#define ktime_get_real_ns ktime_get_ns
#define ktime_get_raw_ns ktime_get_ns
#define ktime_get_boottime_ns ktime_get_ns
static inline time64_t ktime_get_seconds(void) { return ktime_get() / NSEC_PER_SEC; }
#define ktime_get_real_seconds ktime_get_seconds
static inline void ktime_get_ts64(struct timespec64 *time) { *time = ns_to_timespec64(ktime_get()); }
#define ktime_get_real_ts64 ktime_get_ts64

static inline ktime_t ktime_set(s64 seconds, unsigned long ns) { return seconds * NSEC_PER_SEC + ns; }
static inline ktime_t ns_to_ktime(u64 ns) { return ns; }
static inline ktime_t ms_to_ktime(u64 ms) { return ms * NSEC_PER_MSEC; }
static inline s64 ktime_to_ns(ktime_t time) { return time; }
static inline s64 ktime_to_us(ktime_t time) { return time / NSEC_PER_USEC; }
static inline s64 ktime_to_ms(ktime_t time) { return time / NSEC_PER_MSEC; }
#define ktime_to_timespec64 ns_to_timespec64

static inline ktime_t ktime_add(ktime_t a, ktime_t b) { return a + b; }
static inline ktime_t ktime_sub(ktime_t a, ktime_t b) { return a - b; }
#define ktime_add_ns ktime_add
#define ktime_sub_ns ktime_sub
static inline ktime_t ktime_add_us(ktime_t time, u64 us) { return time + us * NSEC_PER_USEC; }
static inline ktime_t ktime_sub_us(ktime_t time, u64 us) { return time - us * NSEC_PER_USEC; }
static inline ktime_t ktime_add_ms(ktime_t time, u64 ms) { return time + ms_to_ktime(ms); }
static inline ktime_t ktime_sub_ms(ktime_t time, u64 ms) { return time - ms_to_ktime(ms); }
static inline s64 ktime_us_delta(ktime_t later, ktime_t earlier) { return ktime_to_us(later - earlier); }
static inline s64 ktime_ms_delta(ktime_t later, ktime_t earlier) { return ktime_to_ms(later - earlier); }

static inline int ktime_compare(ktime_t a, ktime_t b) { return (a > b) - (a < b); }
static inline bool ktime_after(ktime_t a, ktime_t b) { return a > b; }
static inline bool ktime_before(ktime_t a, ktime_t b) { return a < b; }
static inline s64 ktime_divns(ktime_t time, s64 divisor) { return time / divisor; }
static inline ktime_t us_to_ktime(u64 us) { return us * NSEC_PER_USEC; }
static inline ktime_t timespec64_to_ktime(struct timespec64 time) { return timespec64_to_ns(&time); }

#define ktime_get_coarse ktime_get
#define ktime_get_mono_fast_ns ktime_get_ns
#define ktime_get_boottime_seconds ktime_get_seconds
#define ktime_get_raw_ts64 ktime_get_ts64
#define ktime_get_boottime_ts64 ktime_get_ts64
#define ktime_get_coarse_real_ts64 ktime_get_ts64

/* The processor does one instruction in a microsecond. */
typedef unsigned long cycles_t;
static inline cycles_t get_cycles(void) { return ktime_to_us(ktime_get()); }
