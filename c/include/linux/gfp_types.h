/* Another way to <linux/gfp.h>. */
#pragma once
#include <linux/gfp.h>
