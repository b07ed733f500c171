/* Delays, which spin, and sleeps. */
#pragma once
#include <linux/sched.h>

void ndelay(unsigned long ns);
void udelay(unsigned long us);
void mdelay(unsigned long ms);
void usleep_range(unsigned long min_us, unsigned long max_us);
void msleep(unsigned int ms);
unsigned long msleep_interruptible(unsigned int ms);
void ssleep(unsigned int seconds);

/* Sleeps, unless the time is too short for that to be worth it. */
static inline void fsleep(unsigned long us)
{
	if (us > 10)
		usleep_range(us, us);
	else
		udelay(us);
}
