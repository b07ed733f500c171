/* Another way to <linux/types.h>. */
#pragma once
#include <linux/types.h>
