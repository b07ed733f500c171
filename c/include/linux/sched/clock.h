/* Nanoseconds since the boot. */
#pragma once
#include <linux/ktime.h>

#define sched_clock ktime_get_ns
#define local_clock ktime_get_ns
