/* Another way to <linux/interrupt.h>. */
#pragma once
#include <linux/interrupt.h>
