/* Another way to <linux/signal.h>. */
#pragma once
#include <linux/signal.h>
