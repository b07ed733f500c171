/* Another way to <linux/bits.h>. */
#pragma once
#include <linux/bits.h>
