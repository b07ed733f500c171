/* Another way to <linux/ktime.h>. */
#pragma once
#include <linux/ktime.h>
