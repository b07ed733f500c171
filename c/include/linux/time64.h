/* Another way to <linux/time.h>. */
#pragma once
#include <linux/time.h>
