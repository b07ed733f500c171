/* Another way to <linux/limits.h>. */
#pragma once
#include <linux/limits.h>
