/* Limits on how often a message is printed. */
#pragma once
#include <linux/printk.h>

static inline void ratelimit_state_init(struct ratelimit_state *state, int interval, int burst)
{
	*state = (struct ratelimit_state){ .interval = interval, .burst = burst };
}
