/* Another way to <linux/smp.h>. */
#pragma once
#include <linux/smp.h>
