/* Another way to <linux/preempt.h>. */
#pragma once
#include <linux/preempt.h>
