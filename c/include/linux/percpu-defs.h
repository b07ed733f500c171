/* Another way to <linux/percpu.h>. */
#pragma once
#include <linux/percpu.h>
