/* Another way to <linux/delay.h>. */
#pragma once
#include <linux/delay.h>
