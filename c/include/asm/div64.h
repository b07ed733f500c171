/* do_div. */
#pragma once
#include <linux/math.h>
