/* Another way to <linux/kernel.h>. */
#pragma once
#include <linux/kernel.h>
