/* Another way to <linux/bitops.h>. */
#pragma once
#include <linux/bitops.h>
