/* Operations on bits. */
#pragma once
#include <linux/bitops.h>
