/* Another way to <linux/random.h>. */
#pragma once
#include <linux/random.h>
