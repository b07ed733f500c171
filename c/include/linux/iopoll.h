/* Polling a register until a condition holds. Each gives 0 or -ETIMEDOUT; a timeout of 0 is none. */
#pragma once
#include <linux/delay.h>
#include <linux/errno.h>
#include <linux/io.h>

/* The clock is looked at before each read, so the last read is made after the time is up. */
#define __kmemu_poll(pause, read, value, condition, pause_us, timeout_us, pause_first) ({ \
	unsigned long __pause_us = (pause_us); \
	u64 __timeout_us = (timeout_us); \
	ktime_t __deadline = __timeout_us == 0 ? KTIME_MAX : ktime_add_us(ktime_get(), __timeout_us); \
	bool __is_late = false, __is_met = false; \
	for (bool __pauses = (pause_first); !__is_met && !__is_late; __pauses = true) { \
		if (__pauses) \
			__pause_us > 0 ? pause(__pause_us) : cpu_relax(); \
		__is_late = ktime_get() > __deadline; \
		(value) = (read); \
		__is_met = (condition); \
	} \
	__is_met ? 0 : -ETIMEDOUT; \
})
#define __kmemu_poll_sleep(us) usleep_range(us, us)

#define read_poll_timeout(op, value, condition, sleep_us, timeout_us, sleep_first, ...) \
	(might_sleep_if((sleep_us) != 0), \
	 __kmemu_poll(__kmemu_poll_sleep, op(__VA_ARGS__), value, condition, sleep_us, timeout_us, sleep_first))
#define read_poll_timeout_atomic(op, value, condition, delay_us, timeout_us, delay_first, ...) \
	__kmemu_poll(udelay, op(__VA_ARGS__), value, condition, delay_us, timeout_us, delay_first)
#define readx_poll_timeout(op, address, value, condition, sleep_us, timeout_us) \
	(might_sleep_if((sleep_us) != 0), \
	 __kmemu_poll(__kmemu_poll_sleep, op(address), value, condition, sleep_us, timeout_us, false))
#define readx_poll_timeout_atomic(op, address, value, condition, delay_us, timeout_us) \
	__kmemu_poll(udelay, op(address), value, condition, delay_us, timeout_us, false)

#define readb_poll_timeout(...) readx_poll_timeout(readb, __VA_ARGS__)
#define readb_poll_timeout_atomic(...) readx_poll_timeout_atomic(readb, __VA_ARGS__)
#define readw_poll_timeout(...) readx_poll_timeout(readw, __VA_ARGS__)
#define readw_poll_timeout_atomic(...) readx_poll_timeout_atomic(readw, __VA_ARGS__)
#define readl_poll_timeout(...) readx_poll_timeout(readl, __VA_ARGS__)
#define readl_poll_timeout_atomic(...) readx_poll_timeout_atomic(readl, __VA_ARGS__)
#define readq_poll_timeout(...) readx_poll_timeout(readq, __VA_ARGS__)
#define readq_poll_timeout_atomic(...) readx_poll_timeout_atomic(readq, __VA_ARGS__)
#define readl_relaxed_poll_timeout(...) readx_poll_timeout(readl_relaxed, __VA_ARGS__)
#define readl_relaxed_poll_timeout_atomic(...) readx_poll_timeout_atomic(readl_relaxed, __VA_ARGS__)
