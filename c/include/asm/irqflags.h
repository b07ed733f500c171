/* Another way to <linux/irqflags.h>. */
#pragma once
#include <linux/irqflags.h>
