/* Another way to <linux/sched.h>. */
#pragma once
#include <linux/sched.h>
