/* Another way to <linux/spinlock.h>. */
#pragma once
#include <linux/spinlock.h>
